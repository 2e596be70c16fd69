package zlib

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// samples are PEM texts, and inputs that reach what those do not: stored and fixed blocks,
// several blocks, long chains, far matches and codes that are too deep.
func samples(rounds int) [][]byte {
	r := rand.New(rand.NewPCG(1, 2))
	fill := func(n int, next func() byte) []byte {
		data := make([]byte, n)
		for i := range data {
			data[i] = next()
		}
		return data
	}
	noise := func(n int) []byte { return fill(n, func() byte { return byte(r.Uint32()) }) }
	all := [][]byte{{}, []byte("a"), []byte("hello\n"), make([]byte, MaxSize), noise(MaxSize)}
	for i := range rounds {
		name := noise(r.IntN(200))
		der := bytes.Join([][]byte{noise(r.IntN(40)), name, noise(r.IntN(40)), name, noise(r.IntN(2000))}, nil)
		all = append(all, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), noise(r.IntN(80)))
		if i%10 == 0 {
			far := noise(maxDistance - 2 + r.IntN(5))
			all = append(all, append(far, far[:r.IntN(9000)]...),
				fill(r.IntN(MaxSize), func() byte { return byte(r.ExpFloat64() * float64(2+i%70)) }),
				fill(r.IntN(9000), func() byte { return byte(r.IntN(20) / 19) }))
		}
	}
	return all
}

func digests(inputs [][]byte) []string {
	var sums []string
	for _, input := range inputs {
		gzipped, _ := Compress(input)
		sum := sha256.Sum256(gzipped)
		sums = append(sums, hex.EncodeToString(sum[:]))
	}
	return sums
}

// The digest was recorded from zlib, so this holds where Python is absent or uses zlib-ng.
func TestRecorded(t *testing.T) {
	const want = "727f7dfe33ef11174842d734a903f697cb8e5f3184dc58e43c8869e65cb0ad93"
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(digests(samples(50)), "\n")))); got != want {
		t.Errorf("the output has changed: digest %s, want %s", got, want)
	}
}

func TestAgainstZlib(t *testing.T) {
	if os.Getenv("PKGBUILD_TEST_ZLIB") == "" {
		t.Skip("set PKGBUILD_TEST_ZLIB=1 to compare with the zlib of python3")
	}
	inputs := samples(2000)
	system, _ := filepath.Glob("/etc/ssl/certs/*.pem")
	for _, path := range system {
		if text, err := os.ReadFile(path); err == nil && len(text) <= MaxSize {
			inputs = append(inputs, text)
		}
	}
	var lines bytes.Buffer
	for _, input := range inputs {
		fmt.Fprintf(&lines, "%x\n", input)
	}
	python := exec.Command("python3", "-c", `import sys, zlib, hashlib
for line in sys.stdin:
    z = zlib.compressobj(9, zlib.DEFLATED, 31)
    out = z.compress(bytes.fromhex(line)) + z.flush()
    print(hashlib.sha256(out[:9] + b"\xff" + out[10:]).hexdigest())`)
	python.Stdin = &lines
	output, err := python.Output()
	if err != nil {
		t.Fatal(err)
	}
	want := strings.Fields(string(output))
	for i, got := range digests(inputs) {
		if got != want[i] {
			t.Errorf("input %d (%d bytes) compresses differently", i, len(inputs[i]))
		}
	}
	t.Logf("compared %d inputs, %d of them the system's certificates", len(inputs), len(system))
}

func FuzzCompress(f *testing.F) {
	f.Add([]byte("abcabcabcabc"))
	f.Add(make([]byte, MaxSize+1))
	f.Fuzz(func(t *testing.T, input []byte) {
		gzipped, ok := Compress(input)
		if ok != (len(input) <= MaxSize) {
			t.Fatalf("ok = %v for %d bytes", ok, len(input))
		}
		if !ok {
			return
		}
		r, err := gzip.NewReader(bytes.NewReader(gzipped))
		if err != nil {
			t.Fatal(err)
		}
		if back, err := io.ReadAll(r); err != nil || !bytes.Equal(back, input) {
			t.Fatalf("does not decompress to the input: %v", err)
		}
	})
}
