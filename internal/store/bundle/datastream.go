package bundle

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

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
	for prefix := packages[0] + "/"; ; prefix = "" {
		if more, err := skipPadding(r); err != nil {
			return damaged(path, err)
		} else if !more {
			return b.convertSVR4(path)
		}
		if err := b.readCpio(ctx, path, prefix, r); err != nil {
			return err
		}
	}
}

func skipPadding(r *bufio.Reader) (more bool, _ error) {
	for {
		if c, err := r.ReadByte(); errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil {
			return false, err
		} else if c != 0 {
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
		if h.mode&0o170000 == 0o100000 {
			e := Entry{Path: strings.TrimPrefix(h.name, prefix), Type: manifest.File, Mode: uint32(h.mode & 0o7777)}
			e.File.Stamp.Modified = h.modified * 1e9
			if err := b.add(ctx, path, e, r, h.size); err != nil {
				return err
			}
		} else {
			h.padding += h.size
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

// cpioFormat locates mode, mtime, size and the length of the name, as ranges of a header.
type cpioFormat struct {
	length, base, align int
	fields              [4][2]int
}

var (
	newCpio = cpioFormat{110, 16, 4, [4][2]int{{14, 22}, {46, 54}, {54, 62}, {94, 102}}}
	oldCpio = cpioFormat{76, 8, 1, [4][2]int{{18, 24}, {48, 59}, {65, 76}, {59, 65}}}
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
	var numbers [4]int64
	for i, field := range format.fields {
		n, err := strconv.ParseUint(string(raw[field[0]:field[1]]), format.base, 63)
		if err != nil {
			return cpioHeader{}, fmt.Errorf("a cpio header is malformed: %w", err)
		}
		numbers[i] = int64(n)
	}
	h := cpioHeader{mode: numbers[0], modified: numbers[1], size: numbers[2]}
	pad := func(n int64) int64 { return -n & int64(format.align-1) }
	if numbers[3] > 1<<16 {
		return h, errors.New("a cpio member's name is too long")
	}
	name := make([]byte, numbers[3]+pad(int64(format.length)+numbers[3]))
	_, err := io.ReadFull(r, name)
	h.name = strings.TrimRight(string(name), "\x00")
	h.padding = pad(h.size)
	return h, err
}
