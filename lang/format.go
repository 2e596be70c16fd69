package lang

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"pkgbuild/lang/internal/eval"
)

// Find returns the recipes that a path stands for, with those that a project block among them lists. Unlike
// [Load], it does not look for a project above.
func Find(path string) ([]string, error) {
	l := newLoader(Options{})
	found := map[string]string{} // by their absolute names
	add := func(names []string) {
		for _, name := range names {
			found[l.absolute(name)] = cmp.Or(found[l.absolute(name)], name)
		}
	}
	l.Run(func() {
		for _, r := range l.findRecipes([]string{path}) {
			if r.files == nil {
				l.reportEmpty(r)
			}
			add(r.files)
			for _, name := range r.files {
				// Whoever reads a file next reports its syntax.
				if text := l.Peek(name); mayListRecipes().MatchString(text) && eval.CheckSyntax(name, text+"\n") == nil {
					add(l.listedBy(recipe{name: name, file: l.ParseFile(name, false)}))
				}
			}
		}
	})
	var names []string
	for _, key := range slices.Sorted(maps.Keys(found)) {
		names = append(names, found[key])
	}
	return names, l.Problems.Err()
}

// Format returns the text of the named recipe in the standard layout. It changes only white
// space, and refuses text that does not parse.
func Format(name, text string) (string, error) {
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += "\n"
	}
	text = eval.TrimHeredocs(text)
	if err := eval.CheckSyntax(name, text); err != nil {
		return "", err
	}
	return string(hclwrite.Format([]byte(text))), nil
}
