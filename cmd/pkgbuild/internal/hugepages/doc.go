// Package hugepages asks Linux, once imported, to put the first 64 MiB of the heap on huge pages.
//
// Most runs are short, and in a virtual machine the first touch of each 4 KiB page can then cost
// more than the work done on it. Where transparent huge pages are set to "always", Go programs get
// this unasked; this package is for "madvise". It only gives advice: if the kernel or the runtime
// does not act as expected, the program is slower, and no less right. GODEBUG=disablethp=1 turns
// it off, and on other systems it does nothing.
//
// It saves 12% of the processor time of the benchmarks "resolve dependencies" and "solve an
// install". docs/reference/performance.md has the figures.
package hugepages
