package payload

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// unhashedSections differ between builds of the same code, so IPS leaves them out.
var unhashedSections = []string{
	".SUNW_signature", ".comment", ".SUNW_dof", ".debug", ".plt", ".rela.bss", ".rela.plt", ".line", ".note", ".compcom",
}

var elfArchs = map[elf.Machine]string{
	elf.EM_NONE: "none", elf.EM_386: "i386", elf.EM_X86_64: "i386", elf.EM_AARCH64: "aarch64",
	elf.EM_SPARC: "sparc", elf.EM_SPARC32PLUS: "sparc", elf.EM_SPARCV9: "sparc", elf.EM_PPC: "ppc", elf.EM_PPC64: "ppc",
}

// section is a range of the file or, if it has no bits there, only a size.
type section struct {
	name, link   uint32
	offset, size uint64
	noBits       bool
}

// elfHasher hashes an object's sections in table order while the file streams by. debug/elf is
// not used, because it refuses files that pkg5 takes and decompresses what pkg5 hashes raw.
type elfHasher struct {
	ELF
	file    io.ReaderAt
	pending []section
	hashes  hashPair
}

// newELFHasher reads the headers. It returns nil for content that does not start as ELF.
func newELFHasher(file io.ReaderAt, size int64) (*elfHasher, error) {
	var header [64]byte
	n, _ := file.ReadAt(header[:], 0)
	if !bytes.HasPrefix(header[:n], []byte(elf.ELFMAG)) {
		return nil, nil
	}
	t := sectionTable{file: file, fileSize: uint64(size), order: binary.LittleEndian}
	class, data := elf.Class(header[elf.EI_CLASS]), elf.Data(header[elf.EI_DATA])
	t.wide = class == elf.ELFCLASS64
	switch {
	case n < 52 || t.wide && n < 64:
		return nil, errors.New("its header is cut off")
	case class != elf.ELFCLASS32 && !t.wide, data != elf.ELFDATA2LSB && data != elf.ELFDATA2MSB:
		return nil, errors.New("its class or byte order is unknown")
	case data == elf.ELFDATA2MSB:
		t.order = binary.BigEndian
	}
	h := &elfHasher{ELF: ELF{Arch: "other", Bits: "32"}, file: file, hashes: newHashPair()}
	if arch, ok := elfArchs[elf.Machine(t.order.Uint16(header[18:]))]; ok {
		h.Arch = arch
	}
	if t.wide {
		h.Bits = "64"
	}
	var err error
	h.pending, err = t.hashed(header[:])
	if err != nil {
		return nil, err
	}
	return h, nil
}

// feed takes the next block of the file, which starts at offset. A section that the stream has
// already passed is read again; linkers seldom put more than a name table out of order.
func (h *elfHasher) feed(block []byte, offset int64) error {
	start, end := uint64(offset), uint64(offset)+uint64(len(block))
	for len(h.pending) > 0 {
		s := &h.pending[0]
		switch {
		case s.noBits:
			_, _ = h.hashes.Write(binary.BigEndian.AppendUint64(nil, s.size))
		case s.size == 0:
		case s.offset >= end:
			return nil
		case s.offset < start:
			if _, err := io.CopyN(h.hashes, io.NewSectionReader(h.file, int64(s.offset), int64(s.size)), int64(s.size)); err != nil {
				return err
			}
		default:
			n := min(s.size, end-s.offset)
			_, _ = h.hashes.Write(block[s.offset-start:][:n])
			s.offset, s.size = s.offset+n, s.size-n
			if s.size > 0 {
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

// maxSections is far above what a compiler makes with one section for each function.
const maxSections = 1 << 20

type sectionTable struct {
	file     io.ReaderAt
	fileSize uint64
	order    binary.ByteOrder
	wide     bool
}

// hashed returns the sections that count, in table order.
func (t sectionTable) hashed(header []byte) ([]section, error) {
	offset, counts := uint64(t.order.Uint32(header[32:])), header[48:]
	if t.wide {
		offset = t.order.Uint64(header[40:])
		counts = header[60:]
	}
	if offset == 0 {
		return nil, nil
	}
	first, err := t.read(offset, 1)
	if err != nil {
		return nil, err
	}
	count := uint64(t.order.Uint16(counts))
	names := uint64(t.order.Uint16(counts[2:]))
	if count == 0 { // too many for the header, so the first entry has the numbers
		count = first[0].size
	}
	if names == uint64(elf.SHN_XINDEX) {
		names = uint64(first[0].link)
	}
	all, err := t.read(offset, count)
	if err != nil || count == 0 {
		return nil, err
	}
	if names >= count {
		return nil, errors.New("it has no table of section names")
	}
	return t.filter(all[1:], all[names])
}

func (t sectionTable) filter(all []section, names section) ([]section, error) {
	var kept []section
	var total uint64
	for _, s := range all {
		if !s.noBits && s.size > 0 {
			// Overlapping sections could make a small file cost without bound.
			total += s.size
			if !t.holds(s.offset, s.size) || total > 4*t.fileSize {
				return nil, errors.New("a section lies beyond its end")
			}
		}
		var buf [20]byte // longer than any name that is left out
		n, _ := t.file.ReadAt(buf[:], int64(names.offset)+int64(s.name))
		if name, _, _ := bytes.Cut(buf[:n], []byte{0}); !slices.Contains(unhashedSections, string(name)) {
			kept = append(kept, s)
		}
	}
	return kept, nil
}

func (t sectionTable) holds(offset, size uint64) bool {
	return offset <= t.fileSize && size <= t.fileSize-offset
}

func (t sectionTable) read(offset, count uint64) ([]section, error) {
	width := uint64(40)
	if t.wide {
		width = 64
	}
	if count > maxSections || !t.holds(offset, count*width) {
		return nil, errors.New("its section table lies beyond its end")
	}
	raw := make([]byte, count*width)
	if err := readFull(t.file, raw, int64(offset)); err != nil {
		return nil, err
	}
	var all []section
	for entry := range slices.Chunk(raw, int(width)) {
		s := section{name: t.order.Uint32(entry), noBits: elf.SectionType(t.order.Uint32(entry[4:])) == elf.SHT_NOBITS}
		if t.wide {
			s.offset = t.order.Uint64(entry[24:])
			s.size = t.order.Uint64(entry[32:])
			s.link = t.order.Uint32(entry[40:])
		} else {
			s.offset = uint64(t.order.Uint32(entry[16:]))
			s.size = uint64(t.order.Uint32(entry[20:]))
			s.link = t.order.Uint32(entry[24:])
		}
		all = append(all, s)
	}
	return all, nil
}
