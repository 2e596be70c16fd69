package diskspace

import "golang.org/x/sys/unix"

func freeBytes(path string) (forAll, forRoot uint64, _ error) {
	var info unix.Statvfs_t
	err := unix.Statvfs(path, &info)
	return info.Bavail * info.Frsize, info.Bfree * info.Frsize, err
}
