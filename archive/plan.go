package archive

import (
	"archive/tar"
	"bytes"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"

	"github.com/klauspost/compress/gzip"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// What fits in a plain ustar header, which is one block.
const (
	maxPlainName   = 100
	maxPlainNumber = 1<<33 - 1
)

// entry is a member to be written.
type entry struct {
	name    string
	dir     bool
	spooled extent // its length is the member's size
	data    []byte // for the members that are not spooled
}

func inline(name string, data []byte) entry {
	return entry{name: name, spooled: extent{length: int64(len(data))}, data: data}
}

// plan returns the members in order, without the index.
func (w *Writer) plan() ([]entry, error) {
	entries := make([]entry, 0, len(w.payloads)+2*len(w.manifests)+300)
	dirs := map[string]bool{".": true}
	var add func(e entry)
	add = func(e entry) {
		if parent := path.Dir(e.name); !dirs[parent] {
			dirs[parent] = true
			add(entry{name: parent, dir: true})
		}
		entries = append(entries, e)
	}
	written := make(map[payloadKey]bool, len(w.payloads))
	packages := slices.SortedFunc(maps.Keys(w.manifests), manifest.FMRI.Compare)
	for i, f := range packages {
		if i > 0 && packages[i-1].Compare(f) == 0 {
			return nil, fmt.Errorf("%s and %s count as the same package", packages[i-1], f)
		}
		top := layout.Publisher(f.Publisher) + "/"
		add(entry{name: top + layout.Manifest(f), spooled: w.manifests[f].at})
		for _, d := range w.manifests[f].needs {
			key := payloadKey{f.Publisher, d}
			at, ok := w.payloads[key]
			if !ok {
				return nil, wording.Newf(repo.ErrConflict, "%s names the payload %.60s, which was not stored", f, d)
			}
			if !written[key] {
				written[key] = true
				add(entry{name: top + layout.Payload(d), spooled: at})
			}
		}
	}
	const config = "[CONFIGURATION]\nversion = 4\n\n[publisher]\nprefix = %s\n\n[repository]\nversion = 4\n"
	add(inline(layout.Config, fmt.Appendf(nil, config, packages[0].Publisher)))
	return entries, nil
}

// header appends the header blocks of a member to out.
func (w *Writer) header(out *bytes.Buffer, e entry) error {
	h := &tar.Header{
		Typeflag: tar.TypeReg, Name: e.name, Size: e.spooled.length, Mode: 0o644,
		Uname: "root", Gname: "root", ModTime: w.modTime, Format: tar.FormatPAX,
	}
	if e.dir {
		h.Typeflag, h.Name, h.Mode = tar.TypeDir, e.name+"/", 0o755
	}
	if e.name == indexName {
		h.PAXRecords = map[string]string{"comment": versionPrefix + "0"}
	}
	return tar.NewWriter(out).WriteHeader(h)
}

// index returns the first member, which says where the others lie after it.
func (w *Writer) index(entries []entry) (entry, error) {
	var header, gzipped bytes.Buffer
	// The names are mostly hashes, on which more effort is wasted.
	deflater, err := gzip.NewWriterLevel(&gzipped, gzip.BestSpeed)
	if err != nil {
		return entry{}, err
	}
	var line []byte
	var offset int64
	for _, e := range entries {
		length := blockSize + padded(e.spooled.length)
		if len(e.name) >= maxPlainName || max(e.spooled.length, w.modTime.Unix()) > maxPlainNumber {
			header.Reset()
			if err := w.header(&header, e); err != nil {
				return entry{}, err
			}
			length += int64(header.Len()) - blockSize
		}
		line = append(append(line[:0], e.name...), 0)
		for _, number := range []int64{offset, length, e.spooled.length} {
			line = append(strconv.AppendInt(line, number, 10), 0)
		}
		kind := byte(tar.TypeReg)
		if e.dir {
			kind = tar.TypeDir
		}
		if _, err := deflater.Write(append(line, kind, 0, '\n')); err != nil {
			return entry{}, err
		}
		offset += length
	}
	err = deflater.Close()
	return inline(indexName, gzipped.Bytes()), err
}
