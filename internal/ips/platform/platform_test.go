package platform

import (
	"slices"
	"strings"
	"testing"

	"pkgbuild/diag"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

func load(t testing.TB, name string) *Facts {
	t.Helper()
	f, err := Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func describe(answers []Answer) string {
	var lines []string
	for _, a := range answers {
		lines = append(lines, strings.Join(strings.Fields(a.Package+" "+a.Type+" "+a.Path+" "+a.Detail), " "))
	}
	return strings.Join(lines, "; ")
}

func TestProvides(t *testing.T) {
	for _, c := range []struct{ platform, subject, want string }{
		{"illumos", "/opt", "SUNWcs dir /opt root:sys 0755"},
		{"illumos", "etc/sudoers.d", "dir /etc/sudoers.d root:root 0750"},
		{"illumos", "usr/share/locale/de/LC_MESSAGES", "dir /usr/share/locale/de/LC_MESSAGES root:other 0755"},
		{"illumos", "var/svc/manifest/database/deep", "dir /var/svc/manifest/database/deep root:sys 0755"},
		{"illumos", "usr/lib/mdb/proc/amd64", "dir /usr/lib/mdb/proc/amd64 root:bin 0755"},
		{"illumos", "lib/libm.so", "system/library/math link /lib/libm.so -> libm.so.2"},
		{"illumos", "/usr/lib/64/libzfs.so.1", "system/file-system/zfs file /lib/amd64/libzfs.so.1"},
		{"illumos", "/bin/bash", "shell/bash file /usr/bin/bash"},
		{"illumos", "milestone/network", "SUNWcs service svc:/milestone/network"},
		{"illumos", "opt/hello", ""},
		{"illumos", "libssl.so.3", ""},
		{"omnios", "lib/amd64/libssl.so.3", "library/security/openssl-3 file /lib/amd64/libssl.so.3"},
		{"omnios", "usr/gcc/14/lib/64/libgcc_s.so.1", "system/library/gcc-runtime file /usr/gcc/14/lib/amd64/libgcc_s.so.1"},
		{"omnios", "svc:/system/config-assemble:services", "SUNWcs service svc:/system/config-assemble:services"},
		{"omnios", "etc/ssh/", "dir /etc/ssh root:sys 0755"},
		{"helios", "svc:/system/config-assemble:services", ""},
		{"helios", "libmagic.so.1", ""},
		{"helios", "webservd", "group webservd; user webservd"},
		{"openindiana", "usr/gcc/13/lib/amd64/libstdc++.so.6", "system/library/g++-13-runtime file /usr/gcc/13/lib/amd64/libstdc++.so.6"},
		{"openindiana", "postgres", "database/postgres-common group postgres; database/postgres-common user postgres"},
		{"solaris", "var/run", "system/core-os link /var/run -> ../system/volatile"},
		{"none", "/usr", ""},
	} {
		if got := describe(load(t, c.platform).Provides(c.subject)); got != c.want {
			t.Errorf("%s %s:\n got %s\nwant %s", c.platform, c.subject, got, c.want)
		}
	}
	if _, err := Load("linux"); err == nil {
		t.Error("an unknown platform loads")
	}
}

// A system must itself be installable: free of clashes, and owned by its own accounts.
func TestFactsAgree(t *testing.T) {
	for _, name := range lang.Platforms() {
		f := load(t, string(name))
		first := map[string]Entry{}
		for e := range f.withPrefix("") {
			a := e.Action()
			if strings.ContainsAny(a.String(), "{}$,") || e.Origin.Text == "" {
				t.Errorf("%s: %s is not expanded, or has no origin", name, a)
			}
			key := e.Path + " " + a.Get(ArchVariant)
			if other, seen := first[key]; seen && a.Type != manifest.Set && !other.Action().Equal(a) {
				t.Errorf("%s: %s of %s disagrees with %s of %s", name, a, e.Package, other.Action(), other.Package)
			}
			first[key] = e
			_, hasOwner := f.Account(manifest.User, a.Get("owner"))
			_, hasGroup := f.Account(manifest.Group, a.Get("group"))
			if a.Type == manifest.Dir && (!hasOwner || !hasGroup) {
				t.Errorf("%s: %s has an unknown owner or group", name, a)
			}
		}
	}
}

// A convention must not restart a service that the system lacks.
func TestConventionsNameKnownServices(t *testing.T) {
	for _, name := range []string{"illumos", "omnios", "helios", "openindiana", "solaris"} {
		f := load(t, name)
		for _, all := range f.Conventions() {
			for _, c := range all {
				if strings.HasSuffix(c.Attribute, "_fmri") && !slices.Contains(f.Services(), c.Value) {
					t.Errorf("%s has no %s, which the convention for %s names", name, c.Value, c.Name)
				}
			}
		}
	}
}

func TestConventions(t *testing.T) {
	for _, c := range []struct{ platform, action, want string }{
		{"none", "file path=etc/user_attr.d/app", "restart_fmri=svc:/system/rbac:default"},
		{"illumos", "file path=etc/logadm.d/app.conf", "refresh_fmri=svc:/system/logadm-upgrade:default"},
		{"illumos", "file path=usr/share/man/man1/app.1", ""},
		{"omnios", "link path=usr/share/man/man1/app.1", "restart_fmri=svc:/system/update-man-index:default facet.doc.man=true"},
		{"openindiana", "file path=opt/app/share/man/man1/app.1", "facet.doc.man=all"},
		{"omnios", "file path=opt/app/include/app/a.h", "facet.devel=true"},
		{"omnios", "file path=opt/app/include/page.php", ""},
		{"omnios", "file path=kernel/drv/amd64/a", "group=sys variant.opensolaris.zone=global reboot-needed=true"},
		{"solaris", "file path=usr/kernel/drv/a.conf", "group=sys variant.opensolaris.zone=global"},
		{"helios", "file path=etc/inet/services.d/app", ""},
	} {
		a, err := manifest.ParseAction(c.action, diag.Position{})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, convention := range load(t, c.platform).Conventions().For(a) {
			got = append(got, convention.Attribute+"="+convention.Value)
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s on %s gets %q, want %q", c.action, c.platform, got, c.want)
		}
	}
}

// Any text is parsed or refused, and what is parsed can be found by its path.
func FuzzParse(f *testing.F) {
	f.Add("from x\nuser root:0:0\npackage p\ndir root sys 0755 a/*\nlibrary lib lib{c,m}.so.1\n  libx.so.2\nlink l/$ISA=x\nservice s:default\n")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Count(text, ",") > 12 {
			t.Skip("braces multiply without a bound, since the data is built in")
		}
		l, err := parse("fuzz", text)
		if err != nil {
			return
		}
		facts := &Facts{layers: []*layer{l}}
		for e := range facts.withPrefix("") {
			if !slices.Contains(facts.At(e.Path), e) {
				t.Errorf("%q is not found", e.Path)
			}
		}
	})
}

func BenchmarkBuiltIn(b *testing.B) {
	for b.Loop() {
		for _, name := range []lang.Platform{lang.OmniOS, lang.OpenIndiana, lang.Solaris} {
			if _, err := loadBuiltIn(name); err != nil {
				b.Fatal(err)
			}
		}
		facts, err := loadBuiltIn(lang.Illumos)
		if err != nil || len(facts.At("lib/libc.so.1")) == 0 {
			b.Fatal(err)
		}
	}
}
