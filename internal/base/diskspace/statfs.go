//go:build !solaris

package diskspace

import "golang.org/x/sys/unix"

func freeBytes(path string) (forAll, forRoot uint64, _ error) {
	var info unix.Statfs_t
	err := unix.Statfs(path, &info)
	return info.Bavail * uint64(info.Bsize), info.Bfree * uint64(info.Bsize), err
}
