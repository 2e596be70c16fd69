package search

import (
	"context"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/manifest"
)

const digest = "0123456789abcdef0123456789abcdef01234567"

// library holds manifests by FMRI, and counts how many were read.
type library struct {
	texts map[string]string
	reads atomic.Int64
}

func newLibrary() *library {
	return &library{texts: map[string]string{
		"pkg://p/web/Alpha@1.2,5.11:20200101T000000Z": `set name=pkg.fmri value=pkg://p/web/Alpha@1.2,5.11:20200101T000000Z
set name=pkg.summary value="Fast web server"
set name=info.classification value="scheme:Web Services/Servers"
file ` + digest + ` path=usr/bin/alpha pkg.content-hash=file:sha512t_256:` + digest + `ff
link path=usr/bin/web target=alpha mediator=httpd
depend type=require fmri=pkg://p/lib/beta@2
driver name=drv alias=pci1,2`,
		"pkg://p/lib/beta@2,5.11:20200101T000000Z": "set name=pkg.summary value='web a:b library'\nnot an action\ndir path=usr/lib",
	}}
}

func (l *library) load(_ context.Context, f manifest.FMRI) ([]byte, error) {
	l.reads.Add(1)
	if text, ok := l.texts[f.String()]; ok {
		return []byte(text), nil
	}
	return nil, fs.ErrNotExist
}

func (l *library) index(t testing.TB, old *Index) *Index {
	t.Helper()
	var packages []Package
	for name, text := range l.texts {
		f, _ := manifest.ParseFMRI(name)
		packages = append(packages, Package{f, catalog.HashManifest([]byte(text))})
	}
	x, err := old.Update(t.Context(), packages, l.load)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func (l *library) search(t testing.TB, x *Index, q *Query) (hits []Hit) {
	t.Helper()
	for hit, err := range x.Search(t.Context(), q, "", l.load) {
		if err != nil {
			t.Fatal(err)
		}
		hits = append(hits, hit)
	}
	return hits
}

var queries = []struct {
	opts       Options
	text, want string
}{
	{text: "ALPHA", want: "pkg.fmri=p/web/Alpha; basename=usr/bin/alpha"},
	{Options{CaseSensitive: true}, "WEB:::alpha", "basename=usr/bin/alpha"},
	{text: "/usr/bin/[!a]??", want: "path=usr/bin/web"},
	{text: "usr/bin/web"},
	{text: "dir::*", want: "basename=usr/lib; path=usr/lib"},
	{text: "mediator:httpd", want: "mediator=httpd"},
	{text: "require:*", want: "require=pkg://p/lib/beta@2; require=pkg://p/lib/beta@2"},
	{text: "lib:::web", want: "pkg.summary=web a:b library"},
	{text: "beta:::web"},
	{text: `a\:b`, want: "pkg.summary=web a:b library"},
	{text: "services", want: "info.classification=Web Services/Servers"},
	{text: "hash:0123*", want: "hash=usr/bin/alpha"},
	{text: `*256\:01*67ff`, want: "pkg.content-hash=file:sha512t_256:" + digest + "ff"},
	{text: "pci1,2", want: "alias=pci1,2"},
	{text: "set:pkg.summary:'web serv'", want: "pkg.summary=Fast web server"},
	{text: "'fas'"},
	{text: "fast server", want: "pkg.summary=Fast web server"},
	{text: "fast AND httpd"},
	{text: "fast httpd OR drv", want: "driver_name=drv"},
	{text: "fast AND httpd OR drv"},
	{text: "(fast AND httpd) OR drv OR drv", want: "driver_name=drv; driver_name=drv"},
	{text: "<fast> AND p<httpd>", want: "web/Alpha"},
	{Options{Packages: true}, "fast httpd OR library", "lib/beta; web/Alpha"},
}

func TestQueries(t *testing.T) {
	l := newLibrary()
	x := l.index(t, &Index{})
	for _, c := range queries {
		q, err := Parse(c.text, c.opts)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, hit := range l.search(t, x, q) {
			hit, err = parseHit(hit.Format(0))
			if err != nil {
				t.Fatal(err)
			}
			if q.Packages() {
				got = append(got, hit.FMRI.Name)
			} else {
				got = append(got, hit.Index()+"="+hit.Value())
			}
		}
		if got := strings.Join(got, "; "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.text, got, c.want)
		}
	}
}

func TestBadQueries(t *testing.T) {
	for text, want := range map[string]string{
		"": "term is missing", "a AND": "term is missing", "(a": `")" is missing`, "a)": "unexpected", "'a": "not closed",
		"''": "empty", "<a> b": "both or neither", "[z-a]": "range", "\xff": "UTF-8",
		strings.Repeat("(", 99): "nest", strings.Repeat("a ", 200): "terms", strings.Repeat("a", 9000): "longer",
	} {
		if _, err := Parse(text, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func TestIndexReadsOnlyWhatItMust(t *testing.T) {
	l := newLibrary()
	x := l.index(t, &Index{})
	l.texts["pkg://p/lib/beta@2,5.11:20200101T000000Z"] = "dir path=changed"
	l.reads.Store(0)
	x = l.index(t, x)
	if l.reads.Swap(0) != 1 {
		t.Error("the update did not read just the changed manifest")
	}
	for text, want := range map[string]int{"changed": 1, "*hang*": 1, "library": 0, "lib*.so": 0} {
		q, _ := Parse("basename:"+text, Options{})
		if hits, reads := l.search(t, x, q), l.reads.Swap(0); len(hits) != want || reads != int64(want) {
			t.Errorf("%s: %d hits from %d manifests, want %d", text, len(hits), reads, want)
		}
	}
}

// The index must never hide a hit.
func FuzzSearch(f *testing.F) {
	for _, c := range queries {
		f.Add(Request{Options: c.opts, Text: c.text, Limit: -1}.text())
	}
	l := newLibrary()
	x := l.index(f, &Index{})
	f.Fuzz(func(t *testing.T, text string) {
		r, err := ParseRequest(text)
		if err != nil {
			return
		}
		if again, err := ParseRequest(r.text()); err != nil || again != r {
			t.Errorf("%+v came back as %+v, %v", r, again, err)
		}
		q, err := Parse(r.Text, r.Options)
		if err != nil {
			return
		}
		var want []Hit
		for _, e := range x.entries {
			d, _ := read(t.Context(), e.FMRI, l.load)
			want = append(want, q.match(d)...)
		}
		if got := l.search(t, x, q); !slices.EqualFunc(got, want, func(a, b Hit) bool { return a.Format(0) == b.Format(0) }) {
			t.Errorf("%q: the index gives %d hits, and the manifests %d", text, len(got), len(want))
		}
	})
}

func BenchmarkSearch(b *testing.B) {
	l := &library{texts: map[string]string{}}
	for i := range 20_000 {
		var text strings.Builder
		for j := range 20 {
			fmt.Fprintf(&text, "file %040x path=usr/share/p%d/file%d.%d\n", i*20+j, i, i, j)
		}
		l.texts[fmt.Sprintf("pkg://p/p%d@1,5.11:20200101T000000Z", i)] = text.String()
	}
	x := l.index(b, &Index{})
	for _, text := range []string{"file777.1", "*/p777/*"} {
		b.Run(text, func(b *testing.B) {
			q, _ := Parse(text, Options{})
			for b.Loop() {
				l.search(b, x, q)
			}
		})
	}
}
