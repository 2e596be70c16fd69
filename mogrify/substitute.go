package mogrify

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/pyregex"
	"pkgbuild/internal/base/wording"
	"pkgbuild/manifest"
)

// findAttribute returns the span of the first %(...) or %{...} in text, or -1 and -1.
func findAttribute(text string) (start, end int) {
	closers := [2]string{")", "}"} // emptied once known to be missing, to stay linear
	for i := 0; i+3 < len(text); i++ {
		if text[i] != '%' {
			continue
		}
		if kind := strings.IndexByte("({", text[i+1]); kind >= 0 && closers[kind] != "" {
			if length := strings.Index(text[i+3:], closers[kind]); length >= 0 {
				return i, i + length + 4
			}
			closers[kind] = ""
		}
	}
	return -1, -1
}

// findGroup returns the span of the first %<N> in text, or -1 and -1.
func findGroup(text string) (start, end int) {
	for i := 0; i+3 < len(text); i++ {
		if text[i] == '%' && text[i+1] == '<' && text[i+2] >= '0' && text[i+2] <= '9' && text[i+3] == '>' {
			return i, i + 4
		}
	}
	return -1, -1
}

func hasReference(text string) bool {
	attribute, _ := findAttribute(text)
	group, _ := findGroup(text)
	return attribute >= 0 || group >= 0
}

// substitute replaces attributes, and then groups in what that gave.
func (v *visit) substitute(text string, quote bool) (string, error) {
	if strings.IndexByte(text, '%') < 0 {
		return text, nil
	}
	text, err := v.replaceAll(text, findAttribute, func(reference string) (string, error) { return v.attribute(reference, quote) })
	if err != nil {
		return "", err
	}
	var groups []pyregex.Group
	return v.replaceAll(text, findGroup, func(reference string) (_ string, err error) {
		if groups == nil {
			groups, err = v.groups()
			if err != nil {
				return "", err
			}
		}
		return groupText(groups, int(reference[2]-'0'))
	})
}

func (e *engine) replaceAll(text string, find func(string) (int, int), value func(string) (string, error)) (string, error) {
	var out []byte
	added := 0
	for {
		start, end := find(text)
		if start < 0 {
			return string(out) + text, e.grow(added)
		}
		replacement, err := value(text[start:end])
		if err != nil {
			return "", err
		}
		added += len(replacement)
		if added > maxExpansion {
			return "", e.grow(added)
		}
		out = append(out, text[:start]...)
		out = append(out, replacement...)
		text = text[end:]
	}
}

// grow accounts for the bytes that were added to one value.
func (e *engine) grow(added int) error {
	if added > maxExpansion || added > 0 && e.growth.Add(int64(added)) > maxGrowth {
		return diag.Errorf(diag.Position{}, "the rules add more than %d MiB to a value, or %d MiB in all", maxExpansion>>20, maxGrowth>>20).
			Hintf("Check for rules that keep substituting a value into itself.")
	}
	return nil
}

// groups returns the groups of the current rule's selector, as far as %<9> can reach.
func (v *visit) groups() ([]pyregex.Group, error) {
	var all []pyregex.Group
	for i, re := range v.rule.patterns {
		for j := 0; j < len(v.selected[i]) && len(all) < 9; j++ {
			groups, err := re.Groups(v.selected[i][j])
			if err != nil {
				return nil, matchFailed(re, v.selected[i][j], err)
			}
			all = append(all, groups...)
		}
	}
	return all, nil
}

func groupText(groups []pyregex.Group, n int) (string, error) {
	if n == 0 || n > len(groups) {
		return "", diag.Errorf(diag.Position{}, "the selector has no group %d", n).
			Hintf("%%<N> counts the parentheses of the selector's patterns, from 1.")
	}
	if !groups[n-1].Matched {
		return "", diag.Errorf(diag.Position{}, "group %d of the selector took no part in the match", n).
			Hintf("Let it match empty text: write (x?) for (x)?.")
	}
	return groups[n-1].Text, nil
}

// attribute returns the text for a whole %(...) or %{...}.
func (v *visit) attribute(reference string, quote bool) (string, error) {
	name, rest, _ := strings.Cut(reference[2:len(reference)-1], ";")
	m, err := parseModifiers(rest, quote)
	if err != nil {
		return "", diag.Errorf(diag.Position{}, "in %.80s, %v", reference, err).
			Hintf(`Write modifiers as ;prefix="text". In the operands of set, default, add and edit, put '...' round the whole.`)
	}
	ofPackage := reference[1] == '{'
	values := v.lookup(name, ofPackage)
	if values == nil {
		values = m.notFound
		if values == nil {
			return "", v.missing(name, ofPackage)
		}
	}
	var out strings.Builder
	for i := 0; i < len(values) && out.Len() <= maxExpansion; i++ {
		value := values[i]
		if m.quote {
			value = manifest.Quote(value)
		}
		if i > 0 {
			out.WriteString(m.separator)
		}
		out.WriteString(m.prefix + value + m.suffix)
	}
	return out.String(), nil
}

func (v *visit) lookup(name string, ofPackage bool) []string {
	switch a := v.action; {
	case ofPackage && v.pkg != nil:
		return v.pkg.Values(name)
	case ofPackage:
		return v.attributes[name]
	case name == "action.name":
		return []string{string(a.Type)}
	case name == "action.key":
		return a.Values(a.Type.KeyName())
	case name == "action.hash" && !a.Type.HasPayload():
		return nil
	case name == "action.hash":
		return []string{a.Payload}
	case name == "pkg.manifest.filename":
		return []string{v.file}
	case name == "pkg.manifest.lineno" && v.pkg != nil:
		return []string{"None"} // as pkgmogrify has it: the package action was read from no line
	case name == "pkg.manifest.lineno":
		return []string{strconv.Itoa(v.line)}
	default:
		return a.Values(name)
	}
}

func (v *visit) missing(name string, ofPackage bool) error {
	if ofPackage {
		hint := fmt.Sprintf(`Its set action must come earlier in the same file; or write %%{%s;notfound="text"}.`, name)
		return diag.Errorf(diag.Position{}, "the package has no attribute %q", name).
			Hintf("%s", wording.Hint(name, slices.Collect(maps.Keys(v.attributes)), hint))
	}
	return diag.Errorf(diag.Position{}, "the action has no attribute %q", name).
		Hintf(`Select only actions that have it, or write %%(%s;notfound="text").`, name)
}
