package eval

import (
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"
)

// TrimHeredocs removes blanks from after each <<MARKER, where HCL allows none and nobody sees
// them. The text within a heredoc keeps its own.
func TrimHeredocs(text string) string {
	if !strings.Contains(text, "<<") {
		return text
	}
	var out strings.Builder
	open := ""
	for line := range strings.Lines(text) {
		code := strings.TrimRight(line, " \t\r\n")
		if open != "" {
			if strings.TrimSpace(code) == open {
				open = ""
			}
		} else if at := strings.LastIndex(code, "<<"); at >= 0 && expectsValue(code[:at]) {
			if marker := strings.TrimPrefix(code[at+2:], "-"); hclsyntax.ValidIdentifier(marker) {
				open = marker
				line = code + strings.TrimLeft(line[len(code):], " \t")
			}
		}
		out.WriteString(line)
	}
	return out.String()
}

// expectsValue reports whether an expression can follow this start of a line, as it cannot in a comment.
func expectsValue(start string) bool {
	start = strings.TrimSpace(start)
	return start == "" ||
		start[0] != '#' && !strings.HasPrefix(start, "//") && strings.IndexByte("=([{,?:>", start[len(start)-1]) >= 0
}
