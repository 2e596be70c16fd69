package elf

import (
	"debug/elf"
	"slices"
)

// Section is an entry of the section table. One of type SHT_NOBITS has a size, but no place in the file.
type Section struct {
	Range
	Type elf.SectionType
	name uint32
	link uint32
}

// Sections is the section table, with the null section at index 0. A file may have none.
type Sections struct {
	List  []Section
	file  *File
	names uint64
}

// Sections reads the section table.
func (f *File) Sections() (Sections, error) {
	t := f.sections
	sections := Sections{file: f, names: f.namesIndex}
	if t.offset == 0 {
		return sections, nil
	}
	if t.entrySize < uint64(16+6*f.width) {
		return sections, malformedf("its section headers are too short")
	}
	// Numbers that are too large for the header's fields are kept in the null section.
	first, err := f.readSections(table{t.offset, t.entrySize, 1})
	if err != nil {
		return sections, err
	}
	if t.count == 0 {
		t.count = min(first[0].Size, maxTable)
	}
	if sections.names == uint64(elf.SHN_XINDEX) {
		sections.names = uint64(first[0].link)
	}
	sections.List, err = f.readSections(t)
	return sections, err
}

func (f *File) readSections(t table) ([]Section, error) {
	data, err := f.Read("section headers", Range{t.offset, t.entrySize * t.count})
	if err != nil {
		return nil, err
	}
	sections := make([]Section, 0, t.count)
	for entry := range slices.Chunk(data, int(t.entrySize)) {
		var s Section
		fields := f.fields(entry)
		s.name = fields.word()
		s.Type = elf.SectionType(fields.word())
		fields.address() // sh_flags
		fields.address() // sh_addr
		s.Offset = fields.address()
		s.Size = fields.address()
		s.link = fields.word()
		sections = append(sections, s)
	}
	return sections, nil
}

// HasNames reports whether the table of section names is one of the sections.
func (s Sections) HasNames() bool { return s.names < uint64(len(s.List)) }

// Name returns the name of a section, or "" if it is very long or cannot be read.
func (s Sections) Name(section Section) string {
	if !s.HasNames() {
		return ""
	}
	return s.file.shortText(s.List[s.names].Range, section.name)
}

// linked returns the first section of a type, with the string table that it refers to.
func (s Sections) linked(kind elf.SectionType, what string) (section, names Range, err error) {
	i := slices.IndexFunc(s.List, func(s Section) bool { return s.Type == kind })
	if i < 0 {
		return Range{}, Range{}, nil
	}
	link := uint64(s.List[i].link)
	if link >= uint64(len(s.List)) {
		return Range{}, Range{}, malformedf("its %s has no string table", what)
	}
	return s.List[i].Range, s.List[link].Range, nil
}
