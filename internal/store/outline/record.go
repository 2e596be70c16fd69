package outline

import (
	"slices"
	"strings"

	"github.com/klauspost/compress/s2"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// pathEnd follows the clean path at the start of each line of a body. No path has it.
const pathEnd = "\x00"

// record is what the index has of one manifest.
type record struct {
	id   string
	head string // a line for each action that has no path
	body []byte // compressed; a line for each of the others
}

// idOf names the content of a manifest. Where the catalog has no hash, it has nothing that a cache could trust.
func idOf(e repo.Entry) string {
	if e.ManifestHash == "" {
		return ""
	}
	return e.ManifestHash + " " + e.FMRI.String()
}

// newRecord takes a manifest apart. It also returns the hashes of its keys: each path, and each directory
// above one with a slash after it.
func newRecord(id string, m *manifest.Manifest) (r record, keys []uint64) {
	var head, body []byte
	holders := map[string]bool{}
	for _, a := range m.Actions {
		dropPayload(a)
		switch {
		case a.Type == manifest.Signature || a.Type == manifest.Unknown || a.CheckPrintable() != nil || strings.Contains(a.Key(), pathEnd):
		case !a.Type.HasPath():
			head = append(a.Append(head), '\n')
		default:
			name := clean(a.Key())
			body = append(body, name...)
			body = append(body, pathEnd...)
			body = append(a.Append(body), '\n')
			keys = append(keys, hash(name))
			for end := strings.LastIndexByte(name, '/'); end > 0 && !holders[name[:end]]; end = strings.LastIndexByte(name[:end], '/') {
				holders[name[:end]] = true
				keys = append(keys, hash(name[:end+1]))
			}
		}
	}
	return record{id: id, head: string(head), body: slices.Clone(s2.Encode(nil, body))}, keys
}

func dropPayload(a *manifest.Action) {
	if !a.Type.HasPayload() {
		return
	}
	// A size without an elfarch shows that a file which is named like a library is none.
	keepSize := strings.Contains(a.Key(), ".so")
	a.Payload = ""
	a.DeleteFunc(func(name string) bool {
		return name == "chash" || name == "hash" || name == "elfhash" || name == "pkg.content-hash" || name == "pkg.csize" ||
			name == "pkg.size" && !keepSize
	})
}

func (r record) unpack() ([]byte, error) { return s2.Decode(nil, r.body) }
