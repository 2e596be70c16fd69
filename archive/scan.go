package archive

import (
	"archive/tar"
	"errors"
	"fmt"
	"io"
)

var errTruncated = errors.New("the archive is cut short: fetch or build it again")

// scan finds the members without the index.
func scan(w *window) (members, error) {
	all := members{}
	return all, eachHeader(w, func(name string, _ *tar.Header, at extent) { all[name] = at })
}

// eachHeader passes visit the clean name, the header and the place of every member.
func eachHeader(w *window, visit func(name string, header *tar.Header, at extent)) error {
	entries := tar.NewReader(w)
	var end, nameBytes int64
	for {
		header, err := entries.Next()
		switch {
		case w.err != nil:
			return w.err
		case errors.Is(err, io.EOF) && w.endsAt(end):
			return nil
		case err != nil && end == 0 && (w.size < blockSize || !errors.Is(err, io.ErrUnexpectedEOF)):
			return errors.New("it is not a package archive: a .p5p is a plain tar file, so uncompress it if it is compressed")
		case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
			return errTruncated
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return fmt.Errorf("the archive is damaged at byte %d: fetch or build it again", end)
		}
		name, err := cleanName(header.Name)
		if err != nil && header.Typeflag != tar.TypeXGlobalHeader {
			return err
		}
		nameBytes += int64(len(name))
		if nameBytes > maxIndexSize {
			return fmt.Errorf("the names of its members take more than %d MB: split it", maxIndexSize>>20)
		}
		if isSparse(header) {
			return fmt.Errorf("the member %.200q is sparse: pack the archive again without tar's --sparse", name)
		}
		start := end
		end = padded(w.at)
		if header.Typeflag == tar.TypeReg || header.Typeflag > tar.TypeFifo { // the other standard types have no data
			end += padded(header.Size)
		}
		visit(name, header, extent{start, end - start})
	}
}

func isSparse(h *tar.Header) bool {
	return h.Typeflag == tar.TypeGNUSparse || h.PAXRecords["GNU.sparse.major"] != "" || h.PAXRecords["GNU.sparse.size"] != ""
}

// endsAt reports whether the end marker is at an offset. Package tar also takes a file that just
// stops, even after a pax header, for one that has ended.
func (w *window) endsAt(offset int64) bool {
	var block [blockSize]byte
	w.at = offset
	_, err := io.ReadFull(w, block[:])
	return err == nil && block == [blockSize]byte{}
}
