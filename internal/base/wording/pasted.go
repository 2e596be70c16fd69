package wording

import "strings"

// PastedHint names what a word processor or a web page has put into a line that does not parse, or returns "".
func PastedHint(line string) string {
	switch {
	case strings.ContainsAny(line, "“”‘’"):
		return `The line has curly quotes. Write straight ones: " or '.`
	case strings.ContainsRune(line, '\u00a0'):
		return "The line has a non-breaking space. Replace it with an ordinary one."
	}
	return ""
}
