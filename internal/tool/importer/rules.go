package importer

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/pyregex"
	"pkgbuild/internal/format/actionblock"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// ruleObstacle completes "a transform block cannot ...", or returns "" if one can say the rule.
func ruleObstacle(r *mogrify.Rule) string {
	s := r.Selector()
	for _, t := range s.Types {
		if t.Rank() < 0 && t != mogrify.Package {
			return fmt.Sprintf("select the unknown type %q", t)
		}
	}
	for i, m := range s.Match {
		if slices.ContainsFunc(s.Match[:i], func(earlier mogrify.Match) bool { return earlier.Attribute == m.Attribute }) {
			return "match " + m.Attribute + " twice"
		}
	}
	for _, op := range r.Operations() {
		switch assigns := op.Values != nil; {
		case op.Kind == mogrify.OpPrint:
			return "print"
		case op.Kind == mogrify.OpAbort || op.Kind == mogrify.OpExit && op.Status != 1:
			return "exit with a status other than 1"
		case assigns && !actionblock.ValidName(op.Attribute):
			return fmt.Sprintf("set an attribute called %q", op.Attribute)
		case len(renumbering(s.Match)) > 2*9:
			return "reorder more than nine groups"
		}
	}
	return ""
}

func byAttribute(a, b mogrify.Match) int { return strings.Compare(a.Attribute, b.Attribute) }

// renumbering returns pairs of an old and a new reference to a group: a transform file numbers
// them in the order written, and a recipe in key order.
func renumbering(matches []mogrify.Match) (pairs []string) {
	if slices.IsSortedFunc(matches, byAttribute) {
		return nil
	}
	first := map[string]int{}
	next := 1
	for _, m := range slices.SortedFunc(slices.Values(matches), byAttribute) {
		first[m.Attribute] = next
		next += countGroups(m.Pattern)
	}
	for _, m := range matches {
		for i := range countGroups(m.Pattern) {
			pairs = append(pairs, fmt.Sprintf("%%<%d>", len(pairs)/2+1), fmt.Sprintf("%%<%d>", first[m.Attribute]+i))
		}
	}
	return pairs
}

func countGroups(pattern string) int {
	// With an empty alternative the pattern matches anything, and tells its groups.
	re, err := pyregex.Compile(reference().ReplaceAllLiteralString(pattern, "x") + "|")
	if err != nil {
		return 0
	}
	groups, _ := re.Groups("") // matching nothing cannot time out
	return len(groups)
}

// transforms converts the rules of an input, and returns what adds them to a body.
func (w *writer) transforms(in *input) func(*hcltext.Body) {
	blocks := make([]*hcltext.Body, len(in.rules))
	for i, r := range in.rules {
		blocks[i] = w.transform(r)
	}
	return func(body *hcltext.Body) {
		if len(blocks) > 0 && in.fmri == nil {
			body.Comment("From " + filepath.Base(in.name) + ".")
			body.Gap()
		}
		for i, r := range in.rules {
			body.Comment(in.comments.above(r.Position())...)
			body.Block("transform", blocks[i])
		}
	}
}

func (w *writer) transform(r *mogrify.Rule) *hcltext.Body {
	body := &hcltext.Body{}
	s := r.Selector()
	if s.Types != nil {
		body.Set("actions", hcltext.List(quoteTypes(s.Types)...))
	}
	var match []string
	for _, m := range slices.SortedFunc(slices.Values(s.Match), byAttribute) {
		match = append(match, w.macros.item(m.Attribute, m.Pattern))
	}
	if match != nil {
		body.Set("match", hcltext.Map(match...))
	}
	renumber := strings.NewReplacer(renumbering(s.Match)...).Replace
	op := r.Operations()[0] // a transform file has one to a rule
	switch op.Kind {
	case mogrify.OpDefault, mogrify.OpSet, mogrify.OpAdd:
		body.Set(string(op.Kind), hcltext.Map(w.macros.item(renumber(op.Attribute), renumber(op.Values[0]))))
	case mogrify.OpDelete:
		body.Set("delete", hcltext.Map(w.macros.item(op.Attribute, op.Pattern)))
	case mogrify.OpEdit:
		var edit hcltext.Body
		edit.Set("attribute", w.macros.quote(renumber(op.Attribute)))
		edit.Set("pattern", w.macros.quote(renumber(op.Pattern)))
		edit.Set("replace", w.macros.quote(renumber(op.Replace)))
		body.Block("edit", &edit)
	case mogrify.OpEmit:
		body.Set("emit", w.macros.quote(renumber(op.Text)))
	case mogrify.OpExit:
		body.Set("abort", w.macros.quote(renumber(op.Text)))
	case mogrify.OpDrop:
		body.Set("drop", "true")
	case mogrify.OpPrint, mogrify.OpAbort: // their files stay referenced
	}
	return body
}

func quoteTypes(types []manifest.Type) (quoted []string) {
	for _, t := range types {
		quoted = append(quoted, hcltext.Quote(string(t)))
	}
	return quoted
}
