package hugepages

// Only these imports: with any more, the libraries that fill the heap would be initialised first.
import (
	"syscall"
	"unsafe"
)

const (
	hugePage     = 2 << 20
	heapStep     = 4 << 20  // the runtime maps the heap in steps of this size
	advised      = 64 << 20 // a power of two, as stacks are
	madvCollapse = 25       // Linux 6.1
)

var (
	first *[64 << 10]byte // marks where the heap now ends
	never *[advised / 2]byte
)

func init() {
	if isDisabled() {
		return
	}
	first = new([64 << 10]byte)
	here := uintptr(unsafe.Pointer(first))
	done := make(chan struct{})
	go mapHeap(done)
	<-done
	madvise(here&^(heapStep-1), heapStep+advised, syscall.MADV_HUGEPAGE)
	madvise(here&^(hugePage-1), hugePage, madvCollapse) // advice is too late for a page in use
}

// mapHeap makes the runtime map more heap, which must be done before it can take advice. The call
// that is never made gives it a huge stack, which comes from the heap, stays untouched, and is free
// again as soon as the goroutine ends. Freeing a slice of that size would take a collection.
func mapHeap(done chan<- struct{}) {
	if never != nil {
		take(*never)
	}
	close(done)
}

//go:noinline
func take([advised / 2]byte) {}

func madvise(address, length, advice uintptr) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, address, length, advice)
}

func isDisabled() bool {
	const setting = "disablethp=1"
	for debug, _ := syscall.Getenv("GODEBUG"); len(debug) >= len(setting); debug = debug[1:] {
		if debug[:len(setting)] == setting {
			return true
		}
	}
	return false
}
