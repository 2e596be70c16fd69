package atomicfile

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"

	"pkgbuild/internal/base/parallel"
)

// syncsAtOnce lets a file system join several waits for the disk into one.
const syncsAtOnce = 16

// SyncEach makes files and folders durable, and passes over those that are gone.
//
// On macOS, fsync(2) only hands the data to the drive, and [os.File.Sync] also makes the drive empty its
// cache, which is slow. By fcntl(2), that covers all that was handed to the drive before. So each file
// gets the first, and one on each device the second.
func SyncEach(paths []string) error {
	var oneOnEachDevice sync.Map
	err := parallel.Each(context.Background(), len(paths), syncsAtOnce, func(_ context.Context, i int) error {
		device, err := handToDrive(paths[i])
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		oneOnEachDevice.Store(device, paths[i])
		return err
	})
	if err != nil || runtime.GOOS != "darwin" {
		return err
	}
	for _, path := range oneOnEachDevice.Range {
		if err := SyncDir(path.(string)); err != nil {
			return err
		}
	}
	return nil
}

func handToDrive(path string) (device uint64, _ error) {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return 0, err
	}
	return deviceOf(info), Call{Op: OpSync, Path: path}.do(func() error {
		for {
			if err := unix.Fsync(int(file.Fd())); !errors.Is(err, unix.EINTR) {
				return os.NewSyscallError("fsync "+path, err)
			}
		}
	})
}

// syncTree is [SyncEach] for a folder and all below it. What this user cannot open is left to sync(2).
func syncTree(dir string) error {
	var paths []string
	unreadable := false
	// The final slash makes WalkDir follow the folder if it is a symbolic link.
	err := filepath.WalkDir(dir+"/", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission):
		case err != nil:
			return err
		case !entry.IsDir() && !entry.Type().IsRegular():
		case errors.Is(unix.Access(path, unix.R_OK), fs.ErrPermission):
			unreadable = true
		default:
			paths = append(paths, path)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if unreadable {
		unix.Sync()
	}
	return SyncEach(paths)
}
