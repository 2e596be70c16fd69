package elf

import "iter"

const (
	// maxVersions bounds those that are read of a file. The C++ library defines about sixty.
	maxVersions = 4096

	// The runtime linker starts a program without a version that has one of these flags.
	versionWeak, versionInfo = 0x2, 0x4
)

// NeededVersion is a symbol version that a file cannot be loaded without.
type NeededVersion struct{ Library, Version string }

// chain yields the records of a list, of which each ends in the distance to the next. It stops at one
// that cannot be read.
func (f *File) chain(within Range, start, size uint64) iter.Seq2[uint64, *fields] {
	return func(yield func(uint64, *fields) bool) {
		at := start
		for range maxVersions {
			if at > within.Size || size > within.Size-at {
				return
			}
			record, err := f.Read("versions", Range{within.Offset + at, size})
			if err != nil || !yield(at, f.fields(record)) {
				return
			}
			next := f.order.Uint32(record[size-4:])
			if next == 0 {
				return
			}
			at += uint64(next)
		}
	}
}

func (f *File) neededVersions(t dynamicTable) []NeededVersion {
	const recordSize = 16
	var needed []NeededVersion
	seen := 0
	for at, need := range f.chain(t.versionNeeds, 0, recordSize) {
		need.half() // vn_version
		need.half() // vn_cnt
		library := f.shortText(t.names, need.word())
		for _, aux := range f.chain(t.versionNeeds, at+uint64(need.word()), recordSize) {
			aux.word() // vna_hash
			flags := aux.half()
			aux.half() // vna_other
			if name := f.shortText(t.names, aux.word()); name != "" && flags&(versionWeak|versionInfo) == 0 {
				needed = append(needed, NeededVersion{library, name})
			}
			seen++
			if seen == maxVersions {
				return needed
			}
		}
	}
	return needed
}

func (f *File) definedVersions(t dynamicTable) []string {
	const recordSize, auxSize = 20, 8
	var defined []string
	for at, definition := range f.chain(t.versionDefs, 0, recordSize) {
		definition.take(12) // vd_version, vd_flags, vd_ndx, vd_cnt and vd_hash
		// The first name is the version's own, and any others are of those that it inherits.
		for _, aux := range f.chain(t.versionDefs, at+uint64(definition.word()), auxSize) {
			defined = append(defined, f.shortText(t.names, aux.word()))
			break
		}
	}
	return defined
}
