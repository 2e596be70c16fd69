//go:build !linux

package confine

import "slices"

// isKernel reports whether a path is where illumos, Solaris or macOS shows the state of the kernel or of processes.
func isKernel(path string) bool {
	mounts := []string{"/proc", "/dev/fd", "/devices", "/system/contract", "/system/object", "/etc/mnttab"}
	return slices.ContainsFunc(mounts, func(mount string) bool { return isWithin(mount, path) })
}
