package depend

import (
	"bytes"
	stdelf "debug/elf"
	"encoding/binary"
	"io"
	"path"
	"slices"
	"strings"

	"pkgbuild/internal/format/elf"
)

// The other systems that have more than one sign.
const (
	linux   = "Linux"
	freeBSD = "FreeBSD"
	netBSD  = "NetBSD"
	openBSD = "OpenBSD"
)

// maxBuildInfo bounds what is searched of a Go program's record of its build.
const maxBuildInfo = 1 << 20

var (
	systemByABI = map[stdelf.OSABI]string{
		stdelf.ELFOSABI_LINUX: linux, stdelf.ELFOSABI_FREEBSD: freeBSD, stdelf.ELFOSABI_NETBSD: netBSD, stdelf.ELFOSABI_OPENBSD: openBSD,
	}
	systemByGOOS = map[string]string{
		"linux": linux, "android": linux, "freebsd": freeBSD, "netbsd": netBSD, "openbsd": openBSD, "dragonfly": "DragonFly BSD",
	}
	systemByNote = map[string]string{"FreeBSD": freeBSD, "NetBSD": netBSD, "OpenBSD": openBSD, "DragonFly": "DragonFly BSD", "Android": linux}
	// systemByFile knows runtime linkers and C libraries, by globs over their base names.
	systemByFile = [][2]string{
		{"ld-linux*", linux}, {"ld-musl*", linux}, {"ld-uClibc*", linux}, {"ld64.so.[12]", linux}, {"linker", linux}, {"linker64", linux},
		{"lib[cm].so.6", linux}, {"libc.musl*", linux}, {"libpthread.so.0", linux}, {"libdl.so.2", linux},
		{"ld-elf.so.[12]", freeBSD}, {"libc.so.7", freeBSD}, {"ld.elf_so", netBSD}, {"libc.so.12", netBSD}, {"ld.so", openBSD},
	}
)

// foreignSystem looks for positive signs of another system, the surest first. The OS/ABI field rarely
// tells: it is 0 in most Linux files and in what Go builds for illumos, and GNU's linker sets it to
// that of Linux for its extensions, whatever the target.
func foreignSystem(f *elf.File, e *ELF, named map[string]elf.Section, notes []elf.Note) string {
	if f.OSABI == stdelf.ELFOSABI_SOLARIS {
		return ""
	}
	if goos := goosOf(f, named[".go.buildinfo"]); goos != "" {
		return systemByGOOS[goos]
	}
	for _, note := range notes {
		const abiTag, tagOfLinux = 1, 0
		if note.Owner == "GNU" && note.Type == abiTag && note.Word == tagOfLinux {
			return linux
		}
		if system := systemByNote[note.Owner]; system != "" {
			return system
		}
	}
	for _, name := range slices.Concat([]string{e.Interpreter}, e.Needed) {
		for _, known := range systemByFile {
			if matched, _ := path.Match(known[0], path.Base(name)); matched {
				return known[1]
			}
		}
	}
	if path.Base(e.Interpreter) == "ld.so.1" || slices.Contains(e.Needed, "libc.so.1") {
		return ""
	}
	// The C library of musl has no number. Go names ours so too, but only in a program.
	if _, linkedByGNU := named[".gnu.hash"]; linkedByGNU && e.Interpreter == "" && slices.Contains(e.Needed, "libc.so") {
		return linux
	}
	return systemByABI[f.OSABI]
}

func goosOf(f *elf.File, buildInfo elf.Section) string {
	data, _ := f.Read("build information", elf.Range{Offset: buildInfo.Offset, Size: min(buildInfo.Size, maxBuildInfo)})
	_, rest, _ := bytes.Cut(data, []byte("\tGOOS="))
	goos, _, _ := strings.Cut(string(rest[:min(len(rest), 32)]), "\n")
	return goos
}

// looksLikeMachO knows the programs and libraries of macOS. Java's classes have the magic number of a file
// for several architectures, but their version, where that has its count, is far higher.
func looksLikeMachO(head []byte) bool {
	const executable, library, bundle, fewestJavaVersion = 2, 6, 8, 45
	if len(head) < 32 {
		return false
	}
	switch binary.LittleEndian.Uint32(head) {
	case 0xfeedface, 0xfeedfacf:
		return slices.Contains([]uint32{executable, library, bundle}, binary.LittleEndian.Uint32(head[12:]))
	case 0xbebafeca:
		count := binary.BigEndian.Uint32(head[4:])
		return count > 0 && count < fewestJavaVersion
	}
	return false
}

func looksLikePE(head []byte) bool { return len(head) >= 64 && bytes.HasPrefix(head, []byte("MZ")) }

// isForWindows tells a program or library of Windows from the others in its format: those that firmware
// runs, and .NET assemblies, which run anywhere.
func isForWindows(content io.ReaderAt, head []byte) bool {
	const (
		optionalHeader = 24
		subsystem      = optionalHeader + 68
		firstOfEFI     = 10
		runtimeEntry   = 14 * 8 // among the data directories
	)
	var header [optionalHeader + 240]byte
	n, _ := content.ReadAt(header[:], int64(binary.LittleEndian.Uint32(head[0x3c:])))
	if n < len(header) || !bytes.HasPrefix(header[:], []byte("PE\x00\x00")) {
		return false
	}
	directories := optionalHeader + 96
	if is64Bit := binary.LittleEndian.Uint16(header[optionalHeader:]) == 0x20b; is64Bit {
		directories += 16
	}
	isAssembly := binary.LittleEndian.Uint32(header[directories+runtimeEntry:]) != 0
	return binary.LittleEndian.Uint16(header[subsystem:]) < firstOfEFI && !isAssembly
}
