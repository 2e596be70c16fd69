package pkgdepend

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// distribution writes n manifests of 150 files, each needing libraries of those before it.
func distribution(tb testing.TB, n int) []string {
	tb.Helper()
	const owned = "owner=root group=bin mode=0555"
	dir, names := tb.TempDir(), make([]string, n)
	for i := range n {
		var m strings.Builder
		fmt.Fprintf(&m, "set name=pkg.fmri value=pkg:/library/p%d@1.0,5.11-0.1\n", i)
		fmt.Fprintf(&m, "file path=usr/lib/amd64/libp%d.so.1.0 %s\n", i, owned)
		fmt.Fprintf(&m, "link path=usr/lib/amd64/libp%d.so.1 target=libp%[1]d.so.1.0\n", i)
		if i == 0 {
			m.WriteString("link path=usr/lib/64 target=amd64\n")
		}
		for f := range 149 {
			fmt.Fprintf(&m, "file NOHASH path=usr/share/p%d/d%d/f%d %s\n", i, f%9, f, owned)
		}
		for k := range 18 {
			fmt.Fprintf(&m, "depend fmri=__TBD type=require pkg.debug.depend.file=libp%d.so.1 pkg.debug.depend.path=lib/64 "+
				"pkg.debug.depend.path=usr/lib/64 pkg.debug.depend.reason=usr/bin/p%d pkg.debug.depend.type=elf\n", i/(k+2), i)
		}
		names[i] = filepath.Join(dir, fmt.Sprintf("p%d.p5m", i))
		if err := os.WriteFile(names[i], []byte(m.String()), 0o644); err != nil {
			tb.Fatal(err)
		}
	}
	return names
}

func TestResolveKeepsTheOrderOfManifests(t *testing.T) {
	resolved, err := Resolve(t.Context(), ResolveOptions{Manifests: distribution(t, 7)})
	if err != nil || len(resolved.Problems) > 0 {
		t.Fatal(err, resolved.Problems)
	}
	for i, providers := range [][]int{nil, {0}, {0, 1}, {0, 1}, {0, 1, 2}, {0, 1, 2}, {0, 1, 2, 3}} {
		want := ""
		for _, p := range providers {
			want += fmt.Sprintf("depend fmri=pkg:/library/p%d@1.0-0.1 type=require\n", p)
		}
		if got := string(resolved.Texts[i]); got != want {
			t.Errorf("p%d:\n got %q\nwant %q", i, got, want)
		}
	}
}

func BenchmarkResolve(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			opts := ResolveOptions{Manifests: distribution(b, n)}
			b.ReportAllocs()
			for b.Loop() {
				if resolved, err := Resolve(b.Context(), opts); err != nil || len(resolved.Problems) > 0 {
					b.Fatal(err)
				}
			}
		})
	}
}
