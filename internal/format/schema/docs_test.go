package schema

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const page = "../../../docs/reference/recipes.md"

// A table of the manual stands between a comment that names it and one that ends it.
var generated = regexp.MustCompile(`(?s)<!-- table: ([a-z_. ]+) -->\n.*?<!-- end -->`)

func TestTheManualHasTheseTables(t *testing.T) {
	data, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	want := generated.ReplaceAllStringFunc(string(data), func(old string) string {
		name := generated.FindStringSubmatch(old)[1]
		return fmt.Sprintf("<!-- table: %s -->\n%s<!-- end -->", name, table(name))
	})
	if os.Getenv("UPDATE_SCRIPTS") != "" {
		if err := os.WriteFile(page, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if string(data) != want {
		t.Errorf("%s is out of date; run: UPDATE_SCRIPTS=1 go test ./internal/format/schema", page)
	}
	for blocks := append(Recipe().Blocks, Dynamic()); len(blocks) > 0; blocks = slices.Concat(blocks[1:], blocks[0].Blocks) {
		for _, a := range blocks[0].Attributes {
			if a.Doc == "" || !strings.Contains(want, row(a.Name, a.Doc)) {
				t.Errorf("no table describes %s of %s", a.Name, blocks[0].Name)
			}
		}
	}
}

func row(name, doc string) string { return fmt.Sprintf("| `%s` | %s |\n", name, doc) }

// table takes the path of a block, as in package.files, or the name of another list.
func table(name string) string {
	var rows string
	switch name {
	case "blocks":
		for _, b := range Recipe().Blocks {
			rows += row(b.Head(), b.Doc)
		}
		return "| Block | Meaning |\n|---|---|\n" + rows
	case "functions":
		for _, f := range Functions() {
			rows += row(f.Signature(), f.Doc)
		}
		return "| Function | Gives |\n|---|---|\n" + rows
	case "references":
		for _, r := range References() {
			rows += row(r.Name, r.Doc)
		}
		return "| Reference | Value |\n|---|---|\n" + rows
	}
	for _, a := range attributesOfTable(name) {
		rows += row(a.Name, a.Doc)
	}
	return "| Attribute | Meaning |\n|---|---|\n" + rows
}

// attributesOfTable leaves out those that another table has.
func attributesOfTable(name string) []Attribute {
	elsewhere := Actuators()
	switch name {
	case "actuators":
		return Actuators()
	case "dynamic":
		return Dynamic().Attributes
	case "incorporation", "defaults":
		elsewhere = Recipe().Block("package").Attributes
	}
	block := Recipe()
	for part := range strings.SplitSeq(name, ".") {
		block = block.Block(part)
	}
	return slices.DeleteFunc(slices.Clone(block.Attributes), func(a Attribute) bool {
		return slices.ContainsFunc(elsewhere, func(other Attribute) bool { return other.Doc == a.Doc })
	})
}
