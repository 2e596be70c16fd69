package diff

import (
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// rankedAlgorithms are those by which pkg compares content, the preferred one first.
var rankedAlgorithms = []string{"sha512t_256", "sha256"}

// isNoChange reports whether pkgdiff passes over a pair that is not equal. It goes by the best hash
// of the content, so the payloads' names may differ. With unsigned, so may all the other hashes.
func (p pair) isNoChange(changes []AttributeChange, unsigned bool) bool {
	if !p.action().Type.HasPayload() || !p.sameContent(unsigned) {
		return false
	}
	for _, change := range changes {
		if !unsigned || !slices.Contains(hashAttributes, change.Name) {
			return false
		}
	}
	return true
}

// sameContent compares the best hash that either side has. With unsigned, that of two ELF files is
// a hash of their sections, which leaves out signatures and what builds stamp.
func (p pair) sameContent(unsigned bool) bool {
	areELF := unsigned && p.before.Has("elfarch") && p.after.Has("elfarch")
	method := "file"
	if areELF {
		method = "gelf"
	}
	for _, algorithm := range rankedAlgorithms {
		before, after := p.contentHashes(method + ":" + algorithm)
		if before == "" && after == "" {
			continue
		}
		if areELF && before != "" && after != "" {
			unsignedBefore, unsignedAfter := p.contentHashes("gelf.unsigned:" + algorithm)
			if unsignedBefore != "" && unsignedAfter != "" {
				return unsignedBefore == unsignedAfter
			}
		}
		return before == after
	}
	if areELF && (p.before.Has("elfhash") || p.after.Has("elfhash")) {
		return p.before.Get("elfhash") == p.after.Get("elfhash")
	}
	return p.before.Payload == p.after.Payload
}

// contentHashes returns each side's pkg.content-hash of one kind, such as file:sha256, or "".
func (p pair) contentHashes(kind string) (before, after string) {
	return contentHash(p.before, kind), contentHash(p.after, kind)
}

func contentHash(a *manifest.Action, kind string) string {
	for _, value := range a.Values("pkg.content-hash") {
		if hash, ok := strings.CutPrefix(value, kind+":"); ok {
			return hash
		}
	}
	return ""
}
