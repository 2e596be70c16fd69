package elf

import (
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
}

type dynamicEntry struct {
	tag   elf.DynTag
	value uint64
}

// Dynamic reads the dynamic table. A static file has the zero value.
func (f *File) Dynamic(sections Sections) (Dynamic, error) {
	place, names, err := sections.linked(elf.SHT_DYNAMIC, "dynamic section")
	if err != nil {
		return Dynamic{}, err
	}
	entries, err := f.dynamicEntries(place)
	if err != nil {
		return Dynamic{}, err
	}
	var d Dynamic
	d.Needed, err = f.needed(entries, names)
	if err != nil {
		return Dynamic{}, err
	}
	texts := map[elf.DynTag]string{}
	for _, tag := range []elf.DynTag{elf.DT_SONAME, elf.DT_RPATH, elf.DT_RUNPATH} {
		at, ok := last(entries, tag)
		if !ok {
			continue
		}
		texts[tag], err = f.text(names, at)
		if err != nil {
			return Dynamic{}, err
		}
	}
	d.Soname = texts[elf.DT_SONAME]
	d.Runpath = cmp.Or(texts[elf.DT_RUNPATH], texts[elf.DT_RPATH])
	return d, nil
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

// last returns the value of the last entry with a tag, which is the one that counts.
func last(entries []dynamicEntry, tag elf.DynTag) (uint64, bool) {
	for _, entry := range slices.Backward(entries) {
		if entry.tag == tag {
			return entry.value, true
		}
	}
	return 0, false
}

func (f *File) needed(entries []dynamicEntry, names Range) ([]string, error) {
	var needed []string
	room := maxNeededBytes
	for i, entry := range entries {
		if entry.tag != elf.DT_NEEDED && entry.tag != elf.DT_FILTER && entry.tag != dtSunwFilter {
			continue
		}
		if i > 0 && entries[i-1].tag == elf.DT_POSFLAG_1 && entries[i-1].value&posflagDeferred != 0 {
			continue
		}
		if len(needed) == maxNeeded {
			return nil, malformedf("it needs more than %d libraries", maxNeeded)
		}
		name, err := f.text(names, entry.value)
		if err != nil {
			return nil, err
		}
		room -= len(name)
		if room < 0 {
			return nil, malformedf("the names of its libraries come to more than %d MiB", maxNeededBytes>>20)
		}
		needed = append(needed, name)
	}
	return needed, nil
}
