package depend

import (
	"bytes"
	"cmp"
	"debug/elf"
	"encoding/binary"
	"io"
	"slices"
	"strings"
)

const (
	maxNeeded    = 4096     // libraries that one file needs
	maxELFString = 64 << 10 // a library's name, or a whole run path
	maxNote      = 1 << 20  // what is searched of a section that may name the system

	posflagDeferred = 4
)

const dtSunwFilter elf.DynTag = 0x6000000f

// ELF describes a program, library or kernel module.
type ELF struct {
	Arch        string // as variant.arch has it: i386 (for both widths), sparc or aarch64; else ""
	Bits        int    // 32 or 64
	Linux       bool   // built for Linux, so it cannot run on illumos or Solaris
	Executable  bool   // a program, as opposed to a library or an object file
	Interpreter string // the dynamic linker, or ""
	Soname      string
	Needed      []string // libraries and filtees, without the deferred ones
	Runpath     []string
}

// elfFile reads only the few tables that matter. debug/elf would decode every section's header
// and name, refuses files that the system loads, and does not bound its work.
type elfFile struct {
	content io.ReaderAt
	size    uint64
	order   binary.ByteOrder
	width   int // of an address, in bytes
}

type elfSection struct {
	kind         elf.SectionType
	name, link   uint32
	offset, size uint64
}

func (f *elfFile) address(b []byte) uint64 {
	if f.width == 8 {
		return f.order.Uint64(b)
	}
	return uint64(f.order.Uint32(b))
}

func (f *elfFile) read(what string, offset, size uint64) ([]byte, error) {
	if offset > f.size || size > f.size-offset {
		return nil, malformedf("it ends before the end of its %s", what)
	}
	if size > maxScanned {
		return nil, malformedf("its %s is larger than %d MiB", what, maxScanned>>20)
	}
	return readRange(f.content, int64(offset), int64(size))
}

// text returns the string at an offset of a string table.
func (f *elfFile) text(table elfSection, at uint64) (string, error) {
	if at >= table.size || table.offset > f.size {
		return "", malformedf("a name lies outside its string table")
	}
	for _, guess := range []uint64{256, maxELFString} {
		data, err := f.read("string table", table.offset+at, min(table.size-at, guess))
		if err != nil {
			return "", err
		}
		if text, _, ended := bytes.Cut(data, []byte{0}); ended {
			return string(text), nil
		}
	}
	return "", malformedf("a name in its string table does not end within %d KiB", maxELFString>>10)
}

func scanELF(content io.ReaderAt, size int64) (*ELF, error) {
	f := &elfFile{content: content, size: uint64(size)}
	ident, err := f.read("header", 0, elf.EI_NIDENT)
	if err != nil {
		return nil, err
	}
	class, data := elf.Class(ident[elf.EI_CLASS]), elf.Data(ident[elf.EI_DATA])
	if class != elf.ELFCLASS32 && class != elf.ELFCLASS64 || data != elf.ELFDATA2LSB && data != elf.ELFDATA2MSB {
		return nil, malformedf("its header has no valid word size and byte order")
	}
	f.width, f.order = 4*int(class), binary.LittleEndian
	if data == elf.ELFDATA2MSB {
		f.order = binary.BigEndian
	}
	header, err := f.read("header", 0, uint64(40+3*f.width))
	if err != nil {
		return nil, err
	}
	// After the three addresses and the flags, the header is a row of 16-bit fields.
	half := func(i int) uint64 { return uint64(f.order.Uint16(header[28+3*f.width+2*i:])) }
	out := &ELF{Bits: 8 * f.width, Arch: archOf(elf.Machine(f.order.Uint16(header[18:])))}
	out.Interpreter, err = f.interpreter(f.address(header[24+f.width:]), half(1), half(2))
	if err != nil {
		return nil, err
	}
	sections, err := f.sections(f.address(header[24+2*f.width:]), half(3), half(4))
	if err != nil {
		return nil, err
	}
	if err := f.dynamic(sections, out); err != nil {
		return nil, err
	}
	out.Executable = elf.Type(f.order.Uint16(header[16:])) == elf.ET_EXEC || out.Interpreter != "" && out.Soname == ""
	out.Linux = f.forLinux(out, elf.OSABI(ident[elf.EI_OSABI]), sections, half(5))
	return out, nil
}

func archOf(machine elf.Machine) string {
	switch machine {
	case elf.EM_386, elf.EM_X86_64:
		return "i386"
	case elf.EM_SPARC, elf.EM_SPARC32PLUS, elf.EM_SPARCV9:
		return "sparc"
	case elf.EM_AARCH64:
		return "aarch64"
	}
	return ""
}

// interpreter is lenient: it only helps to tell systems apart, and files of debugging information
// keep the program headers without their content.
func (f *elfFile) interpreter(offset, entrySize, count uint64) (string, error) {
	if offset == 0 || entrySize < uint64(5*f.width) {
		return "", nil
	}
	table, err := f.read("program headers", offset, entrySize*count)
	if err != nil {
		return "", err
	}
	for entry := range slices.Chunk(table, int(entrySize)) {
		if elf.ProgType(f.order.Uint32(entry)) == elf.PT_INTERP {
			name, _ := f.text(elfSection{offset: f.address(entry[f.width:]), size: f.address(entry[4*f.width:])}, 0)
			return name, nil
		}
	}
	return "", nil
}

func (f *elfFile) sections(offset, entrySize, count uint64) ([]elfSection, error) {
	if offset == 0 {
		return nil, nil
	}
	if entrySize < uint64(16+6*f.width) {
		return nil, malformedf("its section headers are too short")
	}
	if count == 0 { // too many for the header's field: the first entry has the number
		first, err := f.read("section headers", offset, entrySize)
		if err != nil {
			return nil, err
		}
		count = min(f.address(first[8+3*f.width:]), maxScanned)
	}
	table, err := f.read("section headers", offset, entrySize*count)
	if err != nil {
		return nil, err
	}
	sections := make([]elfSection, 0, count)
	for entry := range slices.Chunk(table, int(entrySize)) {
		sections = append(sections, elfSection{
			name: f.order.Uint32(entry), kind: elf.SectionType(f.order.Uint32(entry[4:])),
			offset: f.address(entry[8+2*f.width:]), size: f.address(entry[8+3*f.width:]),
			link: f.order.Uint32(entry[8+4*f.width:]),
		})
	}
	return sections, nil
}

func (f *elfFile) dynamic(sections []elfSection, out *ELF) error {
	i := slices.IndexFunc(sections, func(s elfSection) bool { return s.kind == elf.SHT_DYNAMIC })
	if i < 0 {
		return nil
	}
	if uint64(sections[i].link) >= uint64(len(sections)) {
		return malformedf("its dynamic section has no string table")
	}
	names := sections[sections[i].link]
	table, err := f.read("dynamic section", sections[i].offset, sections[i].size)
	if err != nil {
		return err
	}
	var needed []uint64
	single := map[elf.DynTag]uint64{}
	for deferred := false; len(table) >= 2*f.width; table = table[2*f.width:] {
		tag, value := elf.DynTag(f.address(table)), f.address(table[f.width:])
		switch tag {
		case elf.DT_NEEDED, elf.DT_FILTER, dtSunwFilter:
			if !deferred {
				needed = append(needed, value)
			}
		case elf.DT_SONAME, elf.DT_RPATH, elf.DT_RUNPATH:
			single[tag] = value
		}
		if len(needed) > maxNeeded {
			return malformedf("it needs more than %d libraries", maxNeeded)
		}
		deferred = tag == elf.DT_POSFLAG_1 && value&posflagDeferred != 0
	}
	room := maxCandidateBytes // entries can share one long name
	for _, at := range needed {
		name, err := f.text(names, at)
		if err != nil {
			return err
		}
		room -= len(name)
		if room < 0 {
			return malformedf("the names of its libraries come to more than %d MiB", maxCandidateBytes>>20)
		}
		out.Needed = append(out.Needed, name)
	}
	texts := map[elf.DynTag]string{}
	for _, tag := range []elf.DynTag{elf.DT_SONAME, elf.DT_RPATH, elf.DT_RUNPATH} {
		if at, ok := single[tag]; ok {
			texts[tag], err = f.text(names, at)
			if err != nil {
				return err
			}
		}
	}
	out.Soname = texts[elf.DT_SONAME]
	if path := cmp.Or(texts[elf.DT_RUNPATH], texts[elf.DT_RPATH]); path != "" {
		out.Runpath = strings.Split(path, ":")
	}
	return nil
}
