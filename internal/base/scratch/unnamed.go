package scratch

import (
	"bytes"
	"errors"
	"io"
	"os"
)

// maxUnspilled is how much of a stream ReadAll keeps in memory before it knows the stream's length.
const maxUnspilled = 32 << 20

// ErrTooLarge means that a stream went past its limit.
var ErrTooLarge = errors.New("it is too large")

// Unnamed makes a file that lives as long as it is open. An empty dir means [os.TempDir].
func Unnamed(dir string) (*os.File, error) {
	file, err := os.CreateTemp(dir, "pkgbuild-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// ReadAll reads a stream of at most limit bytes. A long one waits in a file until it has ended, so
// that refusing an endless one costs little memory.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	rest := io.LimitReader(r, limit+1)
	data, err := io.ReadAll(io.LimitReader(rest, maxUnspilled))
	if err == nil && len(data) == maxUnspilled {
		data, err = appendRest(data, rest, limit)
	}
	if err == nil && int64(len(data)) > limit {
		return nil, ErrTooLarge
	}
	return data, err
}

func appendRest(head []byte, rest io.Reader, limit int64) ([]byte, error) {
	file, err := Unnamed("")
	if err != nil { // reading must work where nothing can be written
		return io.ReadAll(io.MultiReader(bytes.NewReader(head), rest))
	}
	defer file.Close()
	size, err := io.Copy(struct{ io.Writer }{file}, rest) // ReadFrom would blame the file for any failure
	if err != nil {
		return nil, err
	}
	size += int64(len(head))
	if size > limit {
		return nil, ErrTooLarge
	}
	data := make([]byte, size)
	copy(data, head)
	_, err = file.ReadAt(data[len(head):], 0)
	return data, err
}
