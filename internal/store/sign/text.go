package sign

import (
	"bytes"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// signedText returns the bytes that signature covers. They come from the parsed actions, not
// from the file, and leave out every other signature.
func signedText(m *manifest.Manifest, signature *manifest.Action) []byte {
	blank := signature.Clone()
	blank.Set("value", "")
	lines := [][]byte{signedLine(blank)}
	for _, a := range m.Actions {
		if a.Type != manifest.Signature {
			lines = append(lines, signedLine(a))
		}
	}
	slices.SortFunc(lines, bytes.Compare)
	return bytes.Join(lines, []byte("\n"))
}

func signedLine(a *manifest.Action) []byte {
	if a.Type == manifest.Set && a.Get("name") == "authority" {
		a = a.Clone()
		a.Set("name", "publisher")
	}
	if a.Has("opensolaris.zone") && !a.Has("variant.opensolaris.zone") {
		a = a.Clone()
		a.Set("variant.opensolaris.zone", a.Values("opensolaris.zone")...)
	}
	line := append(make([]byte, 0, 128), a.Type...)
	if a.Payload != "" {
		line = append(line, ' ')
		line = append(line, a.Payload...)
	}
	for _, attr := range a.Attributes() {
		values := attr.Values
		if !slices.IsSorted(values) {
			values = slices.Sorted(slices.Values(values))
		}
		for _, value := range values {
			line = append(line, ' ')
			line = append(line, attr.Name...)
			line = append(line, '=')
			line = appendValue(line, value)
		}
	}
	return line
}

// appendValue quotes for "$(" even in a list, which a manifest does not.
func appendValue(line []byte, value string) []byte {
	quoted := manifest.Quote(value)
	if len(quoted) == len(value) && strings.Contains(value, "$(") {
		quoted = `"` + value + `"`
	}
	return append(line, quoted...)
}
