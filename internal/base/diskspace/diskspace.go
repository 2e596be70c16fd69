// Package diskspace says how much room a file system has left.
package diskspace

import (
	"io/fs"
	"os"
)

// Available returns how many more bytes this process may store on the file system of a path.
func Available(path string) (int64, error) {
	forAll, forRoot, err := freeBytes(path)
	if err != nil {
		return 0, &fs.PathError{Op: "statfs", Path: path, Err: err}
	}
	if os.Geteuid() == 0 {
		return int64(forRoot), nil
	}
	return int64(forAll), nil
}
