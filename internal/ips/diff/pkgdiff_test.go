package diff

import (
	"strings"
	"testing"

	"pkgbuild/manifest"
)

func parse(t *testing.T, text string) *manifest.Manifest {
	t.Helper()
	m, err := manifest.Parse("m", strings.ReplaceAll(text, "; ", "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestCompare(t *testing.T) {
	const arch = "set name=variant.arch value=a value=b; "
	for name, c := range map[string]struct {
		opts                Options
		before, after, want string
	}{
		"order":    {Options{}, "file path=b; set a=1", "link path=b target=t; dir path=a", "- set name=a value=1|+ dir path=a|+ link path=b target=t|- file NOHASH path=b"},
		"changed":  {Options{}, "file 1 path=a k=1 x=1", "file 2 path=a k=1 x='a b'", `file path=a k=1|  - 1|  + 2|  - x=1|  + x="a b"`},
		"lists":    {Options{}, "dir path=a x=1 x=2 y=1 y=2", "dir path=a x=2 x=1 y=2 y=3", "dir path=a x=1 x=2|  - y=1|  + y=3"},
		"repeats":  {Options{}, "dir path=a x=1 x=2", "dir path=a x=1 x=2 x=1", ""},
		"ignore":   {Options{Ignore: []string{"hash"}}, "file 1 path=a chash=1 timestamp=1", "file 2 path=a chash=2 timestamp=2", ""},
		"only":     {Options{Only: []string{"x"}}, "dir path=a x=1 y=1; dir path=b", "dir path=a x=2 y=2", "dir path=a|  - x=1|  + x=2"},
		"types":    {Options{Types: []manifest.Type{manifest.Dir}}, "set a=1", "dir path=a", "+ dir path=a"},
		"variants": {Options{Variants: manifest.Combination{"variant.arch": "a"}}, arch + "dir path=a variant.arch=a; dir path=b variant.arch=b", arch + "dir path=a", ""},
		"choice":   {Options{}, "depend fmri=a type=require", "depend fmri=a fmri=b type=require-any", "+ depend fmri=a fmri=b type=require-any|- depend fmri=a type=require"},
	} {
		entries, err := Compare(parse(t, c.before), parse(t, c.after), c.opts)
		var lines []string
		for _, e := range entries {
			lines = append(lines, strings.Split(e.String(), "\n")...)
		}
		if got := strings.Join(lines, "|"); got != c.want || err != nil {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestContentDecidesWhetherAFileChanged(t *testing.T) {
	const (
		file     = " pkg.content-hash=file:sha512t_256:"
		signed   = " elfarch=i386 pkg.content-hash=gelf:sha512t_256:"
		unsigned = " pkg.content-hash=gelf.unsigned:sha512t_256:"
	)
	for _, c := range []struct {
		before, after           string
		differs, differsWithOpt bool // without and with Unsigned
	}{
		{"1", "2", true, true},
		{"1" + file + "a", "2" + file + "a", false, false},
		{"1" + file + "a", "1" + file + "b", true, true},
		{"1" + file + "a", "1", true, true},
		{"1 chash=a", "1 chash=b", true, false},
		{"1 pkg.csize=1", "1 pkg.csize=2", true, true},
		{"1 elfarch=i386 elfhash=a", "2 elfarch=i386 elfhash=a", true, false},
		{"1" + signed + "a" + unsigned + "x", "2" + signed + "b" + unsigned + "x", true, false},
		{"1" + signed + "a" + unsigned + "x", "2" + signed + "b" + unsigned + "y", true, true},
		{"1" + signed + "a" + unsigned + "x", "2" + signed + "b", true, true},
		{"1 mode=0555" + signed + "a", "2 mode=0755" + signed + "a", true, true},
	} {
		before := parse(t, "file "+c.before+" path=a")
		after := parse(t, "file "+c.after+" path=a")
		for option, want := range map[bool]bool{false: c.differs, true: c.differsWithOpt} {
			entries, err := Compare(before, after, Options{Unsigned: option})
			if err != nil || (len(entries) > 0) != want {
				t.Errorf("%s against %s, unsigned %v: got %v, %v", c.before, c.after, option, entries, err)
			}
		}
	}
}

func TestReview(t *testing.T) {
	before := parse(t, "set pkg.fmri=pkg://a/p@1:20200101T000000Z; depend type=require fmri=z@1; file 1 path=bin/a chash=1 pkg.size=1; file 1 path=doc; "+
		"link path=lib/a.so.1 target=a.so.1.0; file 1 path=lib/a.so.1.0; link path=lib/b.so.1 target=x; file 1 path=lib/b.so.1.0; file 1 path=now-link")
	after := parse(t, "set pkg.fmri=p@1; depend type=require fmri=z@2; file 2 path=bin/a chash=2 pkg.size=2; signature algorithm=x; "+
		"file 3 path=lib/a.so.2 chash=3; link path=lib/b.so.1 target=x; link path=now-link target=t")
	const want = `~ depend z@2 type=require: fmri z@1 -> z@2
~ file bin/a: new content, pkg.size 1 -> 2
- file doc
- link lib/a.so.1 target=a.so.1.0
- file lib/a.so.1.0
+ file lib/a.so.2
- file lib/b.so.1.0
+ link now-link target=t
- file now-link
! library lib/a.so.1 disappears (now a.so.2): programs linked to it will not start
! doc disappears
! lib/a.so.1.0 disappears
! lib/b.so.1.0 disappears
`
	var got strings.Builder
	if err := Review(before, after).Write(&got); got.String() != want || err != nil {
		t.Errorf("got %v:\n%s", err, &got)
	}
	if !Review(before, before).Empty() || Review(nil, after).Empty() {
		t.Error("Empty is wrong")
	}
}
