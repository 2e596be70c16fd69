package hugepages

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

var block []byte

// A Go release that grows its heap another way would only make us slower, so nothing else would notice.
func TestNewMemoryIsAdvised(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil || isDisabled() {
		t.Skip("no transparent huge pages")
	}
	block = make([]byte, advised/2)
	address := uintptr(unsafe.Pointer(&block[len(block)-1]))
	mappings, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	var inside bool
	for line := range strings.Lines(string(mappings)) {
		var from, to uintptr
		if n, _ := fmt.Sscanf(line, "%x-%x", &from, &to); n == 2 {
			inside = from <= address && address < to
		} else if inside && strings.HasPrefix(line, "VmFlags:") && slices.Contains(strings.Fields(line), "hg") {
			return
		}
	}
	t.Errorf("the heap at %#x is not advised", address)
}

func TestGoSettingDisables(t *testing.T) {
	for debug, want := range map[string]bool{"": false, "disablethp=0": false, "disablethp=1": true, "a=1,disablethp=1,b=2": true} {
		t.Setenv("GODEBUG", debug)
		if isDisabled() != want {
			t.Errorf("GODEBUG=%s: disabled is not %v", debug, want)
		}
	}
}
