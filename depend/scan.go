package depend

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/format/elf"
	"pkgbuild/internal/format/smf"
)

const (
	headSize = 512
	// maxScanned bounds what is read of a Python script.
	maxScanned = 64 << 20
	// maxInterpreterLine is four times what illumos accepts.
	maxInterpreterLine = 4096
)

// Facts is all that a payload's content says. At most one field is set. It holds only plain
// values, so that it can be cached.
type Facts struct {
	ELF      *ELF
	Script   *Script
	SMF      *SMF
	Bytecode *Bytecode
	// Foreign names the system of a program or library that is not ELF: macOS or Windows.
	Foreign string
	// MarkedScript is a script with a byte-order mark before its "#!", which the kernel then does not see.
	MarkedScript bool
	// BadELF and BadXML say what is wrong with content that starts like ELF or XML, and is not.
	BadELF, BadXML string
}

// Script describes a file that starts with "#!".
type Script struct {
	Line        string   // the first line, without "#!"; of one longer than 4,096 bytes, one byte more
	Interpreter string   // the first word of Line, or ""
	Imports     []Import // only if Line mentions python
	BadPython   string   // why Imports is incomplete, or ""
}

// Bytecode is the header of a .pyc file.
type Bytecode struct {
	Magic uint16 // tells the version of Python
	Flags uint32 // bit 0: it records the source's hash, and no time or size; bit 1: that is checked
	// SourceTime is the source's mtime in seconds, and SourceSize its size, or 0 before Python 3.3.
	SourceTime, SourceSize uint32
}

// formatError means that the content is at fault, and not the reading of it.
type formatError string

func (e formatError) Error() string { return string(e) }

func malformedf(format string, args ...any) error { return formatError(fmt.Sprintf(format, args...)) }

// Interesting reports whether [Scan] could find anything in the file at path that starts with
// head, which is up to its first 512 bytes.
func Interesting(path string, head []byte) bool {
	if smf.LooksLikeXML(head) {
		return strings.HasSuffix(path, ".xml") || strings.Contains(path, "svc/manifest/") ||
			bytes.Contains(head, []byte("service_bundle"))
	}
	return elf.HasMagic(head) || looksLikeScript(head) || scanBytecode(head) != nil ||
		looksLikeMarkedScript(head) || looksLikeMachO(head) || looksLikePE(head)
}

// Scan returns what the content says, or nil if it says nothing. It fails only if the content
// cannot be read: whether malformed content is a mistake depends on where it is delivered.
func Scan(content io.ReaderAt, size int64) (*Facts, error) {
	head, err := readStart(content, min(size, headSize))
	if err != nil {
		return nil, err
	}
	var facts Facts
	switch {
	case elf.HasMagic(head):
		facts.ELF, err = scanELF(content, size)
	case looksLikeScript(head):
		facts.Script, err = scanScript(content, size)
	case looksLikeMarkedScript(head):
		facts.MarkedScript = true
	case looksLikeMachO(head):
		facts.Foreign = "macOS"
	case looksLikePE(head) && isForWindows(content, head):
		facts.Foreign = "Windows"
	case smf.LooksLikeXML(head):
		facts.SMF, err = scanSMF(content, size)
	default:
		facts.Bytecode = scanBytecode(head)
	}
	if cause, ok := errors.AsType[elf.FormatError](err); ok {
		return &Facts{BadELF: string(cause)}, nil
	}
	if cause, ok := errors.AsType[formatError](err); ok {
		return &Facts{BadXML: string(cause)}, nil
	}
	if err != nil || facts == (Facts{}) {
		return nil, err
	}
	return &facts, nil
}

func looksLikeScript(head []byte) bool { return bytes.HasPrefix(head, []byte("#!")) }

func looksLikeMarkedScript(head []byte) bool {
	return slices.ContainsFunc([]string{"\xef\xbb\xbf#!", "\xff\xfe#\x00!\x00", "\xfe\xff\x00#\x00!"}, func(start string) bool {
		return bytes.HasPrefix(head, []byte(start))
	})
}

func readStart(content io.ReaderAt, size int64) ([]byte, error) {
	data := make([]byte, size)
	if n, err := content.ReadAt(data, 0); n < len(data) {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return nil, err
	}
	return data, nil
}

func scanScript(content io.ReaderAt, size int64) (*Script, error) {
	start, err := readStart(content, min(size, maxInterpreterLine+int64(len("#!\n"))))
	if err != nil {
		return nil, err
	}
	line, _, _ := bytes.Cut(start[2:], []byte("\n"))
	script := &Script{Line: string(line)}
	if words := strings.Fields(script.Line); len(words) > 0 {
		script.Interpreter = words[0]
	}
	if !strings.Contains(script.Line, "python") {
		return script, nil
	}
	if size > maxScanned {
		script.BadPython = fmt.Sprintf("it is larger than %d MiB", maxScanned>>20)
		return script, nil
	}
	text, err := readStart(content, size)
	if err != nil {
		return nil, err
	}
	script.Imports, err = scanImports(string(text))
	if err != nil {
		script.BadPython = err.Error()
	}
	return script, nil
}

func scanBytecode(head []byte) *Bytecode {
	// The first magic numbers of Python 3.0, 3.3 (which added the size), 3.7 (the flags) and 2.4.
	const python3, withSize, withFlags, python2 = 3000, 3210, 3392, 62041
	if len(head) < 16 || head[2] != '\r' || head[3] != '\n' {
		return nil
	}
	word := func(i int) uint32 { return binary.LittleEndian.Uint32(head[4*i:]) }
	b := &Bytecode{Magic: binary.LittleEndian.Uint16(head)}
	switch {
	case b.Magic >= withFlags && b.Magic < python3+1000:
		b.Flags = word(1)
		if b.Flags&1 == 0 {
			b.SourceTime = word(2)
			b.SourceSize = word(3)
		}
	case b.Magic >= withSize && b.Magic < withFlags:
		b.SourceTime = word(1)
		b.SourceSize = word(2)
	case b.Magic >= python3 && b.Magic < withSize, b.Magic >= python2 && b.Magic < python2+200:
		b.SourceTime = word(1)
	default:
		return nil
	}
	return b
}
