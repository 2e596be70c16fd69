package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// textCorpus is the oi-userland corpus, whose folder is the working directory while it is used.
type textCorpus struct {
	args []string
	rows [][]string // manifest, pkgmogrify's status, the SHA-256 of its output, that of pkgfmt's
}

func openTextCorpus(tb testing.TB) textCorpus {
	tb.Helper()
	shared := os.Getenv("PKGBUILD_TEST_SHARED")
	if shared == "" {
		tb.Skip("PKGBUILD_TEST_SHARED is not set")
	}
	tb.Chdir(filepath.Join(shared, "corpus", "oi-userland"))
	lines := func(name string) []string {
		data, err := os.ReadFile(name)
		if err != nil {
			tb.Fatal(err)
		}
		return strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")
	}
	c := textCorpus{args: lines("args")}
	for _, row := range lines("expected.tsv") {
		c.rows = append(c.rows, strings.Split(row, "\t"))
	}
	return c
}

func (c textCorpus) mogrify(tb testing.TB, name string, stdout io.Writer) int {
	argv := append([]string{"pkgmogrify"}, c.args...)
	argv[slices.Index(argv, "@MANIFEST@")] = name
	return run(tb.Context(), argv, newEnv(nil, stdout, io.Discard, func(string) string { return "" }))
}

func TestCorpusGivesTheRecordedBytes(t *testing.T) {
	c := openTextCorpus(t)
	for _, row := range c.rows {
		sum := sha256.New()
		status := c.mogrify(t, row[0], sum)
		if strconv.Itoa(status) != row[1] || fmt.Sprintf("%x", sum.Sum(nil)) != row[2] {
			t.Errorf("mogrify %s: the output or the status (%d, want %s) differs", row[0], status, row[1])
		}
		f, err := os.Open(row[0])
		if err != nil {
			t.Fatal(err)
		}
		sum.Reset()
		status = run(t.Context(), []string{"pkgfmt"}, newEnv(f, sum, io.Discard, func(string) string { return "" }))
		f.Close()
		if status != 0 || fmt.Sprintf("%x", sum.Sum(nil)) != row[3] {
			t.Errorf("fmt %s: the output or the status (%d) differs", row[0], status)
		}
	}
	t.Logf("compared %d manifests", len(c.rows))
}

func BenchmarkMogrifyLargest(b *testing.B) {
	c := openTextCorpus(b)
	for b.Loop() {
		if status := c.mogrify(b, "components/library/boost/boost.p5m", io.Discard); status != 0 {
			b.Fatalf("exit status %d", status)
		}
	}
}

// BenchmarkMogrifyEveryEighth leaves out only the start of each process.
func BenchmarkMogrifyEveryEighth(b *testing.B) {
	c := openTextCorpus(b)
	for b.Loop() {
		for i := 7; i < len(c.rows); i += 8 {
			if status := c.mogrify(b, c.rows[i][0], io.Discard); strconv.Itoa(status) != c.rows[i][1] {
				b.Fatalf("%s: exit status %d", c.rows[i][0], status)
			}
		}
	}
}
