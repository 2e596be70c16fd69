package atomicfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestReplacesAllOrNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ second, want string }{{path + ".d/absent", "old"}, {"", "new"}} {
		err := WriteAll(io.Discard, Output{path, strings.NewReader("new")}, Output{c.second, strings.NewReader("x")})
		got, _ := os.ReadFile(path)
		info, statErr := os.Stat(path)
		if string(got) != c.want || (err == nil) != (c.second == "") || statErr != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("with %q: %q, %v, %v", c.second, got, err, info)
		}
	}
}

func TestWritesThroughADescriptor(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if err := WriteAll(io.Discard, Output{fmt.Sprint("/dev/fd/", f.Fd()), strings.NewReader("text")}); err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(io.NewSectionReader(f, 0, 10)); string(got) != "text" {
		t.Errorf("the open file holds %q, %v", got, err)
	}
}
