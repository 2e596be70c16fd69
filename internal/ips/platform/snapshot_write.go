package platform

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/zstd"

	"pkgbuild/depend"
	"pkgbuild/internal/ips/conflict"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// blockEntries is how many entries make a block. Smaller ones are quicker to consult, and compress worse.
const blockEntries = 4096

// Snapshot gathers packages for the file of a snapshot. It is not safe for concurrent use.
type Snapshot struct {
	Base      lang.Platform // a built-in one
	Installed bool          // the packages are those of an image, and not of a repository

	packages []manifest.FMRI
	accounts []Account
	entries  []Entry
	kinds    map[string]*Kind // by the text of their templates
}

// Add takes what a package delivers. The order of the calls does not show in the file.
func (s *Snapshot) Add(f manifest.FMRI, m *manifest.Manifest) {
	s.packages = append(s.packages, manifest.FMRI{Name: f.Name, Version: f.Version.WithTime(time.Time{})})
	arches := m.Values(ArchVariant)
	for _, a := range m.Actions {
		switch {
		case isForDebugImages(a):
		case a.Type.HasPath():
			name := strings.TrimLeft(path.Clean(a.Key()), "/")
			s.add(name, a.Get("target"), f.Name, templateOf(a, arches))
		case a.Type == manifest.Set && a.Key() == depend.ServicesAttribute:
			for _, fmri := range a.Values("value") {
				s.add(fmri, "", f.Name, manifest.NewSet(depend.ServicesAttribute, "-"))
			}
		case a.Type == manifest.User || a.Type == manifest.Group:
			id, err := strconv.Atoi(cmp.Or(a.Get("uid"), a.Get("gid")))
			if err != nil {
				id = unknownID
			}
			s.accounts = append(s.accounts, Account{Type: a.Type, Name: a.Key(), ID: id, Group: a.Get("group"), Package: f.Name})
		}
	}
}

func isForDebugImages(a *manifest.Action) bool {
	for name, value := range a.Tags() {
		if strings.HasPrefix(name, "variant.debug") && value == "true" {
			return true
		}
	}
	return false
}

// keptAttributes decide whether an entry meets a need, or conflicts with another package's action.
var keptAttributes = []string{"elfarch", "elfbits", "mediator", "mediator-implementation", "mediator-version", ArchVariant}

func templateOf(a *manifest.Action, arches []string) *manifest.Action {
	template := manifest.NewAction(a.Type, "path", "-")
	for _, name := range keptAttributes {
		template.Set(name, a.Values(name)...)
	}
	if len(arches) == 1 {
		template.Set(ArchVariant, arches[0])
	}
	if a.Type == manifest.Dir || a.Type == manifest.File && a.Has("overlay") {
		for _, name := range []string{"owner", "group", "overlay", "overlay-attributes", "preserve"} {
			template.Set(name, a.Values(name)...)
		}
		template.Set("mode", fmt.Sprintf("%04o", conflict.Mode(a)))
	}
	if a.Type == manifest.Dir {
		template.Delete(ArchVariant)
	}
	return template
}

func (s *Snapshot) add(name, target, pkg string, template *manifest.Action) {
	if s.kinds == nil {
		s.kinds = map[string]*Kind{}
	}
	text := template.String()
	if s.kinds[text] == nil {
		s.kinds[text] = &Kind{Template: template}
	}
	// The strings are cloned, since they are slices of a whole manifest.
	s.entries = append(s.entries, Entry{Path: strings.Clone(name), Target: strings.Clone(target), Package: pkg, Kind: s.kinds[text]})
}

// Encode returns the file, and the number of entries in it.
func (s *Snapshot) Encode() (data []byte, entries int, err error) {
	x := index{Base: s.Base, Installed: s.Installed, Packages: s.packages, Accounts: s.accounts}
	slices.SortFunc(x.Packages, manifest.FMRI.Compare)
	slices.SortStableFunc(x.Accounts, compareAccounts)
	numbers := numbering{packages: map[string]int{}, kinds: map[*Kind]int{}}
	for i, f := range x.Packages {
		numbers.packages[f.Name] = i + 1
	}
	x.Kinds = slices.Sorted(maps.Keys(s.kinds))
	for i, text := range x.Kinds {
		numbers.kinds[s.kinds[text]] = i
	}

	compressor, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, 0, err
	}
	all := numbers.distinct(s.entries)
	var blocks []byte
	for rest := all; len(rest) > 0; {
		n := min(blockEntries, len(rest))
		for n < len(rest) && rest[n].Path == rest[n-1].Path {
			n++
		}
		packed := compressor.EncodeAll(numbers.encodeBlock(rest[:n]), nil)
		x.Blocks = append(x.Blocks, blockIndex{First: rest[0].Path, Size: len(packed)})
		blocks = append(blocks, packed...)
		rest = rest[n:]
	}
	text, err := json.Marshal(x)
	if err != nil {
		return nil, 0, err
	}
	packed := compressor.EncodeAll(text, nil)
	body := slices.Concat(binary.AppendUvarint(nil, uint64(len(packed))), packed, blocks)
	data = fmt.Appendf(nil, "%s%d\n", snapshotMagic, snapshotVersion)
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(body))
	return append(data, body...), len(all), nil
}

// numbering gives packages and kinds the numbers by which entries refer to them. No package is 0.
type numbering struct {
	packages map[string]int
	kinds    map[*Kind]int
}

// distinct sorts entries and drops the repeats. A directory that several packages deliver alike is
// kept once, and credited to none.
func (n numbering) distinct(entries []Entry) []Entry {
	slices.SortFunc(entries, func(a, b Entry) int {
		if order := strings.Compare(a.Path, b.Path); order != 0 {
			return order
		}
		return cmp.Or(n.kinds[a.Kind]-n.kinds[b.Kind], strings.Compare(a.Package, b.Package), strings.Compare(a.Target, b.Target))
	})
	var kept []Entry
	for _, e := range slices.Compact(entries) {
		last := len(kept) - 1
		if last >= 0 && e.Type() == manifest.Dir && kept[last].Path == e.Path && kept[last].Kind == e.Kind {
			kept[last].Package = ""
		} else {
			kept = append(kept, e)
		}
	}
	return kept
}

func (n numbering) encodeBlock(entries []Entry) []byte {
	out := binary.AppendUvarint(nil, uint64(len(entries)))
	previous := entries[0].Path
	for _, e := range entries {
		shared := 0
		for shared < min(len(previous), len(e.Path)) && previous[shared] == e.Path[shared] {
			shared++
		}
		out = binary.AppendUvarint(out, uint64(shared))
		out = append(out, e.Path[shared:]+"\n"...)
		out = binary.AppendUvarint(out, uint64(n.kinds[e.Kind]))
		out = binary.AppendUvarint(out, uint64(n.packages[e.Package]))
		if e.Type() == manifest.Link || e.Type() == manifest.Hardlink {
			out = append(out, e.Target+"\n"...)
		}
		previous = e.Path
	}
	return out
}
