package payload

import (
	stdelf "debug/elf"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strconv"

	"pkgbuild/internal/format/elf"
)

// unhashedSections differ between builds of the same code, so IPS leaves them out.
var unhashedSections = []string{
	".SUNW_signature", ".comment", ".SUNW_dof", ".debug", ".plt", ".rela.bss", ".rela.plt", ".line", ".note", ".compcom",
}

// elfHasher hashes an object's sections in table order while the file streams by.
type elfHasher struct {
	ELF
	file    io.ReaderAt
	pending []elf.Section
	hashes  hashPair
}

// newELFHasher reads the headers. It returns nil for content that does not start as ELF.
func newELFHasher(content io.ReaderAt, size int64) (*elfHasher, error) {
	var magic [len(stdelf.ELFMAG)]byte
	n, _ := content.ReadAt(magic[:], 0) // the read of the whole file reports a failure
	if !elf.HasMagic(magic[:n]) {
		return nil, nil
	}
	f, err := elf.Open(content, size)
	if err != nil {
		return nil, err
	}
	sections, err := hashedSections(f, size)
	if err != nil {
		return nil, err
	}
	object := ELF{Arch: elfArch(f), Bits: strconv.Itoa(f.Bits)}
	return &elfHasher{ELF: object, file: content, pending: sections, hashes: newHashPair()}, nil
}

// elfArch returns the value of the elfarch attribute, which has names for more machines than IPS runs on.
func elfArch(f *elf.File) string {
	switch {
	case f.Arch() != "":
		return f.Arch()
	case f.Machine == stdelf.EM_PPC || f.Machine == stdelf.EM_PPC64:
		return "ppc"
	case f.Machine == stdelf.EM_NONE:
		return "none"
	}
	return "other"
}

// hashedSections returns the sections that count, in table order.
func hashedSections(f *elf.File, fileSize int64) ([]elf.Section, error) {
	sections, err := f.Sections()
	if err != nil || len(sections.List) == 0 {
		return nil, err
	}
	if !sections.HasNames() {
		return nil, errors.New("it has no table of section names")
	}
	var hashed []elf.Section
	var total uint64
	for _, s := range sections.List[1:] {
		if s.Type != stdelf.SHT_NOBITS && s.Size > 0 {
			// Overlapping sections could make a small file cost without bound.
			total += s.Size
			if !f.Holds(s.Range) || total > 4*uint64(fileSize) {
				return nil, errors.New("a section lies beyond its end")
			}
		}
		if !slices.Contains(unhashedSections, sections.Name(s)) {
			hashed = append(hashed, s)
		}
	}
	return hashed, nil
}

// feed takes the next block of the file, which starts at offset. A section that the stream has
// already passed is read again; linkers seldom put more than a name table out of order.
func (h *elfHasher) feed(block []byte, offset int64) error {
	start, end := uint64(offset), uint64(offset)+uint64(len(block))
	for len(h.pending) > 0 {
		s := &h.pending[0]
		switch {
		case s.Type == stdelf.SHT_NOBITS:
			_, _ = h.hashes.Write(binary.BigEndian.AppendUint64(nil, s.Size))
		case s.Size == 0:
		case s.Offset >= end:
			return nil
		case s.Offset < start:
			if _, err := io.CopyN(h.hashes, io.NewSectionReader(h.file, int64(s.Offset), int64(s.Size)), int64(s.Size)); err != nil {
				return err
			}
		default:
			n := min(s.Size, end-s.Offset)
			_, _ = h.hashes.Write(block[s.Offset-start:][:n])
			s.Offset += n
			s.Size -= n
			if s.Size > 0 {
				return nil
			}
		}
		h.pending = h.pending[1:]
	}
	return nil
}

func (h *elfHasher) result() *ELF {
	result := h.ELF
	result.SHA1, result.SHA512 = h.hashes.sums()
	return &result
}
