//go:build !linux

package watch

// isRemote cannot tell here; users of network file systems ask for polling.
func isRemote(string) bool { return false }
