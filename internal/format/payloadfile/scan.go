package payloadfile

import (
	"iter"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// ClaimsIn yields what each file and license action in the text of a manifest says of its payload. It is
// several times as fast as parsing the manifest, and does not report what is wrong with it.
func ClaimsIn(text string) iter.Seq[Claim] {
	return func(yield func(Claim) bool) {
		for line := range manifest.Lines(text) {
			if claim, found := claimInLine(line.Text); found && !yield(claim) {
				return
			}
		}
	}
}

func claimInLine(line string) (_ Claim, found bool) {
	if claim, isPlain := claimInPlainLine(line); isPlain {
		return claim, true
	}
	a, err := manifest.ParseAction(line, diag.Position{})
	if err != nil || a.Type != manifest.File && a.Type != manifest.License {
		return Claim{}, false
	}
	return ClaimOf(a), true
}

// claimInPlainLine reads the usual line of a published file, which has a digest and whose words only spaces divide.
func claimInPlainLine(line string) (_ Claim, isPlain bool) {
	rest, isFile := strings.CutPrefix(line, "file ")
	digest, attributes, _ := strings.Cut(rest, " ")
	if !isFile || !layout.IsPlainLine(line) || digest == "" || strings.Contains(digest, "=") {
		return Claim{}, false
	}
	claim := Claim{Digest: digest, Size: -1}
	for word := range strings.SplitSeq(attributes, " ") {
		name, value, _ := strings.Cut(word, "=")
		claim.note(name, value)
	}
	return claim, true
}
