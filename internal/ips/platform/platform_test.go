package platform

import (
	"path"
	"strings"
	"testing"

	"pkgbuild/manifest"
)

func load(t *testing.T, name string) *Facts {
	t.Helper()
	f, err := Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestLookup(t *testing.T) {
	for _, c := range []struct{ platform, path, want string }{
		{"illumos", "opt", "SUNWcs: dir group=sys mode=0755 owner=root path=opt"},
		{"illumos", "var/adm", "SUNWcs: dir group=sys mode=0775 owner=root path=var/adm"},
		{"illumos", "lib/svc/method", "SUNWcs: dir group=bin mode=0755 owner=root path=lib/svc/method"},
		{"illumos", "usr/share/locale/de/LC_MESSAGES", "SUNWcs: dir group=other mode=0755 owner=root path=usr/share/locale/de/LC_MESSAGES"},
		{"illumos", "lib/64", "system/library: link path=lib/64 target=amd64 variant.arch=i386"},
		{"illumos", "lib/libm.so", "system/library/math: link path=lib/libm.so target=libm.so.2"},
		{"illumos", "usr/lib/sparcv9/libc.so", "system/library: link path=usr/lib/sparcv9/libc.so target=../../../lib/sparcv9/libc.so.1 variant.arch=sparc"},
		{"illumos", "opt/hello", ""},
		{"solaris", "var/run", "system/core-os: link path=var/run target=../system/volatile"},
		{"none", "usr", ""},
	} {
		got := ""
		if a, pkg := load(t, c.platform).Lookup(c.path); a != nil {
			got = pkg + ": " + a.String()
		}
		if got != c.want {
			t.Errorf("%s %s:\n got %s\nwant %s", c.platform, c.path, got, c.want)
		}
	}
	if _, err := Load("linux"); err == nil {
		t.Error("an unknown platform loads")
	}
}

// The base system must itself be installable: valid, free of clashes, and owned by its own accounts.
func TestFactsAgree(t *testing.T) {
	for _, name := range []string{"illumos", "solaris"} {
		f, seen := load(t, name), map[string]bool{}
		for _, m := range f.Packages() {
			for a := range m.OfType(manifest.Dir, manifest.File, manifest.Link) {
				key := a.Key() + " " + a.Get(archVariant)
				if err := a.Validate(); err != nil || seen[key] || strings.ContainsAny(a.String(), "{}$,") {
					t.Errorf("%s: %s is invalid or repeated: %v", name, a, err)
				}
				seen[key] = true
				if a.Type == manifest.Dir && (!f.HasUser(a.Get("owner")) || !f.HasGroup(a.Get("group"))) {
					t.Errorf("%s: %s has an unknown owner or group", name, a)
				}
				if _, ok := f.Dir(path.Dir(a.Key())); !ok && strings.Contains(a.Key(), "/") {
					t.Errorf("%s: %s is in no directory", name, a)
				}
			}
		}
	}
}

// Any text is parsed or refused, and the packages of what is parsed can be found by name.
func FuzzParse(f *testing.F) {
	f.Add("isa i386 amd64\nuser root:0:0\npackage p\ndir root sys 0755 a/*\nlibrary lib lib{c,m}.so.1\n  libx.so.2\nlink l/$ISA=x\nservice s:default\nhint q z\n")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Count(text, ",") > 12 {
			t.Skip("braces multiply without a bound, since the data is built in")
		}
		facts, err := parse("fuzz", text)
		if err != nil {
			return
		}
		for _, m := range facts.Packages() {
			if name := strings.TrimPrefix(m.Get("pkg.fmri"), "pkg:/"); !facts.HasPackage(name) {
				t.Errorf("%q is not among its packages", name)
			}
		}
	})
}
