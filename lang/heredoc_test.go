package lang

import "testing"

func TestBlanksAfterHeredocMarker(t *testing.T) {
	recipe := inPackage("# content = <<OLD\nsummary = null // as with <<OLD\nfile \"a\" {\n  content = <<-EOT \t\n    cat <<END \n    EOT \n}\nfile \"b\" {\n  content = <<EOT  \nb\nEOT\n}")
	var contents []string
	for _, b := range loadText(t, recipe).Packages[0].Blocks {
		contents = append(contents, *b.Content)
	}
	want(t, "contents", contents, []string{"cat <<END \n", "b\n"})
	if _, err := Format("a.pkg.hcl", recipe); err != nil {
		t.Error(err)
	}
}
