package confine

import (
	"errors"
	"os"
	"testing"
)

func TestAddresses(t *testing.T) {
	b := New("https://example.com/repo/", "s3://bucket?endpoint=a")
	for address, allowed := range map[string]bool{
		"https://example.com/repo":           true,
		"https://example.com/repo/core/":     true,
		"s3://bucket?endpoint=a":             true,
		"https://example.com/repository":     false,
		"https://example.com/repo/../other":  false,
		"https://example.com/repo/%2e%2e/x":  false,
		"https://example.com.example.org/":   false,
		"http://example.com/repo":            false,
		"s3://bucket?endpoint=a/&endpoint=b": false,
	} {
		if err := b.CheckStore(address); (err == nil) != allowed {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestPaths(t *testing.T) {
	t.Chdir(t.TempDir())
	err := errors.Join(os.MkdirAll("in/sub", 0o755), os.MkdirAll("inner/deep", 0o755),
		os.Symlink("../inner/deep", "in/out"), os.Symlink("loop", "in/loop"), os.Symlink("in", "alias"))
	if err != nil {
		t.Fatal(err)
	}
	b := New("alias")
	for name, want := range map[string]error{
		"in": nil, "in/sub/new/file": nil, "alias/sub/..": nil, "in/loop": nil,
		"inner": ErrOutside, "in/..": ErrOutside, "in/out/new": ErrOutside, "in/out/../x": ErrOutside, "in/absent/../../x": ErrOutside,
	} {
		if err := b.Check(name); !errors.Is(err, want) {
			t.Errorf("%s gives %v, want %v", name, err, want)
		}
	}
}
