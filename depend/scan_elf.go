package depend

import (
	stdelf "debug/elf"
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/format/elf"
)

// maxNamedSections bounds the search for sections by their names. Only an object file has more.
const maxNamedSections = 256

// ELF describes a program, library or kernel module.
type ELF struct {
	Arch        string // as variant.arch has it: i386 (for both widths), sparc or aarch64; else ""
	Bits        int    // 32 or 64
	BigEndian   bool
	Linux       bool   // built for Linux, so it cannot run on illumos or Solaris
	System      string // the other system that it shows signs of being built for, Linux included, or ""
	Executable  bool   // a program, as opposed to a library or an object file
	Static      bool   // a program that needs no runtime linker, and is not marked as one for Solaris
	CoreDump    bool
	Interpreter string // the dynamic linker, or ""
	Soname      string
	Needed      []string // libraries and filtees, without the deferred ones
	Filtees     []string // those of Needed that are filtees
	Runpath     []string
	// NoSections means that all this was read through the program headers, which pkgdepend does not do.
	NoSections bool

	NeededVersions  map[string][]string // the symbol versions that it needs of each library
	DefinedVersions []string

	Hardening Hardening
}

// Hardening is what distributions check of the programs and libraries that they ship.
type Hardening struct {
	Loadable        bool // it is mapped by the runtime linker; if not, the rest means nothing
	TextRelocations bool
	ExecutableStack bool
	StackProtector  bool // it checks its stack, or is written in a language that has no use for that
	DebugData       bool
}

func scanELF(content io.ReaderAt, size int64) (*ELF, error) {
	f, err := elf.Open(content, size)
	if err != nil {
		return nil, err
	}
	segments, err := f.Segments()
	if err != nil {
		return nil, err
	}
	sections, err := f.Sections()
	if err != nil {
		return nil, err
	}
	dynamic, err := f.Dynamic(sections, segments)
	if err != nil {
		return nil, err
	}
	e := &ELF{
		Arch: f.Arch(), Bits: f.Bits, BigEndian: f.Data == stdelf.ELFDATA2MSB, CoreDump: f.Type == stdelf.ET_CORE,
		Interpreter: f.Interpreter(segments), NoSections: len(sections.List) == 0,
		Soname: dynamic.Soname, Needed: dynamic.Needed, Filtees: dynamic.Filtees, DefinedVersions: dynamic.DefinedVersions,
	}
	if dynamic.Runpath != "" {
		e.Runpath = strings.Split(dynamic.Runpath, ":")
	}
	for _, v := range dynamic.NeededVersions {
		if e.NeededVersions == nil {
			e.NeededVersions = map[string][]string{}
		}
		e.NeededVersions[v.Library] = append(e.NeededVersions[v.Library], v.Version)
	}
	e.Executable = f.Type == stdelf.ET_EXEC || dynamic.PIE || e.Interpreter != "" && e.Soname == ""
	_, hasInterpreter := segments.Find(stdelf.PT_INTERP)
	e.Static = e.Executable && !hasInterpreter && len(e.Needed) == 0 && f.OSABI != stdelf.ELFOSABI_SOLARIS

	named := namedSections(sections)
	e.System = foreignSystem(f, e, named, f.Notes(sections, segments))
	e.Linux = e.System == linux
	e.Hardening = hardeningOf(f, dynamic, named, segments)
	return e, nil
}

func namedSections(sections elf.Sections) map[string]elf.Section {
	named := map[string]elf.Section{}
	for _, s := range sections.List[:min(len(sections.List), maxNamedSections)] {
		named[sections.Name(s)] = s
	}
	return named
}

func hardeningOf(f *elf.File, dynamic elf.Dynamic, named map[string]elf.Section, segments elf.Segments) Hardening {
	const ptSunwStack stdelf.ProgType = 0x6ffffffb
	_, isGo := named[".go.buildinfo"]
	h := Hardening{
		Loadable:        f.Type == stdelf.ET_EXEC || f.Type == stdelf.ET_DYN,
		TextRelocations: dynamic.TextRelocations,
		StackProtector:  dynamic.StackProtector || isGo,
	}
	i := slices.IndexFunc(segments, func(s elf.Segment) bool { return s.Type == ptSunwStack || s.Type == stdelf.PT_GNU_STACK })
	if i >= 0 {
		h.ExecutableStack = segments[i].Flags&stdelf.PF_X != 0
	} else {
		h.ExecutableStack = f.Type == stdelf.ET_EXEC && f.Bits == 32 // the default of the 32-bit ABIs
	}
	for _, name := range []string{".debug_info", ".zdebug_info", ".stab"} {
		h.DebugData = h.DebugData || named[name].Size > 0
	}
	return h
}
