package archive

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/testing/repotest"
)

// With the classic tools on PATH, pkgrecv must agree with each verdict.
func TestCheck(t *testing.T) {
	type change = func([]tarMember) []tarMember
	plus := func(name string) change {
		return func(all []tarMember) []tarMember { return append(all[1:], file(name, []byte("x"))) }
	}
	renamed := func(rename func(tarMember) string) change {
		return func(all []tarMember) []tarMember {
			for _, m := range all {
				m.Name = rename(m)
				m.PAXRecords = nil
			}
			return all[1:]
		}
	}
	indexed := func(old, text string) change {
		return func(all []tarMember) []tarMember {
			r, err := gzip.NewReader(bytes.NewReader(all[0].data))
			must(t, err)
			lines, err := io.ReadAll(r)
			must(t, err)
			all[0].data = repotest.Gzip(strings.ReplaceAll(string(lines), old, text), gzip.BestSpeed)
			all[0].Size = int64(len(all[0].data))
			return all
		}
	}
	p := repotest.New(t, "a@1", "file path=a")
	for name, test := range map[string]struct {
		change change
		want   string
	}{
		"as written":           {func(all []tarMember) []tarMember { return all }, ""},
		"no index":             {plus("README"), ""},
		"a member after it":    {func(all []tarMember) []tarMember { return append(all, file("README", nil)) }, ""},
		"wrong lengths":        {indexed("\x00512\x000\x005", "\x000\x000\x005"), ""},
		"litter among stems":   {plus("publisher/example/pkg/._a"), ""},
		"litter among files":   {plus("publisher/example/file/._00"), ""},
		"litter as a manifest": {plus("publisher/example/pkg/a/._1"), "for a manifest"},
		"litter as a catalog":  {plus("publisher/example/catalog/README"), "part of a catalog"},
		"litter as publisher":  {plus("publisher/._example"), "for a publisher"},
		"dot slash":            {renamed(func(m tarMember) string { return "./" + m.Name }), `must be named "publisher/example/`},
		"damaged index":        {func(all []tarMember) []tarMember { all[0].data[30]++; return all }, "its index"},
		"members moved":        {func(all []tarMember) []tarMember { slices.Reverse(all[1:]); return all }, "index does not lead"},
		"slash in the index":   {indexed("publisher/example\x00", "publisher/example/\x00"), "lists no folder"},
		"no folders": {func(all []tarMember) []tarMember {
			return slices.DeleteFunc(all[1:], func(m tarMember) bool { return m.Typeflag == tar.TypeDir })
		}, "lists no folder"},
		"shared payload": {renamed(func(m tarMember) string {
			if isPayload(m) {
				return strings.TrimPrefix(m.Name, "publisher/example/")
			}
			return m.Name
		}), "must be under publisher/example"},
		"linked payload": {func(all []tarMember) []tarMember {
			m := all[slices.IndexFunc(all, isPayload)]
			link := tarMember{&tar.Header{Typeflag: tar.TypeLink, Name: m.Name, Linkname: "pool"}, nil}
			m.Name = "pool"
			return append(all[1:], link)
		}, "is a link"},
	} {
		t.Run(name, func(t *testing.T) {
			data := repacked(t, written(t, p), test.change)
			r := opened(t, data)
			err := r.Check(t.Context())
			if test.want == "" && err != nil || test.want != "" && (!errors.Is(err, ErrMispacked) || !strings.Contains(err.Error(), test.want)) {
				t.Errorf("got %v, want %q", err, test.want)
			}
			repotest.Holds(t, r, p)
			if pkgrecv, err := exec.LookPath("pkgrecv"); err == nil {
				dir := t.TempDir()
				must(t, os.WriteFile(filepath.Join(dir, "a.p5p"), data, 0o644))
				out, err := exec.Command(pkgrecv, "-s", filepath.Join(dir, "a.p5p"), "-a", "-d", filepath.Join(dir, "b.p5p"), "a").CombinedOutput()
				if (err == nil) != (test.want == "") {
					t.Errorf("pkgrecv disagrees: %v\n%s", err, out)
				}
			}
		})
	}
}
