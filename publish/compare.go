package publish

import (
	"context"
	"slices"
	"strings"

	"pkgbuild/internal/build"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// difference is how a built package differs from a published one.
type difference int

const (
	noDifference   difference = iota
	otherSignature            // only the signature that this build would give is missing
	otherContent
)

// compare returns the greatest difference between a package and an earlier one, in any output that has that.
func (a *attempt) compare(ctx context.Context, outputs []*output, pkg *build.Package, earlier manifest.FMRI) (difference, error) {
	if earlier.Version.Build() != pkg.FMRI.Version.Build() {
		return otherContent, nil
	}
	greatest := noDifference
	for _, o := range outputs {
		e, ok := o.catalog.Find(earlier)
		if !ok || greatest == otherContent {
			continue
		}
		d, err := a.compareIn(ctx, o, pkg.Manifest, e)
		if err != nil {
			return 0, err
		}
		greatest = max(greatest, d)
	}
	return greatest, nil
}

func (a *attempt) compareIn(ctx context.Context, o *output, built *manifest.Manifest, e repo.Entry) (difference, error) {
	text, err := o.text(ctx, e)
	if err != nil {
		return 0, err
	}
	// Parsing a large manifest is much of a build in which nothing changed, and mostly the text tells.
	if !a.signs {
		if d, certain := compareText(built, text); certain {
			return d, nil
		}
	}
	stored, err := manifest.Parse(e.FMRI.String(), text)
	switch {
	case err != nil:
		return 0, err
	case !sameActions(built, stored):
		return otherContent, nil
	case a.lacksSignature(stored):
		return otherSignature, nil
	}
	return noDifference, nil
}

// compareText compares a sorted manifest with a stored one, line by line. It is certain if all lines
// agree, or if the first that differs is of a payload which the stored manifest names nowhere. Any
// other difference may be only one of order or spelling, since another tool may have stored it.
func compareText(built *manifest.Manifest, text string) (d difference, certain bool) {
	var want, got []byte
	_, rest, _ := strings.Cut(text, "\n") // the first action is pkg.fmri
	for _, a := range built.Actions[1:] {
		var line string
		line, rest, _ = strings.Cut(rest, "\n")
		want = a.Append(want[:0])
		if a.Type.HasPayload() {
			got = appendWithoutCompression(got[:0], line)
		} else {
			got = append(got[:0], line...)
		}
		if string(got) != string(want) {
			return otherContent, a.Type.HasPayload() && !strings.Contains(text, a.Payload)
		}
	}
	return noDifference, rest == ""
}

// appendWithoutCompression appends a line without the attributes that describe its gzip file. If such
// text comes earlier in a quoted value, the real attribute stays. The line then matches no built
// action, which is safe.
func appendWithoutCompression(out []byte, line string) []byte {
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
	var others []*manifest.Action
	for _, a := range stored.Actions {
		if a.Type != manifest.Signature {
			uncompressed := a.Clone()
			repo.Stored{}.Apply(uncompressed)
			others = append(others, uncompressed)
		}
	}
	if len(others) != len(built.Actions) {
		return false
	}
	if slices.EqualFunc(built.Actions, others, equalButForFMRI) {
		return true
	}
	// Another tool may have written them in another order.
	(&manifest.Manifest{Actions: others}).Sort()
	return slices.EqualFunc(built.Actions, others, equalButForFMRI)
}

func equalButForFMRI(a, b *manifest.Action) bool {
	isFMRI := func(a *manifest.Action) bool { return a.Type == manifest.Set && a.Key() == "pkg.fmri" }
	return a.Equal(b) || isFMRI(a) && isFMRI(b)
}
