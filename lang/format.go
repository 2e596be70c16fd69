package lang

import (
	"strings"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"pkgbuild/lang/internal/eval"
)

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
