// Package elftest builds small ELF files for tests. They have headers and a dynamic section, and
// no code.
package elftest

import (
	"cmp"
	"debug/elf"
	"encoding/binary"
	"maps"
	"slices"
	"strings"
)

// File describes an ELF file. The zero value is a 64-bit x86 library that needs nothing.
type File struct {
	Machine     elf.Machine // EM_X86_64 if unset; it decides the word size and byte order
	OSABI       elf.OSABI
	Interpreter string // makes it a program
	Soname      string
	Needed      []string
	Runpath     string
	Entries     []Entry           // further dynamic entries
	Static      bool              // a program without a dynamic section
	Sections    map[string]string // further sections, by name
	Type        elf.Type          // by default that of a program or a library
	NoSections  bool              // as after sstrip

	NeededVersions  []Version
	DefinedVersions []string // after the library's own name
}

// Version is a symbol version that is needed of a library.
type Version struct {
	Library, Name string
	Weak          bool
}

// Entry is an entry of the dynamic section. Its value is Text if that is set.
type Entry struct {
	Tag   elf.DynTag
	Text  string
	Value uint64
}

// Program returns a 64-bit x86 illumos program that needs the given libraries.
func Program(needed ...string) []byte {
	return File{Interpreter: "/lib/amd64/ld.so.1", Needed: needed}.Bytes()
}

// Library returns a 64-bit x86 shared library.
func Library(soname string, needed ...string) []byte {
	return File{Soname: soname, Needed: needed}.Bytes()
}

// LinuxProgram returns a program that is linked against glibc.
func LinuxProgram() []byte {
	return File{Interpreter: "/lib64/ld-linux-x86-64.so.2", Needed: []string{"libc.so.6"}}.Bytes()
}

type encoder struct {
	order binary.AppendByteOrder
	width int
	data  []byte
}

func (e *encoder) halves(values ...int) {
	for _, v := range values {
		e.data = e.order.AppendUint16(e.data, uint16(v))
	}
}

func (e *encoder) words(values ...int) {
	for _, v := range values {
		e.data = e.order.AppendUint32(e.data, uint32(v))
	}
}

func (e *encoder) addresses(values ...int) {
	for _, v := range values {
		if e.width == 8 {
			e.data = e.order.AppendUint64(e.data, uint64(v))
		} else {
			e.words(v)
		}
	}
}

type stringTable []byte

func (t *stringTable) add(s string) int {
	*t = append(append(*t, s...), 0)
	return len(*t) - len(s) - 1
}

func (f File) versionNeeds(e encoder, names *stringTable) []byte {
	for i, v := range f.NeededVersions {
		next, flags := 32, 0
		if i == len(f.NeededVersions)-1 {
			next = 0
		}
		if v.Weak {
			flags = 2
		}
		e.halves(1, 1)
		e.words(names.add(v.Library), 16, next, 0)
		e.halves(flags, i+2)
		e.words(names.add(v.Name), 0)
	}
	return e.data
}

func (f File) versionDefinitions(e encoder, names *stringTable) []byte {
	for i, name := range append([]string{f.Soname}, f.DefinedVersions...) {
		next := 28
		if i == len(f.DefinedVersions) {
			next = 0
		}
		e.halves(1, 0, i+1, 1)
		e.words(0, 20, next, names.add(name), 0)
	}
	return e.data
}

// dynamic adds the file's own entries to some others.
func (f File) dynamic(e encoder, names *stringTable, entries []Entry) []byte {
	for _, name := range f.Needed {
		entries = append(entries, Entry{Tag: elf.DT_NEEDED, Text: name})
	}
	if f.Soname != "" {
		entries = append(entries, Entry{Tag: elf.DT_SONAME, Text: f.Soname})
	}
	if f.Runpath != "" {
		entries = append(entries, Entry{Tag: elf.DT_RUNPATH, Text: f.Runpath})
	}
	for _, entry := range append(append(entries, f.Entries...), Entry{Tag: elf.DT_NULL}) {
		if entry.Text != "" {
			entry.Value = uint64(names.add(entry.Text))
		}
		e.addresses(int(entry.Tag), int(entry.Value))
	}
	return e.data
}

// layout gathers the sections. The whole file is loaded at address 0, so an offset is also an address.
type layout struct {
	encoder     // of the section table
	start   int // of the body
	body    []byte
	count   int
}

func (l *layout) align() { l.body = append(l.body, make([]byte, -(l.start+len(l.body))&7)...) }

// add appends a section, and returns its offset. The string table, to which all are linked, is section 1.
func (l *layout) add(name int, kind elf.SectionType, content []byte) int {
	l.align()
	offset := l.start + len(l.body)
	l.words(name, int(kind))
	l.addresses(0, offset, offset, len(content))
	l.words(1, 0)
	l.addresses(1, 0)
	l.body = append(l.body, content...)
	l.count++
	return offset
}

func (e *encoder) segment(kind elf.ProgType, offset, size int) {
	e.words(int(kind))
	if e.width == 8 {
		e.words(int(elf.PF_R))
	}
	e.addresses(offset, offset, offset, size, size)
	if e.width == 4 {
		e.words(int(elf.PF_R))
	}
	e.addresses(1)
}

// Bytes returns the file's content.
func (f File) Bytes() []byte {
	machine := cmp.Or(f.Machine, elf.EM_X86_64)
	e, order := encoder{order: binary.LittleEndian, width: 8}, elf.ELFDATA2LSB
	if machine == elf.EM_386 || machine == elf.EM_SPARC || machine == elf.EM_ARM {
		e.width = 4
	}
	if machine == elf.EM_SPARC || machine == elf.EM_SPARCV9 {
		e.order, order = binary.BigEndian, elf.ELFDATA2MSB
	}
	const segments = 3
	headerSize, segmentSize, sectionSize := 40+3*e.width, 8+6*e.width, 16+6*e.width
	l := layout{encoder: e, start: headerSize + segments*segmentSize, body: []byte(f.Interpreter + "\x00"), count: 1}
	l.data = make([]byte, sectionSize)

	// The string table comes first in the file, so a trial run finds its size.
	trial, names := l, stringTable{0}
	f.addSections(&trial, e, &names, 0)
	sized := names
	names = stringTable{0}
	dynamicAt, dynamicSize := f.addSections(&l, e, &names, l.add(1, elf.SHT_STRTAB, sized))
	l.align()

	kind := elf.ET_DYN
	if f.Interpreter != "" || f.Static {
		kind = elf.ET_EXEC
	}
	sectionsAt := l.start + len(l.body)
	if f.NoSections {
		sectionsAt = 0
		l.count = 0
		l.data = nil
	}
	e.data = append([]byte(elf.ELFMAG), byte(e.width/4), byte(order), 1, byte(f.OSABI), 0, 0, 0, 0, 0, 0, 0, 0)
	e.halves(int(cmp.Or(f.Type, kind)), int(machine))
	e.words(1)
	e.addresses(0, headerSize, sectionsAt)
	e.words(0)
	e.halves(headerSize, segmentSize, segments, sectionSize, l.count, 1)
	e.segment(elf.PT_LOAD, 0, l.start+len(l.body))
	e.segment(elf.PT_DYNAMIC, dynamicAt, dynamicSize)
	if f.Interpreter != "" {
		e.segment(elf.PT_INTERP, l.start, len(f.Interpreter)+1)
	} else {
		e.segment(elf.PT_NULL, 0, 0)
	}
	return slices.Concat(e.data, l.body, l.data)
}

// addSections adds all but the string table, and returns the place of the dynamic section.
func (f File) addSections(l *layout, e encoder, names *stringTable, namesAt int) (offset, size int) {
	names.add(".dynstr")
	for _, name := range slices.Sorted(maps.Keys(f.Sections)) {
		kind := elf.SHT_PROGBITS
		if strings.HasPrefix(name, ".note") {
			kind = elf.SHT_NOTE
		}
		l.add(names.add(name), kind, []byte(f.Sections[name]))
	}
	if f.Static {
		return 0, 0
	}
	places := []Entry{{Tag: elf.DT_STRTAB, Value: uint64(namesAt)}}
	if f.NeededVersions != nil {
		at := l.add(names.add(".SUNW_version"), elf.SHT_GNU_VERNEED, f.versionNeeds(e, names))
		places = append(places, Entry{Tag: elf.DT_VERNEED, Value: uint64(at)})
	}
	if f.DefinedVersions != nil {
		at := l.add(names.add(".SUNW_version"), elf.SHT_GNU_VERDEF, f.versionDefinitions(e, names))
		places = append(places, Entry{Tag: elf.DT_VERDEF, Value: uint64(at)})
	}
	name := names.add(".dynamic")
	content := f.dynamic(e, names, places)
	return l.add(name, elf.SHT_DYNAMIC, content), len(content)
}
