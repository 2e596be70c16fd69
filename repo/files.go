package repo

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/wording"
)

// Repositories are read by other users, such as a depot's, so modes do not follow the umask.
const (
	fileMode = 0o644
	dirMode  = 0o755
)

func openDescriptor(path string, flags int) (int, error) {
	for {
		fd, err := unix.Open(path, flags|unix.O_CLOEXEC, fileMode)
		if err == nil {
			return fd, nil
		}
		if !errors.Is(err, unix.EINTR) {
			return -1, &fs.PathError{Op: "open", Path: path, Err: err}
		}
	}
}

// openRaw is os.OpenFile without the five system calls that offer a file to the network poller.
func openRaw(path string, flags int) (*os.File, error) {
	fd, err := openDescriptor(path, flags)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), path), nil
}

func openFile(path string) (*os.File, error) { return openRaw(path, unix.O_RDONLY) }

// readFile reads a plain file of at most limit bytes. It makes the fewest system calls that it can,
// since rebuilding a catalog does little else.
func readFile(path string, limit int64) ([]byte, error) {
	fd, err := openDescriptor(path, unix.O_RDONLY|unix.O_NONBLOCK) // a pipe must not hang it
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd) //nolint:errcheck // only read
	var info unix.Stat_t
	err = unix.Fstat(fd, &info)
	if err == nil && (info.Size > limit || info.Mode&unix.S_IFMT != unix.S_IFREG) {
		err = fmt.Errorf("not a plain file of at most %d MiB", limit>>20)
	}
	if err != nil {
		return nil, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	data := make([]byte, info.Size)
	for rest := data; len(rest) > 0; {
		n, err := unix.Read(fd, rest)
		switch {
		case errors.Is(err, unix.EINTR):
		case n <= 0:
			return nil, &fs.PathError{Op: "read", Path: path, Err: cmp.Or(err, io.ErrUnexpectedEOF)}
		default:
			rest = rest[n:]
		}
	}
	return data, nil
}

func writeFile(path string, data []byte) error {
	file, err := openRaw(path, unix.O_WRONLY|unix.O_CREAT|unix.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, ensureMode(path, fileMode), file.Close())
}

// ensureMode gives a new file the permissions that the umask took. It adds to the mode rather than
// setting it, which keeps what a folder shared by a group passes on.
func ensureMode(path string, mode fs.FileMode) error {
	info, err := os.Stat(path)
	if err != nil || info.Mode()&mode == mode {
		return err
	}
	return os.Chmod(path, info.Mode()|mode)
}

// makeDir makes one folder, unless it exists.
func makeDir(path string) error {
	err := os.Mkdir(path, dirMode)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return ensureMode(path, dirMode)
}

// linkOrCopy gives a file that never changes a second name.
func linkOrCopy(from, to string) error {
	err := atomicfile.Link(from, to)
	if err == nil || errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := copyFile(from, to); err != nil {
		return err
	}
	return atomicfile.SyncDir(to)
}

func copyFile(from, to string) error {
	source, err := openFile(from)
	if err != nil {
		return err
	}
	defer source.Close()
	return copyToNewFile(to, source)
}

func copyToNewFile(path string, source io.Reader) error {
	file, err := openRaw(path, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, source)
	return errors.Join(err, ensureMode(path, fileMode), file.Close())
}

func readNames(dir string) ([]string, error) {
	file, err := openRaw(dir, unix.O_RDONLY|unix.O_DIRECTORY)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Readdirnames(-1)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func isSymlink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&fs.ModeSymlink != 0
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// absent returns an error that wraps [fs.ErrNotExist], and has its own message.
func absent(message string) error { return wording.Newf(fs.ErrNotExist, "%s", message) }
