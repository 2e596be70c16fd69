package publish

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// sameText is a quick way to the answer of [sameActions], without parsing. It is sure of a manifest
// that a build stored and that is the same, and mostly of one that lacks some content.
func sameText(built *manifest.Manifest, text string) (same, sure bool) {
	var want, got []byte
	stored := text
	for i, a := range built.Actions {
		var line string
		line, stored, _ = strings.Cut(stored, "\n")
		if i == 0 {
			continue // pkg.fmri
		}
		want = a.Append(want[:0])
		if !a.Type.HasPayload() {
			got = append(got[:0], line...)
		} else {
			got = appendWithoutStored(got[:0], line)
		}
		if string(got) != string(want) {
			return false, a.Type.HasPayload() && !strings.Contains(text, a.Payload)
		}
	}
	return stored == "", stored == ""
}

// appendWithoutStored removes the first of each attribute that describes compression. If that
// lies inside a quoted value, the real one stays, and no built action has such a thing.
func appendWithoutStored(out []byte, line string) []byte {
	for _, attribute := range []string{" chash=", " pkg.content-hash=gzip:", " pkg.csize="} {
		before, after, _ := strings.Cut(line, attribute)
		out = append(out, before...)
		line = after[max(0, strings.IndexByte(after, ' ')):]
	}
	return append(out, line...)
}

// sameActions compares a sorted manifest with a stored one, apart from the FMRI, the signatures
// and how payloads are compressed.
func sameActions(built, stored *manifest.Manifest) bool {
	others := slices.DeleteFunc(slices.Clone(stored.Actions), func(a *manifest.Action) bool { return a.Type == manifest.Signature })
	equal := func(a, b *manifest.Action) bool {
		if a.Type.HasPayload() && a.Payload == b.Payload {
			b = withoutStored(b)
		}
		return a.Equal(b) || a.Type == manifest.Set && b.Type == manifest.Set && a.Key() == "pkg.fmri" && b.Key() == "pkg.fmri"
	}
	if len(others) != len(built.Actions) {
		return false
	} else if slices.EqualFunc(built.Actions, others, equal) {
		return true
	}
	for i, a := range others { // another tool may have written them in another order
		others[i] = withoutStored(a)
	}
	(&manifest.Manifest{Actions: others}).Sort()
	return slices.EqualFunc(built.Actions, others, equal)
}

func withoutStored(a *manifest.Action) *manifest.Action {
	a = a.Clone()
	repo.Stored{}.Apply(a)
	return a
}
