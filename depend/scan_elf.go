package depend

import (
	stdelf "debug/elf"
	"io"
	"strings"

	"pkgbuild/internal/format/elf"
)

// ELF describes a program, library or kernel module.
type ELF struct {
	Arch        string // as variant.arch has it: i386 (for both widths), sparc or aarch64; else ""
	Bits        int    // 32 or 64
	Linux       bool   // built for Linux, so it cannot run on illumos or Solaris
	Executable  bool   // a program, as opposed to a library or an object file
	Interpreter string // the dynamic linker, or ""
	Soname      string
	Needed      []string // libraries and filtees, without the deferred ones
	Runpath     []string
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
	dynamic, err := f.Dynamic(sections)
	if err != nil {
		return nil, err
	}
	e := &ELF{Arch: f.Arch(), Bits: f.Bits, Interpreter: f.Interpreter(segments), Soname: dynamic.Soname, Needed: dynamic.Needed}
	if dynamic.Runpath != "" {
		e.Runpath = strings.Split(dynamic.Runpath, ":")
	}
	e.Executable = f.Type == stdelf.ET_EXEC || e.Interpreter != "" && e.Soname == ""
	e.Linux = isForLinux(f, e, sections)
	return e, nil
}
