// Package textfile reads text as people save it. Recipes, manifests, transforms and variable
// files all come in through here, so that they agree on encodings, line ends and size.
package textfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"unicode/utf8"
	"unsafe"

	"golang.org/x/text/encoding/unicode"

	"pkgbuild/diag"
)

// MaxSize bounds one text file. A manifest of a million files takes about 400 MB.
const MaxSize = 512 << 20

// Read returns the file's text as [Decode] gives it. The file may be a pipe. If it cannot be
// opened, the error is the one from [os.Open].
func Read(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	return ReadFrom(path, f)
}

// ReadFrom is [Read] for a stream, which errors call name.
func ReadFrom(name string, r io.Reader) (string, error) {
	tooLarge := func() error {
		return diag.Errorf(diag.Position{File: name}, "the file is larger than %d MiB", MaxSize>>20).
			Hintf("Check that this is the file you meant, or split it.")
	}
	var buf bytes.Buffer
	if f, ok := r.(fs.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			if info.Size() > MaxSize {
				return "", tooLarge()
			}
			buf.Grow(int(info.Size()) + bytes.MinRead)
		}
	}
	n, err := buf.ReadFrom(io.LimitReader(r, MaxSize+1))
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return "", diag.Errorf(diag.Position{File: name}, "cannot read the file: %v", err)
	}
	if n > MaxSize {
		return "", tooLarge()
	}
	data, err := decode(name, buf.Bytes())
	return unsafe.String(unsafe.SliceData(data), len(data)), err // nothing else holds the buffer
}

// Decode returns data as UTF-8 with LF line ends and no byte-order mark. It takes UTF-8 and
// UTF-16. Any other encoding is an error, because a code page cannot be guessed.
func Decode(name string, data []byte) (string, error) {
	data, err := decode(name, data)
	return string(data), err
}

func decode(name string, data []byte) ([]byte, error) {
	if order, ok := utf16Order(data); ok {
		decoded, err := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data)
		if err != nil || len(data)%2 != 0 || bytes.ContainsRune(decoded, utf8.RuneError) {
			return nil, diag.Errorf(diag.Position{File: name}, "the file starts as UTF-16 but is damaged").
				Hintf("Save it as UTF-8.")
		}
		data = decoded
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
		if bytes.IndexByte(data, '\n') < 0 { // the line ends of old Macs
			data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
		}
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return nil, diag.Errorf(position(name, data, at), "the file holds a NUL byte, so it is not UTF-8 text").
			Hintf("Check that this is the file you meant, and save it as UTF-8.")
	}
	if !utf8.Valid(data) {
		at := firstInvalid(data)
		return nil, diag.Errorf(position(name, data, at), "byte 0x%02X is not valid UTF-8", data[at]).
			Hintf("The file seems to be in a legacy code page such as Windows-1252. Save it as UTF-8.")
	}
	return data, nil
}

// utf16Order knows UTF-16 by its mark, or by the zero bytes of two leading ASCII characters.
func utf16Order(data []byte) (unicode.Endianness, bool) {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return unicode.BigEndian, true
	case len(data) < 4:
		return unicode.BigEndian, false
	case data[0] != 0 && data[1] == 0 && data[2] != 0 && data[3] == 0:
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, data[0] == 0 && data[1] != 0 && data[2] == 0 && data[3] != 0
}

func firstInvalid(data []byte) int {
	at := 0
	for {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size <= 1 {
			return at
		}
		at += size
	}
}

func position(name string, data []byte, at int) diag.Position {
	before := data[:at]
	return diag.Position{
		File:   name,
		Line:   bytes.Count(before, []byte("\n")) + 1,
		Column: utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:]) + 1,
	}
}
