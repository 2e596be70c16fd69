package payload

import (
	"bytes"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func TestOnlyWhatCannotShrinkIsSpared(t *testing.T) {
	for name, c := range map[string]struct {
		content []byte
		looks   bool
		percent int // of its size, at most
	}{
		"text":                 {text(300_000), false, 30},
		"noise":                {noise(300_000), true, 101},
		"too short to judge":   {noise(4000), false, 101},
		"noise that repeats":   {bytes.Repeat(noise(20_001), 15), true, 8},
		"blocks of both kinds": {slices.Concat(noise(blockSize), text(blockSize), noise(blockSize/2)), false, 72},
	} {
		t.Run(name, func(t *testing.T) {
			if got := looksCompressed(c.content); got != c.looks {
				t.Errorf("looks compressed: got %v", got)
			}
			stored := Compress(c.content)
			if got := 100 * len(stored) / len(c.content); got > c.percent {
				t.Errorf("stored in %d%% of its size, want at most %d%%", got, c.percent)
			}
			if !bytes.Equal(inflate(t, stored), c.content) {
				t.Error("it does not read back")
			}
		})
	}
}

func TestTinyPayloadsShrink(t *testing.T) {
	const framing = len(gzipHeader) + 8
	for content, want := range map[string]int{"": 2, "port=80\n": 10, strings.Repeat("#", 100): 6} {
		stored := Compress([]byte(content))
		if got := len(stored) - framing; got > want {
			t.Errorf("%q takes %d bytes, want at most %d", content, got, want)
		}
		if back := inflate(t, stored); string(back) != content {
			t.Errorf("%q reads back as %q", content, back)
		}
	}
}

func inflate(t *testing.T, stored []byte) []byte {
	t.Helper()
	r, err := gzip.NewReader(bytes.NewReader(stored))
	if err != nil {
		t.Fatal(err)
	}
	content, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return content
}
