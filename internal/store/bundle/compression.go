package bundle

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

// errNoBzip2Stream is what package bzip2 says of anything but another stream after the end of one.
const errNoBzip2Stream = bzip2.StructuralError("bad magic value in continuation file")

// decompress goes by the first bytes, not the name. The caller calls done.
func decompress(r *bufio.Reader) (plain io.Reader, done func(), err error) {
	peeked, _ := r.Peek(10)
	head := string(peeked)
	done = func() {}
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		p := newPadded(r, gzip.ErrHeader)
		p.plain, err = gzip.NewReader(p.compressed)
		return p, done, err
	case strings.HasPrefix(head, "BZh") && strings.HasSuffix(head, "1AY&SY"):
		p := newPadded(r, errNoBzip2Stream)
		p.plain = bzip2.NewReader(p.compressed)
		return p, done, nil
	case strings.HasPrefix(head, "\xfd7zXZ\x00"): // padding is part of this format
		plain, err = xz.NewReader(r)
		return plain, done, err
	case strings.HasPrefix(head, "\x5d\x00\x00"):
		plain, err = lzma.NewReader(r)
		return plain, done, err
	case isZstd(head):
		p := newPadded(r, zstd.ErrMagicMismatch)
		z, err := zstd.NewReader(p.compressed)
		if err != nil {
			return nil, nil, err
		}
		p.plain = z
		return p, z.Close, nil
	}
	return r, done, nil
}

// isZstd also knows a skippable frame, which pzstd writes first.
func isZstd(head string) bool {
	return strings.HasPrefix(head, "\x28\xb5\x2f\xfd") || len(head) >= 4 && head[0]&0xf0 == 0x50 && head[1:4] == "\x2a\x4d\x18"
}

// padded reads compressed streams that zeros may follow. bsdtar writes those to fill its last block.
type padded struct {
	plain      io.Reader
	compressed *bufio.Reader
	noStream   error // what plain returns if it has checked a stream, and no other follows
}

func newPadded(r io.Reader, noStream error) *padded {
	// With these zeros, even the shortest padding is as long as a header, and is not taken for one that is cut off.
	const longestHeader = 10
	return &padded{compressed: bufio.NewReader(io.MultiReader(r, bytes.NewReader(make([]byte, longestHeader)))), noStream: noStream}
}

func (p *padded) Read(b []byte) (int, error) {
	n, err := p.plain.Read(b)
	if !errors.Is(err, p.noStream) {
		return n, err
	}
	zeros, readErr := onlyZeros(p.compressed)
	if readErr != nil {
		return n, readErr
	}
	if zeros {
		return n, io.EOF
	}
	return n, err
}

// onlyZeros reads r to its end.
func onlyZeros(r io.Reader) (bool, error) {
	zeros := true
	buffer := make([]byte, 32<<10)
	for {
		n, err := r.Read(buffer)
		zeros = zeros && bytes.Count(buffer[:n], []byte{0}) == n
		if errors.Is(err, io.EOF) {
			return zeros, nil
		}
		if err != nil {
			return false, err
		}
	}
}

// otherFormats are those that tar programs write on request, by their first bytes.
var otherFormats = map[string]string{
	"\x1f\x9d":         "compressed with compress",
	"LZIP":             "compressed with lzip",
	"\x04\x22\x4d\x18": "compressed with lz4",
	"\x89LZO":          "compressed with lzop",
	"PK\x03\x04":       "a zip archive in a pipe, or compressed once more",
	"07070":            "a cpio archive",
}

// otherFormat describes a file that is in one of [otherFormats], or returns "".
func otherFormat(head string) string {
	for magic, description := range otherFormats {
		if strings.HasPrefix(head, magic) {
			return description
		}
	}
	return ""
}
