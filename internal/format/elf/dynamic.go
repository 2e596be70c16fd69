package elf

import (
	"bytes"
	"cmp"
	"debug/elf"
	"slices"
)

const (
	maxNeeded      = 4096    // libraries that one file needs
	maxNeededBytes = 4 << 20 // their names together, since many entries can share one long name

	posflagDeferred = 4 // in the value of DT_POSFLAG_1
)

const dtSunwFilter elf.DynTag = 0x6000000f

// Dynamic is what the dynamic table tells the runtime linker.
type Dynamic struct {
	Soname  string
	Runpath string   // directories, joined by colons
	Needed  []string // libraries and filtees, without the deferred ones
	Filtees []string // those of Needed that are filtees, each of which may be a list

	NeededVersions  []NeededVersion
	DefinedVersions []string

	PIE             bool // a program, though its type is that of a library
	TextRelocations bool
	StackProtector  bool // it names the symbols that check the stack
}

// dynamicTable is the entries, with the places that they refer to. A place that is not known is empty.
type dynamicTable struct {
	entries                          []dynamicEntry
	names, versionNeeds, versionDefs Range
}

type dynamicEntry struct {
	tag   elf.DynTag
	value uint64
}

// Dynamic reads the dynamic table. A static file has the zero value.
//
// It goes by the sections where there are any, since a kernel module has no program headers, and a file
// of debugging information has them without their content. The runtime linker needs no sections.
func (f *File) Dynamic(sections Sections, segments Segments) (Dynamic, error) {
	var t dynamicTable
	var err error
	if len(sections.List) > 0 {
		t, err = f.dynamicFromSections(sections)
	} else {
		t, err = f.dynamicFromSegments(segments)
	}
	if err != nil || len(t.entries) == 0 {
		return Dynamic{}, err
	}
	var d Dynamic
	d.Needed, d.Filtees, err = f.needed(t)
	if err != nil {
		return Dynamic{}, err
	}
	texts := map[elf.DynTag]string{}
	for _, tag := range []elf.DynTag{elf.DT_SONAME, elf.DT_RPATH, elf.DT_RUNPATH} {
		at, ok := t.lookup(tag)
		if !ok {
			continue
		}
		texts[tag], err = f.text(t.names, at)
		if err != nil {
			return Dynamic{}, err
		}
	}
	d.Soname = texts[elf.DT_SONAME]
	d.Runpath = cmp.Or(texts[elf.DT_RUNPATH], texts[elf.DT_RPATH])
	d.NeededVersions = f.neededVersions(t)
	d.DefinedVersions = f.definedVersions(t)

	_, hasTextRel := t.lookup(elf.DT_TEXTREL)
	d.TextRelocations = hasTextRel || elf.DynFlag(t.value(elf.DT_FLAGS))&elf.DF_TEXTREL != 0
	d.PIE = elf.DynFlag1(t.value(elf.DT_FLAGS_1))&elf.DF_1_PIE != 0
	names, _ := f.Read("string table", t.names) // one that is too large is taken to lack them
	d.StackProtector = bytes.Contains(names, []byte("__stack_chk_"))
	return d, nil
}

func (f *File) dynamicFromSections(sections Sections) (dynamicTable, error) {
	place, names, err := sections.linked(elf.SHT_DYNAMIC, "dynamic section")
	if err != nil {
		return dynamicTable{}, err
	}
	t := dynamicTable{names: names}
	// Solaris and GNU have the same numbers for these. They only refine a need, so a fault in them is none.
	t.versionNeeds, _, _ = sections.linked(elf.SHT_GNU_VERNEED, "")
	t.versionDefs, _, _ = sections.linked(elf.SHT_GNU_VERDEF, "")
	t.entries, err = f.dynamicEntries(place)
	return t, err
}

func (f *File) dynamicFromSegments(segments Segments) (dynamicTable, error) {
	segment, _ := segments.Find(elf.PT_DYNAMIC)
	entries, err := f.dynamicEntries(segment.Range)
	if err != nil {
		return dynamicTable{}, err
	}
	if end := slices.IndexFunc(entries, func(e dynamicEntry) bool { return e.tag == elf.DT_NULL }); end >= 0 {
		entries = entries[:end]
	}
	t := dynamicTable{entries: entries}
	place := func(tag elf.DynTag) Range {
		address, ok := t.lookup(tag)
		if !ok {
			return Range{}
		}
		return segments.from(address)
	}
	t.names = place(elf.DT_STRTAB)
	if size, ok := t.lookup(elf.DT_STRSZ); ok {
		t.names.Size = min(t.names.Size, size)
	}
	t.versionNeeds = place(elf.DT_VERNEED)
	t.versionDefs = place(elf.DT_VERDEF)
	return t, nil
}

func (f *File) dynamicEntries(place Range) ([]dynamicEntry, error) {
	data, err := f.Read("dynamic section", place)
	if err != nil {
		return nil, err
	}
	var entries []dynamicEntry
	for fields := f.fields(data); len(fields.rest) >= 2*f.width; {
		tag := elf.DynTag(fields.address())
		entries = append(entries, dynamicEntry{tag, fields.address()})
	}
	return entries, nil
}

// lookup returns the value of the last entry with a tag, which is the one that counts.
func (t dynamicTable) lookup(tag elf.DynTag) (uint64, bool) {
	for _, entry := range slices.Backward(t.entries) {
		if entry.tag == tag {
			return entry.value, true
		}
	}
	return 0, false
}

func (t dynamicTable) value(tag elf.DynTag) uint64 {
	value, _ := t.lookup(tag)
	return value
}

func (f *File) needed(t dynamicTable) (needed, filtees []string, _ error) {
	room := maxNeededBytes
	for i, entry := range t.entries {
		isFiltee := entry.tag == elf.DT_FILTER || entry.tag == dtSunwFilter
		if entry.tag != elf.DT_NEEDED && !isFiltee {
			continue
		}
		if i > 0 && t.entries[i-1].tag == elf.DT_POSFLAG_1 && t.entries[i-1].value&posflagDeferred != 0 {
			continue
		}
		if len(needed) == maxNeeded {
			return nil, nil, malformedf("it needs more than %d libraries", maxNeeded)
		}
		name, err := f.text(t.names, entry.value)
		if err != nil {
			return nil, nil, err
		}
		room -= len(name)
		if room < 0 {
			return nil, nil, malformedf("the names of its libraries come to more than %d MiB", maxNeededBytes>>20)
		}
		needed = append(needed, name)
		if isFiltee {
			filtees = append(filtees, name)
		}
	}
	return needed, filtees, nil
}
