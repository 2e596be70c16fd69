// Package elftest builds small ELF files for tests. They have headers and a dynamic section, and
// no code.
package elftest

import (
	"cmp"
	"debug/elf"
	"encoding/binary"
	"maps"
	"slices"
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

func (f File) dynamic(e encoder, names *stringTable) []byte {
	var entries []Entry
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

// Bytes returns the file's content.
func (f File) Bytes() []byte {
	machine := cmp.Or(f.Machine, elf.EM_X86_64)
	e, order := encoder{order: binary.LittleEndian, width: 8}, elf.ELFDATA2LSB
	if machine == elf.EM_386 || machine == elf.EM_SPARC {
		e.width = 4
	}
	if machine == elf.EM_SPARC || machine == elf.EM_SPARCV9 {
		e.order, order = binary.BigEndian, elf.ELFDATA2MSB
	}
	headerSize, programSize, sectionSize := 40+3*e.width, 8+6*e.width, 16+6*e.width

	start, body := headerSize+programSize, []byte(f.Interpreter+"\x00")
	names, table, count := stringTable{0}, e, 1
	table.data = make([]byte, sectionSize)
	section := func(name int, kind elf.SectionType, link, entrySize int, content []byte) {
		body = append(body, make([]byte, -(start+len(body))&7)...)
		table.words(name, int(kind))
		table.addresses(0, 0, start+len(body), len(content))
		table.words(link, 0)
		table.addresses(1, entrySize)
		body = append(body, content...)
		count = count + 1
	}
	for _, name := range slices.Sorted(maps.Keys(f.Sections)) {
		section(names.add(name), elf.SHT_PROGBITS, 0, 0, []byte(f.Sections[name]))
	}
	if !f.Static {
		section(names.add(".dynamic"), elf.SHT_DYNAMIC, count+1, 2*e.width, f.dynamic(e, &names))
	}
	own := names.add(".dynstr")
	section(own, elf.SHT_STRTAB, 0, 0, names)
	body = append(body, make([]byte, -(start+len(body))&7)...)

	kind, program := elf.ET_DYN, elf.PT_NULL
	if f.Interpreter != "" || f.Static {
		kind = elf.ET_EXEC
	}
	if f.Interpreter != "" {
		program = elf.PT_INTERP
	}
	e.data = append([]byte(elf.ELFMAG), byte(e.width/4), byte(order), 1, byte(f.OSABI), 0, 0, 0, 0, 0, 0, 0, 0)
	e.halves(int(kind), int(machine))
	e.words(1)
	e.addresses(0, headerSize, start+len(body))
	e.words(0)
	e.halves(headerSize, programSize, 1, sectionSize, count, count-1)
	e.words(int(program))
	e.data = append(e.data, make([]byte, e.width-4)...)
	e.addresses(start, 0, 0, len(f.Interpreter)+1)
	e.data = append(e.data, make([]byte, start-len(e.data))...)
	return slices.Concat(e.data, body, table.data)
}
