package elf

import (
	"bytes"
	"debug/elf"
)

// These bound the search for notes, which are few and short.
const (
	maxNoteTables = 64
	maxNoteBytes  = 64 << 10
)

// Note is an entry of a note section or segment.
type Note struct {
	Owner string
	Type  uint32
	Word  uint32 // the first of its content, or 0
}

// Notes returns those that can be read.
func (f *File) Notes(sections Sections, segments Segments) []Note {
	var tables []Range
	for _, s := range sections.List {
		if s.Type == elf.SHT_NOTE {
			tables = append(tables, s.Range)
		}
	}
	for _, s := range segments {
		if s.Type == elf.PT_NOTE {
			tables = append(tables, s.Range)
		}
	}
	var notes []Note
	for _, table := range tables[:min(len(tables), maxNoteTables)] {
		data, _ := f.Read("notes", Range{table.Offset, min(table.Size, maxNoteBytes)})
		notes = append(notes, f.parseNotes(data)...)
	}
	return notes
}

func (f *File) parseNotes(data []byte) []Note {
	const headerSize = 12
	padded := func(size uint32) int { return int(min(uint64(size)+3, maxNoteBytes+3) &^ 3) }
	var notes []Note
	for fields := f.fields(data); len(fields.rest) >= headerSize; {
		nameSize := padded(fields.word())
		contentSize := padded(fields.word())
		note := Note{Type: fields.word()}
		if nameSize+contentSize > len(fields.rest) {
			break
		}
		note.Owner = string(bytes.TrimRight(fields.take(nameSize), "\x00"))
		if content := fields.take(contentSize); len(content) >= 4 {
			note.Word = f.order.Uint32(content)
		}
		notes = append(notes, note)
	}
	return notes
}
