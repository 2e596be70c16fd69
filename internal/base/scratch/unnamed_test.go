package scratch

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestReadAll(t *testing.T) {
	text, dir := bytes.Repeat([]byte("seven b"), maxUnspilled/7+2), t.TempDir()
	for _, temp := range []string{dir, filepath.Join(dir, "absent")} {
		t.Setenv("TMPDIR", temp)
		for _, size := range []int64{1, maxUnspilled, int64(len(text))} {
			if got, err := ReadAll(bytes.NewReader(text[:size]), size); err != nil || !bytes.Equal(got, text[:size]) {
				t.Errorf("got %d of %d bytes, %v", len(got), size, err)
			}
			if _, err := ReadAll(bytes.NewReader(text[:size]), size-1); !errors.Is(err, ErrTooLarge) {
				t.Errorf("%d bytes, one too many: %v", size, err)
			}
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestRefusingAnEndlessStreamCostsLittleMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := ReadAll(endless{}, 8*maxUnspilled)
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrTooLarge) || used > 6*maxUnspilled {
		t.Errorf("got %v after allocating %d MiB", err, used>>20)
	}
}
