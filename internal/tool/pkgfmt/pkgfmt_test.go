package pkgfmt

import (
	"slices"
	"strings"
	"testing"

	"pkgbuild/manifest"
)

func TestManifest(t *testing.T) {
	for name, c := range map[string]struct {
		opts     Options
		in, want string
	}{
		"action order": {
			in:   "depend fmri=a type=require\nuser username=u\nlink path=a target=t\ndir path=b\nset a=1\nset pkg.summary=s\nset pkg.fmri=f",
			want: "set name=pkg.fmri value=f\nset name=pkg.summary value=s\nset name=a value=1\nlink path=a target=t\ndir  path=b\nuser username=u\ndepend type=require fmri=a",
		},
		"attribute order": {
			in:   "file NOHASH variant.v=1 facet.f=1 l=2 l=1 a=1 mode=1 group=g owner=o path=p",
			want: "file path=p owner=o group=g mode=1 a=1 l=1 l=2 facet.f=1 variant.v=1",
		},
		"comments": {in: "# head\nfile path=c\n\nfile path=b\n# a\nfile path=a\n# tail", want: "# head\n# a\nfile path=a\nfile path=b\nfile path=c\n# tail"},
		"others":   {in: "$(X)dir path=a\n<transform \\\n\t-> drop>\nwhat \\\n ever", want: "<transform \\\n    -> drop>\nwhat ever\n$(X)dir path=a"},
		"aliases": {
			in:   "driver name=d alias=pci10,1 alias=pcia,x alias=pcia,1 alias=isa",
			want: "driver name=d \\\n    alias=isa \\\n    alias=pcia,1 \\\n    alias=pcia,x \\\n    alias=pci10,1",
		},
		"unfinished line": {in: "file path=a \\", want: "file path=a"},
		"v1":              {Options{Style: V1}, "link path=a target=t\ndir owner=o group=g path=b", "dir path=b group=g owner=o\nlink path=a target=t"},
		"strip":           {Options{Strip: true}, "set pkg.debug.x=1\nfile path=a pkg.depend.runpath=b", "file path=a"},
		"unwrap":          {Options{Unwrap: true}, "driver name=d alias=b alias=a", "driver name=d alias=a alias=b"},
	} {
		if got := Manifest(c.in+"\n", c.opts); got != c.want+"\n" {
			t.Errorf("%s: got\n%s", name, got)
		}
	}
}

func TestWidthsCountCharacters(t *testing.T) {
	long := "file path=" + strings.Repeat("p", 67) + " \\\n"
	for _, c := range []struct {
		before, start, after string
		fits                 int
	}{
		{"", "file path=p a=", "", 80},
		{"", "file path=p a=", " \\\n    z=1", 78},
		{strings.Replace(long, "file ", "file h \\\n    ", 1), "    a=1 b=", "", 79},
		{strings.Replace(long, "file ", "file h \\\n    ", 1), "    a=1 b=", " \\\n    z=1", 77},
	} {
		for extra, stays := range []bool{true, false} {
			text := c.before + c.start + strings.Repeat("é", c.fits-len(c.start)+extra) + c.after + "\n"
			if got := Manifest(text, Options{}); (got == text) != stays {
				t.Errorf("a line of %d became:\n%s", c.fits+extra, got)
			}
		}
	}
}

// FuzzManifest checks that formatting loses no action of a manifest that parses.
func FuzzManifest(f *testing.F) {
	f.Add("# c\nfile 'a' path=b\n$(X)<x \\\n y>\n")
	f.Add("driver name=a alias=pci1,2 alias=usb\nset a=\"b c\"\n\ndepend type=require-any fmri=b fmri=a\n")
	f.Fuzz(func(t *testing.T, text string) {
		formatted := Manifest(text, Options{})
		before, err := manifest.Parse("", text)
		// Backslashes and control characters do not survive printing, in pkg5 either.
		if err != nil || strings.ContainsFunc(text, func(r rune) bool { return r == '\\' || r > '~' || r < ' ' && r != '\n' }) {
			return
		}
		after, err := manifest.Parse("", formatted)
		for _, a := range before.Actions {
			if !strings.ContainsAny(a.Payload, `'`) && (err != nil || !slices.ContainsFunc(after.Actions, a.Equal)) {
				t.Errorf("%s is lost (%v) in:\n%s", a, err, formatted)
			}
		}
	})
}
