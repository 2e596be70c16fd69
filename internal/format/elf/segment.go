package elf

import (
	"debug/elf"
	"slices"
)

// Segment is an entry of the program headers, with the part of it that is in the file.
type Segment struct {
	Range
	Type    elf.ProgType
	Flags   elf.ProgFlag
	address uint64
}

// Segments is the program headers, which are all that the kernel and the runtime linker read.
type Segments []Segment

// Segments reads the program headers. An object file has none.
func (f *File) Segments() (Segments, error) {
	t := f.segments
	if t.offset == 0 || t.entrySize < uint64(8+6*f.width) {
		return nil, nil
	}
	data, err := f.Read("program headers", Range{t.offset, t.entrySize * t.count})
	if err != nil {
		return nil, err
	}
	var segments Segments
	for entry := range slices.Chunk(data, int(t.entrySize)) {
		var s Segment
		fields := f.fields(entry)
		s.Type = elf.ProgType(fields.word())
		if f.Bits == 64 {
			s.Flags = elf.ProgFlag(fields.word())
		}
		s.Offset = fields.address()
		s.address = fields.address()
		fields.address() // p_paddr
		s.Size = fields.address()
		fields.address() // p_memsz
		if f.Bits == 32 {
			s.Flags = elf.ProgFlag(fields.word())
		}
		segments = append(segments, s)
	}
	return segments, nil
}

// Find returns the first segment of a type.
func (s Segments) Find(kind elf.ProgType) (Segment, bool) {
	i := slices.IndexFunc(s, func(s Segment) bool { return s.Type == kind })
	if i < 0 {
		return Segment{}, false
	}
	return s[i], true
}

// from returns the part of the file that is loaded at an address and after it, or an empty one.
func (s Segments) from(address uint64) Range {
	for _, segment := range s {
		if distance := address - segment.address; segment.Type == elf.PT_LOAD && address >= segment.address && distance < segment.Size {
			return Range{segment.Offset + distance, segment.Size - distance}
		}
	}
	return Range{}
}

// Interpreter returns the runtime linker that a program names, or "". It is lenient, because files
// of debugging information keep the program headers without their content.
func (f *File) Interpreter(segments Segments) string {
	segment, ok := segments.Find(elf.PT_INTERP)
	if !ok {
		return ""
	}
	name, _ := f.text(segment.Range, 0)
	return name
}
