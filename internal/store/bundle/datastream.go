package bundle

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const datastreamMagic = "# PaCkAgE DaTaStReAm"

// readDatastream reads an SVR4 package in one file: a text header, a cpio archive with pkginfo
// and pkgmap, and one more for each part, each padded with NULs.
func (b *Bundle) readDatastream(ctx context.Context, path string, r *bufio.Reader) error {
	var packages []string
	for {
		line, err := r.ReadSlice('\n')
		if err != nil {
			return damaged(path, errors.New("the datastream's header has no end"))
		}
		if strings.HasPrefix(string(line), "# end of header") {
			break
		}
		if fields := strings.Fields(string(line)); len(fields) > 0 && fields[0] != "#" && len(packages) < 2 {
			packages = append(packages, fields[0])
		}
	}
	if len(packages) != 1 {
		return diag.Errorf(diag.Position{File: path}, "the datastream does not hold exactly one package").
			Hintf("Split it with pkgtrans, and convert each package on its own.")
	}
	prefix := packages[0] + "/" // of the names in the first archive
	for {
		more, err := skipPadding(r)
		if err != nil {
			return damaged(path, err)
		}
		if !more {
			return b.convertSVR4(path)
		}
		if err := b.readCpio(ctx, path, prefix, r); err != nil {
			return err
		}
		prefix = ""
	}
}

func skipPadding(r *bufio.Reader) (more bool, _ error) {
	for {
		c, err := r.ReadByte()
		switch {
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		case c != 0:
			return true, r.UnreadByte()
		}
	}
}

func (b *Bundle) readCpio(ctx context.Context, path, prefix string, r *bufio.Reader) error {
	for {
		h, err := readCpioHeader(r)
		if err != nil {
			return damaged(path, err)
		}
		if h.name == "TRAILER!!!" {
			return nil
		}
		if h.mode&syscall.S_IFMT == syscall.S_IFREG {
			e := Entry{Path: strings.TrimPrefix(h.name, prefix), Type: manifest.File, Mode: uint32(h.mode & 0o7777)}
			e.File.Stamp.Modified = h.modified * 1e9
			if err := b.add(ctx, path, e, r, h.size); err != nil {
				return err
			}
		} else {
			h.padding += h.size // the data of other types is skipped
		}
		if _, err := r.Discard(int(h.padding)); err != nil {
			return damaged(path, io.ErrUnexpectedEOF)
		}
	}
}

type cpioHeader struct {
	name                          string
	mode, modified, size, padding int64
}

// cpioFormat describes a header whose numbers are written as text.
type cpioFormat struct {
	length int64
	base   int
	align  int64 // the header with its name, and the data, are each padded to a multiple of this

	mode, modified, size, nameSize span
}

// span is where a field lies in a header.
type span struct{ start, end int }

func (f cpioFormat) paddingAfter(n int64) int64 { return (f.align - n%f.align) % f.align }

var (
	newCpio = cpioFormat{length: 110, base: 16, align: 4, mode: span{14, 22}, modified: span{46, 54}, size: span{54, 62}, nameSize: span{94, 102}}
	oldCpio = cpioFormat{length: 76, base: 8, align: 1, mode: span{18, 24}, modified: span{48, 59}, size: span{65, 76}, nameSize: span{59, 65}}
)

func readCpioHeader(r *bufio.Reader) (cpioHeader, error) {
	format := newCpio
	switch magic, _ := r.Peek(6); string(magic) {
	case "070701", "070702":
	case "070707":
		format = oldCpio
	default:
		return cpioHeader{}, errors.New("a cpio header is missing")
	}
	raw := make([]byte, format.length)
	if _, err := io.ReadFull(r, raw); err != nil {
		return cpioHeader{}, err
	}
	var malformed error
	number := func(field span) int64 {
		n, err := strconv.ParseUint(string(raw[field.start:field.end]), format.base, 63)
		if malformed == nil {
			malformed = err
		}
		return int64(n)
	}
	h := cpioHeader{mode: number(format.mode), modified: number(format.modified), size: number(format.size)}
	nameSize := number(format.nameSize)
	if malformed != nil {
		return cpioHeader{}, fmt.Errorf("a cpio header is malformed: %w", malformed)
	}
	if nameSize > 1<<16 {
		return cpioHeader{}, errors.New("a cpio member's name is too long")
	}
	name := make([]byte, nameSize+format.paddingAfter(format.length+nameSize))
	_, err := io.ReadFull(r, name)
	h.name = strings.TrimRight(string(name), "\x00")
	h.padding = format.paddingAfter(h.size)
	return h, err
}
