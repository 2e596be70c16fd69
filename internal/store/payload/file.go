package payload

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// ErrChanged means that a file was written to between being found and being read to its end.
var ErrChanged = errors.New("the file changed while it was being read")

// Stamp is what the file system says of a file's content without reading it.
type Stamp struct {
	Device, Inode     uint64
	Size              int64
	Modified, Changed int64 // mtime and ctime, in nanoseconds
}

// StampOf returns the stamp in the result of a stat call.
func StampOf(info fs.FileInfo) Stamp {
	s := Stamp{Size: info.Size(), Modified: info.ModTime().UnixNano()}
	if st, ok := info.Sys().(*syscall.Stat_t); ok {
		s.Device = uint64(st.Dev) //nolint:unconvert // Dev is narrower on darwin
		s.Inode = st.Ino
		s.Changed = changeTime(st)
	}
	return s
}

// File is content to be packaged.
type File struct {
	Name       string      // the path on disk or, with Data, a name for messages
	Data       io.ReaderAt // set for content that is no file of its own
	Stamp      Stamp       // with Data, only Size and Modified
	Executable bool
}

// Stat describes the regular file at path, following links.
func Stat(path string) (*File, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	return &File{Name: path, Stamp: StampOf(info), Executable: info.Mode()&0o111 != 0}, nil
}

// read calls use with the content, and fails if the file is not as it was found.
func (f *File) read(use func(io.ReaderAt) error) error {
	if f.Data != nil {
		return use(f.Data)
	}
	// O_NONBLOCK: a fifo that has taken the file's place must not hang the build.
	opened, err := os.OpenFile(f.Name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: %w", f.Name, ErrChanged)
	}
	if err != nil {
		return err
	}
	defer opened.Close()
	err = use(opened)
	info, statErr := opened.Stat()
	if statErr != nil || StampOf(info) != f.Stamp || errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: %w", f.Name, ErrChanged)
	}
	return err
}

// readFull fills p from r at offset. Reaching the end early is io.EOF.
func readFull(r io.ReaderAt, p []byte, offset int64) error {
	if n, err := r.ReadAt(p, offset); n < len(p) {
		return err
	}
	return nil
}
