package depend

import (
	"bytes"
	stdelf "debug/elf"
	"slices"
	"strings"

	"pkgbuild/internal/format/elf"
)

// maxNamedSections bounds the search for the sections below, which linkers put near the start.
const maxNamedSections = 64

// maxNote bounds what is searched of a section that may name the system.
const maxNote = 1 << 20

// isForLinux looks for positive signs of Linux. The OS/ABI field rarely tells: it is 0 in most Linux
// files, and in what Go builds for illumos.
func isForLinux(f *elf.File, e *ELF, sections elf.Sections) bool {
	if f.OSABI == stdelf.ELFOSABI_SOLARIS || strings.HasSuffix(e.Interpreter, "/ld.so.1") && !slices.ContainsFunc(e.Needed, isLinuxLibrary) {
		return false
	}
	if f.OSABI == stdelf.ELFOSABI_LINUX || isLinuxLibrary(e.Interpreter) || slices.ContainsFunc(e.Needed, isLinuxLibrary) {
		return true
	}
	// A static program has only its notes to go by. What cannot be read is no sign.
	for _, s := range sections.List[:min(len(sections.List), maxNamedSections)] {
		var sign string
		switch sections.Name(s) {
		case ".go.buildinfo":
			sign = "\tGOOS=linux\n"
		case ".note.ABI-tag":
			sign = "GNU\x00\x00\x00\x00\x00"
		default:
			continue
		}
		if data, _ := f.Read("note", elf.Range{Offset: s.Offset, Size: min(s.Size, maxNote)}); bytes.Contains(data, []byte(sign)) {
			return true
		}
	}
	return false
}

func isLinuxLibrary(name string) bool {
	return name == "libc.so.6" || name == "libm.so.6" ||
		strings.Contains(name, "ld-linux") || strings.Contains(name, "ld-musl") || strings.HasPrefix(name, "libc.musl")
}
