package watch

import (
	"os"
	"runtime"
	"strings"
	"syscall"
)

// holdsDescriptors says that events come from kqueue(2), which reports only on open files. Watching a folder
// then holds a descriptor for each of its entries.
var holdsDescriptors = runtime.GOOS == "darwin" || strings.HasSuffix(runtime.GOOS, "bsd")

// maxDescriptors leaves most of the system's table, which on macOS may have only 12,288 places, to other programs.
const maxDescriptors = 4096

// descriptorBudget returns how many descriptors watching may hold. A build needs the rest.
func descriptorBudget() int {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		return 0
	}
	return int(min(limit.Cur/2, maxDescriptors))
}

func countEntries(folders map[string]bool) int {
	count := len(folders)
	for dir := range folders {
		entries, _ := os.ReadDir(dir) // one that cannot be read cannot be watched
		count += len(entries)
	}
	return count
}
