package lang

import (
	"os"
	"slices"
	"strings"
	"testing"

	"pkgbuild/lang/internal/eval"
)

func TestEveryWordIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../docs/recipes.md")
	if err != nil {
		t.Fatal(err)
	}
	words := slices.Concat(eval.FunctionNames(), referableAttributes)
	var collect func(*schema)
	collect = func(s *schema) {
		words = append(words, s.attributes...)
		for name, inner := range s.blocks {
			words = append(words, name)
			collect(inner)
		}
	}
	collect(recipeSchema())
	for _, word := range words {
		if !slices.ContainsFunc([]string{"`%s`", "`%s ", "  %s ", ".%s`"}, func(form string) bool {
			return strings.Contains(string(page), strings.Replace(form, "%s", word, 1))
		}) {
			t.Errorf("docs/recipes.md does not mention %s", word)
		}
	}
}
