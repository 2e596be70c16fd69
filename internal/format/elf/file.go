// Package elf reads the few tables of an ELF file that packaging needs: the headers, the sections
// and what the runtime linker is told.
//
// The standard library's reader would not do. It refuses files that the system loads and pkg5
// takes, decompresses sections that pkg5 hashes raw, and does not bound its work. Its constants are
// used as they are.
package elf

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	// MaxString bounds a library's name, or a whole run path.
	MaxString = 64 << 10
	// shortString is enough for nearly every name, and is what is read first.
	shortString = 256
	// maxTable bounds what is read of one table.
	maxTable = 64 << 20
)

// FormatError means that the content is at fault, and not the reading of it. Its text continues a
// sentence about the file.
type FormatError string

func (e FormatError) Error() string { return string(e) }

func malformedf(format string, args ...any) error {
	return FormatError(fmt.Sprintf(format, args...))
}

// File is an ELF file whose header has been read.
type File struct {
	Bits    int // 32 or 64
	Data    elf.Data
	OSABI   elf.OSABI
	Type    elf.Type
	Machine elf.Machine

	content    io.ReaderAt
	size       uint64
	order      binary.ByteOrder
	width      int // of an address, in bytes
	segments   table
	sections   table
	namesIndex uint64 // of the section that holds the names of the sections
}

// table is where the header says that a table is.
type table struct{ offset, entrySize, count uint64 }

// Range is a part of the file.
type Range struct{ Offset, Size uint64 }

// HasMagic reports whether content that begins with head claims to be ELF.
func HasMagic(head []byte) bool { return bytes.HasPrefix(head, []byte(elf.ELFMAG)) }

// Open reads the header of content that has the magic number.
func Open(content io.ReaderAt, size int64) (*File, error) {
	f := &File{content: content, size: uint64(size)}
	ident, err := f.Read("header", Range{0, elf.EI_NIDENT})
	if err != nil {
		return nil, err
	}
	class := elf.Class(ident[elf.EI_CLASS])
	f.Data = elf.Data(ident[elf.EI_DATA])
	f.OSABI = elf.OSABI(ident[elf.EI_OSABI])
	knownClass := class == elf.ELFCLASS32 || class == elf.ELFCLASS64
	knownOrder := f.Data == elf.ELFDATA2LSB || f.Data == elf.ELFDATA2MSB
	if !knownClass || !knownOrder {
		return nil, malformedf("its header has no valid word size and byte order")
	}
	f.width = 4 * int(class)
	f.Bits = 8 * f.width
	f.order = binary.LittleEndian
	if f.Data == elf.ELFDATA2MSB {
		f.order = binary.BigEndian
	}

	header, err := f.Read("header", Range{0, uint64(40 + 3*f.width)})
	if err != nil {
		return nil, err
	}
	fields := f.fields(header[elf.EI_NIDENT:])
	f.Type = elf.Type(fields.half())
	f.Machine = elf.Machine(fields.half())
	fields.word()    // e_version
	fields.address() // e_entry
	f.segments.offset = fields.address()
	f.sections.offset = fields.address()
	fields.word() // e_flags
	fields.half() // e_ehsize
	f.segments.entrySize = uint64(fields.half())
	f.segments.count = uint64(fields.half())
	f.sections.entrySize = uint64(fields.half())
	f.sections.count = uint64(fields.half())
	f.namesIndex = uint64(fields.half())
	return f, nil
}

// Arch returns the machine as variant.arch names it, or "" for one on which IPS does not run. Both
// widths of a processor have the same name.
func (f *File) Arch() string {
	switch f.Machine {
	case elf.EM_386, elf.EM_X86_64:
		return "i386"
	case elf.EM_SPARC, elf.EM_SPARC32PLUS, elf.EM_SPARCV9:
		return "sparc"
	case elf.EM_AARCH64:
		return "aarch64"
	}
	return ""
}

// Holds reports whether the range lies within the file.
func (f *File) Holds(r Range) bool {
	return r.Offset <= f.size && r.Size <= f.size-r.Offset
}

// Read returns a part of the file. An error calls that part what.
func (f *File) Read(what string, r Range) ([]byte, error) {
	if !f.Holds(r) {
		return nil, malformedf("it ends before the end of its %s", what)
	}
	if r.Size > maxTable {
		return nil, malformedf("its %s is larger than %d MiB", what, maxTable>>20)
	}
	data := make([]byte, r.Size)
	n, err := f.content.ReadAt(data, int64(r.Offset))
	if n == len(data) {
		return data, nil
	}
	if errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	return nil, err
}

// text returns the string at an offset of a string table.
func (f *File) text(names Range, at uint64) (string, error) {
	if at >= names.Size || names.Offset > f.size {
		return "", malformedf("a name lies outside its string table")
	}
	for _, size := range []uint64{shortString, MaxString} {
		data, err := f.Read("string table", Range{names.Offset + at, min(names.Size-at, size)})
		if err != nil {
			return "", err
		}
		if text, _, ended := bytes.Cut(data, []byte{0}); ended {
			return string(text), nil
		}
	}
	return "", malformedf("a name in its string table does not end within %d KiB", MaxString>>10)
}

// shortText is for names of which a file may have very many. It returns "" for one that is long or cannot be read.
func (f *File) shortText(names Range, at uint32) string {
	names.Size = min(names.Size, uint64(at)+shortString)
	name, _ := f.text(names, uint64(at))
	return name
}

// fields reads the numbers of one record in turn. The caller has checked the record's length.
type fields struct {
	file *File
	rest []byte
}

func (f *File) fields(record []byte) *fields { return &fields{f, record} }

func (r *fields) take(n int) []byte {
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *fields) half() uint16 { return r.file.order.Uint16(r.take(2)) }
func (r *fields) word() uint32 { return r.file.order.Uint32(r.take(4)) }

func (r *fields) address() uint64 {
	if r.file.width == 8 {
		return r.file.order.Uint64(r.take(8))
	}
	return uint64(r.word())
}
