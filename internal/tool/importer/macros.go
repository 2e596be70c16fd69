package importer

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

var reference = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$\([\w.-]+\)`) })

func hasMacro(s string) bool { return strings.Contains(s, "$(") && reference().MatchString(s) }

func macroName(reference string) string { return reference[2 : len(reference)-1] }

// macros turns $(NAME) into a variable if it is undefined or used more than once, and otherwise
// into its value.
type macros struct {
	defined   []mogrify.Macro
	values    map[string]string
	uses      map[string]int
	variables map[string]string // by macro; nil until the uses are counted
}

func newMacros(defined []mogrify.Macro) *macros {
	m := &macros{defined: defined, values: map[string]string{}, uses: map[string]int{}}
	for _, macro := range defined {
		m.values[macro.Name] = macro.Value
	}
	return m
}

func (m *macros) names() []string { return slices.Sorted(maps.Keys(m.values)) }

// isWord reports whether a macro's value is only ever part of an attribute's value.
func (m *macros) isWord(name string) bool {
	value := m.values[name]
	return value != "" && !strings.ContainsAny(value, " \t\"'\\#$=<>%") && reference().FindString("$("+name+")") == "$("+name+")"
}

// structural returns the macros that can change how a line is read.
func (m *macros) structural() []mogrify.Macro {
	return slices.DeleteFunc(slices.Clone(m.defined), func(macro mogrify.Macro) bool { return m.isWord(macro.Name) })
}

func (m *macros) expand(s string) string {
	if !strings.Contains(s, "$(") {
		return s
	}
	return reference().ReplaceAllStringFunc(s, func(ref string) string {
		if value, ok := m.values[macroName(ref)]; ok {
			return value
		}
		return ref
	})
}

func (m *macros) expandAction(a *manifest.Action) *manifest.Action {
	out := &manifest.Action{Type: a.Type, Payload: m.expand(a.Payload), Origin: a.Origin}
	for _, attr := range a.Attributes() {
		for _, value := range attr.Values {
			out.Add(m.expand(attr.Name), m.expand(value))
		}
	}
	return out
}

// nameVariables decides which macros become variables, and names them.
func (m *macros) nameVariables() {
	m.variables = map[string]string{}
	taken := map[string]bool{}
	for _, macro := range slices.Sorted(maps.Keys(m.uses)) {
		if _, defined := m.values[macro]; defined && m.uses[macro] < 2 {
			continue
		}
		name := strings.NewReplacer(".", "_", "-", "_").Replace(strings.ToLower(macro))
		if name[0] <= '9' {
			name = "_" + name
		}
		for taken[name] {
			name += "_"
		}
		m.variables[macro] = name
		taken[name] = true
	}
}

// quote returns the expression for a string that may hold macros.
func (m *macros) quote(s string) string {
	if !strings.Contains(s, "$(") {
		return hcltext.Quote(s)
	}
	var out, literal string
	done := 0
	for _, at := range reference().FindAllStringIndex(s, -1) {
		macro := macroName(s[at[0]:at[1]])
		m.uses[macro]++
		literal += s[done:at[0]]
		done = at[1]
		switch variable := m.variables[macro]; {
		case variable == "":
			literal += m.values[macro]
		case at[1]-at[0] == len(s):
			return "var." + variable
		default:
			// The extra $ makes Escape allow for the one that follows.
			out += hcltext.Escape(literal+"$") + "{var." + variable + "}"
			literal = ""
		}
	}
	return `"` + out + hcltext.Escape(literal+s[done:]) + `"`
}

// strings returns the expression for an attribute's values.
func (m *macros) strings(values []string) string {
	if len(values) == 1 {
		return m.quote(values[0])
	}
	items := make([]string, len(values))
	for i, value := range values {
		items[i] = m.quote(value)
	}
	return hcltext.List(items...)
}

func (m *macros) item(key string, values ...string) string {
	quoted := m.quote(key)
	if strings.HasPrefix(quoted, "var.") {
		quoted = "(" + quoted + ")"
	}
	return hcltext.Key(quoted) + " = " + m.strings(values)
}

// definition returns the expression that passes a macro on to a referenced file.
func (m *macros) definition(name string) string {
	if variable := m.variables[name]; variable != "" {
		return "var." + variable
	}
	return hcltext.Quote(m.values[name])
}

func (w *writer) writeVariables(file *hcltext.Body) {
	var undefined []string
	file.Gap()
	for _, macro := range slices.Sorted(maps.Keys(w.macros.variables)) {
		var body hcltext.Body
		name := w.macros.variables[macro]
		if value, defined := w.macros.values[macro]; defined {
			body.Set("default", hcltext.Quote(value))
		} else {
			body.Set("type", "string")
			w.Unset = append(w.Unset, name)
			undefined = append(undefined, "$("+macro+")")
		}
		file.Block("variable "+hcltext.Quote(name), &body)
	}
	if undefined != nil {
		w.Warnings.Add(diag.Warningf(diag.Position{}, "undefined macros have become variables: %s", strings.Join(undefined, " ")).
			Hintf("Set them when you build, as with --var %s=VALUE, or import again with -D.", w.Unset[0]))
	}
}
