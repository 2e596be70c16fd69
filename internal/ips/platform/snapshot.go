package platform

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"strconv"
	"sync"

	"github.com/klauspost/compress/zstd"

	"pkgbuild/diag"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

// docs/reference/formats.md describes the file of a snapshot.
const (
	snapshotMagic   = "pkgbuild platform snapshot "
	snapshotVersion = 1

	maxSnapshotSize = 256 << 20
	maxUnpackedSize = 64 << 20 // of the index, or of one block
)

// index is all of a snapshot but its entries.
type index struct {
	Base      lang.Platform   `json:"base"`
	Installed bool            `json:"installed"` // the packages are those of an image
	Packages  []manifest.FMRI `json:"packages"`
	Accounts  []Account       `json:"accounts"`
	Kinds     []string        `json:"kinds"` // actions, whose key is a stand-in
	Blocks    []blockIndex    `json:"blocks"`
}

type blockIndex struct {
	First string `json:"first"`
	Size  int    `json:"size"`
}

var decompressor = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(maxUnpackedSize))
})

func unpack(packed []byte) ([]byte, error) {
	decoder, err := decompressor()
	if err != nil {
		return nil, err
	}
	return decoder.DecodeAll(packed, nil)
}

func loadSnapshot(name string) (*Facts, error) {
	data, err := readSnapshot(name)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, diag.Errorf(diag.Position{}, "cannot read the snapshot %s: %v", name, pathErr.Err).
			Hintf("Make it with: pkgbuild platform snapshot SOURCE -o %s", name)
	}
	if err != nil {
		return nil, damaged(name, err)
	}
	l, err := decodeSnapshot(name, data)
	if err != nil {
		return nil, err
	}
	return l.overBase(name)
}

func readSnapshot(name string) ([]byte, error) {
	info, err := os.Stat(name)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, errors.New("it is not a file")
	case info.Size() > maxSnapshotSize:
		return nil, fmt.Errorf("it is larger than %d MiB", maxSnapshotSize>>20)
	}
	return os.ReadFile(name)
}

func damaged(name string, cause error) error {
	return diag.Errorf(diag.Position{}, "the snapshot %s is damaged: %v", name, cause).
		Hintf("Restore it from version control, which must treat it as binary, or make it again with `pkgbuild platform snapshot`.")
}

func decodeSnapshot(name string, data []byte) (*layer, error) {
	line, rest, _ := bytes.Cut(data, []byte("\n"))
	versionText, isSnapshot := bytes.CutPrefix(line, []byte(snapshotMagic))
	version, err := strconv.Atoi(string(versionText))
	switch {
	case bytes.HasPrefix(line, []byte("version https://git-lfs")):
		return nil, diag.Errorf(diag.Position{}, "%s is a pointer of Git LFS, and not the snapshot", name).Hintf("Run: git lfs pull")
	case !isSnapshot:
		return nil, damaged(name, errors.New("it does not start as one does"))
	case err != nil:
		return nil, damaged(name, errors.New("its first line has been changed"))
	case version != snapshotVersion:
		return nil, diag.Errorf(diag.Position{}, "the snapshot %s has format version %d, and this pkgbuild reads %d", name, version, snapshotVersion).
			Hintf("Use a newer pkgbuild, or make the snapshot again with this one.")
	case len(rest) < 4 || binary.BigEndian.Uint32(rest) != crc32.ChecksumIEEE(rest[4:]):
		return nil, damaged(name, errors.New("its checksum is wrong, so it has been cut off or changed"))
	}
	l, err := decodeBody(name, rest[4:])
	if err != nil {
		return nil, damaged(name, err)
	}
	return l, nil
}

func decodeBody(name string, body []byte) (*layer, error) {
	r := &reader{rest: body}
	indexSize := r.number()
	text, err := unpack(r.bytes(indexSize))
	if err != nil {
		return nil, err
	}
	var x index
	if err := json.Unmarshal(text, &x); err != nil {
		return nil, err
	}
	if builtIn[x.Base] == nil {
		return nil, fmt.Errorf("its base %q is no built-in platform", x.Base)
	}
	l := &layer{name: lang.Platform(name), base: x.Base, accounts: x.Accounts, packages: make(map[string]Package, len(x.Packages))}
	for _, f := range x.Packages {
		l.packages[f.Name] = Package{FMRI: f, Installed: x.Installed}
	}
	origin := Origin{Text: "the snapshot " + name, Confirmed: true}
	for i := range l.accounts {
		l.accounts[i].Origin = origin
		l.accounts[i].GID = unknownID
	}
	var kinds []*Kind
	for _, line := range x.Kinds {
		template, err := manifest.ParseAction(line, diag.Position{})
		if err != nil {
			return nil, err
		}
		kinds = append(kinds, &Kind{Template: template, Origin: origin})
	}
	for _, b := range x.Blocks {
		if len(l.paths.blocks) > 0 && b.First <= l.paths.blocks[len(l.paths.blocks)-1].first {
			return nil, errors.New("its blocks are out of order")
		}
		packed := r.bytes(b.Size)
		entries := func() []Entry {
			entries, err := decodeBlock(packed, b.First, x.Packages, kinds)
			if err != nil {
				l.paths.damage.Store(&err)
			}
			return entries
		}
		l.paths.blocks = append(l.paths.blocks, block{first: b.First, entries: sync.OnceValue(entries)})
	}
	return l, r.err
}

func decodeBlock(packed []byte, first string, packages []manifest.FMRI, kinds []*Kind) ([]Entry, error) {
	data, err := unpack(packed)
	if err != nil {
		return nil, err
	}
	return decodeEntries(data, first, packages, kinds)
}

func decodeEntries(data []byte, first string, packages []manifest.FMRI, kinds []*Kind) ([]Entry, error) {
	r := &reader{rest: data}
	entries := make([]Entry, 0, min(r.number(), 2*blockEntries))
	previous := first
	room := maxUnpackedSize // shared prefixes could make a small block very large
	for len(r.rest) > 0 {
		shared := r.number()
		suffix := r.text()
		kind := r.number()
		pkg := r.number()
		room -= shared
		if r.err != nil || shared > len(previous) || kind >= len(kinds) || pkg > len(packages) || room < 0 {
			return nil, errors.New("an entry is malformed")
		}
		e := Entry{Path: previous[:shared] + string(suffix), Kind: kinds[kind]}
		if e.Path < previous {
			return nil, errors.New("its paths are out of order")
		}
		if pkg > 0 {
			e.Package = packages[pkg-1].Name
		}
		if e.Type() == manifest.Link || e.Type() == manifest.Hardlink {
			e.Target = string(r.text())
		}
		entries = append(entries, e)
		previous = e.Path
	}
	return entries, r.err
}

// reader takes fields off some bytes. After an error it returns zero values.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail() {
	r.rest = nil
	r.err = io.ErrUnexpectedEOF
}

func (r *reader) number() int {
	n, size := binary.Uvarint(r.rest)
	if size <= 0 || n > maxSnapshotSize {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return int(n)
}

func (r *reader) bytes(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.fail()
		return nil
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

// text returns the bytes up to a line break, which no path can hold.
func (r *reader) text() []byte {
	text, rest, ended := bytes.Cut(r.rest, []byte("\n"))
	r.rest = rest
	if !ended {
		r.fail()
	}
	return text
}
