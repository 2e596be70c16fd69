package image

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// files lists the regular files and links outside etc and the state, and what was salvaged.
func (f *fixture) files() string {
	var all []string
	stamp := regexp.MustCompile(`-\d{8}T\d{6}Z`)
	for name, description := range f.snapshot() {
		name = strings.Replace(strings.TrimPrefix(name, "img/"), "var/pkg/lost+found/", "lost:", 1)
		if mode, content, _ := strings.Cut(description, " "); mode[0] != 'd' && !strings.HasPrefix(name, "etc/") && !strings.HasPrefix(name, "var/pkg/") {
			all = append(all, stamp.ReplaceAllString(name, "")+"="+content)
		}
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

// play runs commands, of which "edit PATH" and "rm PATH" are the user's own.
func (f *fixture) play(script string) {
	for command := range strings.SplitSeq(script, ", ") {
		switch verb, name, _ := strings.Cut(command, " "); verb {
		case "edit":
			f.write(name, "mine")
		case "rm":
			must(f, os.Remove(filepath.Join(f.dir, name)))
		default:
			must(f, f.run(command))
		}
	}
}

func TestPreserve(t *testing.T) {
	scripts := []string{
		"install app", "edit f, install app", "install app@1, update", "install app@1, edit f, update", "install app@1, rm f, update",
		"install app@1, update, edit f, uninstall app",
	}
	for preserve, wants := range map[string][6]string{
		"true":         {"f=2", "f=2 lost:f=mine", "f=2", "f=mine", "f=2", "lost:f=mine"},
		"renameold":    {"f=2", "f=2 lost:f=mine", "f=2", "f.old=mine f=2", "f=2", "lost:f=mine"},
		"renamenew":    {"f=2", "f=2 lost:f=mine", "f=2", "f.new=2 f=mine", "f=2", "lost:f=mine"},
		"legacy":       {"", "lost:f=mine", "f.legacy=1 f=2", "f.legacy=mine f=2", "f=2", "f.legacy=1 lost:f=mine"},
		"install-only": {"f=2", "f=mine", "f=1", "f=mine", "", "f=mine"},
		"abandon":      {"", "f=mine", "f=1", "f=mine", "", "f=mine"},
	} {
		t.Run(preserve, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, "app@1; file path=f content=1 preserve=true", "app@2; file path=f content=2 preserve="+preserve)
			for i, script := range scripts {
				f.reset()
				f.play(script)
				if f.files() != wants[i] {
					t.Errorf("%s: got %q, want %q", script, f.files(), wants[i])
				}
			}
		})
	}
}

func TestActions(t *testing.T) {
	overlays := []string{"a@1; file path=f content=1 preserve=true overlay=allow", "a@2; file path=f content=2 preserve=true overlay=allow", "b@1; file path=f content=site overlay=true"}
	versions := []string{"a@1; file path=f content=1 preserve=true; file path=g content=1 preserve=true", "a@2; file path=f content=2 preserve=true preserve-version=1; file path=g content=2 preserve=true"}
	for _, tt := range []struct {
		name, script, want string
		packages           []string
	}{
		{"overlay hides updates", "install a@1 b, update", "f=site", overlays},
		{"overlay leaves its content", "install a b, uninstall b", "f=site", overlays},
		{"downgrade", "install a, edit f, update a@1", "f.update=mine f=1 g=2", versions},
		{"move", "install a@1, edit d/f, update", "e/f=mine", []string{"a@1; file path=d/f preserve=true", "a@2; file path=e/f preserve=true original_name=a:d/f"}},
		{"move out of a package that leaves", "install a@1, edit f, update", "g=mine lost:f=mine", []string{
			"a@1; file path=f preserve=true", "a@2; set name=pkg.renamed value=true; depend type=require fmri=b", "b@1; file path=g preserve=true original_name=a:f"}},
		{"strays", "install a, edit d/e/x, edit d/y, uninstall a", "lost:d/e/x=mine lost:d/y=mine", []string{"a@1; file path=d/e/f"}},
		{"salvage-from", "install a@1, edit old/x, edit old/sub/y, update", "new/sub/y=mine new/x=mine", []string{"a@1; dir path=old/sub", "a@2; dir path=new salvage-from=old"}},
		{"salvage-from, twice", "install a@1, edit old/x, update", "n/x=mine", []string{"a@1; dir path=old", "a@2; dir path=n salvage-from=old; dir path=o salvage-from=old"}},
		{"types change", "install a@1, update", "d=f f/x=f/x", []string{"a@1; file path=d/x; file path=f", "a@2; link path=d target=f; file path=f/x"}},
		{"hard links follow", "install a@1 b, update", "f=2 g=2 h=2", []string{"a@1; file path=f content=1", "a@2; file path=f content=2", "b@1; hardlink path=g target=h; hardlink path=h target=/f"}},
		{"a removed link stays away", "install a@1, rm l, update", "", []string{"a@1; link path=l target=1 preserve=true", "a@2; link path=l target=2 preserve=true"}},
		{"priority beats version", "install a b", "l=vendor", []string{
			"a@1; link path=l target=new mediator=m mediator-version=2; link path=only target=new mediator=m mediator-version=2",
			"b@1; link path=l target=vendor mediator=m mediator-version=1 mediator-priority=vendor"}},
		{"one target never conflicts", "install a b", "l=x", []string{"a@1; link path=l target=x mediator=m mediator-version=1", "b@1; link path=l target=x"}},
		{"odd names", "install a", `-a b/"%$(é=1`, []string{`a@1; file path='-a b/./x/../"%$(é' content=1`}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t, tt.packages...)
			f.play(tt.script)
			if f.files() != tt.want {
				t.Errorf("got %q, want %q", f.files(), tt.want)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	f := newFixture(t, "base@1; file path=f; dir path=d; link path=l target=a; group groupname=g; file path=o preserve=true overlay=allow overlay-attributes=deny"+
		"; legacy pkg=X name=a", "legacy@1; legacy pkg=X name=b", "alike@1; legacy pkg=X name=a arch=sparc",
		"file@1; file path=f", "type@1; dir path=f", "mode@1; dir path=d mode=0700", "target@1; link path=l target=b", "group@1; group groupname=g",
		"overlay@1; file path=o overlay=true mode=0600", "owner@1; file path=x owner=nobody", "hard@1; hardlink path=x target=none",
		"loop@1; hardlink path=x target=y; hardlink path=y target=x", "ftp@1; user username=u group=g ftpuser=false", "x/zip@1", "y/zip@1")
	f.play("install base alike")
	for name, because := range map[string]string{
		"file": "two files share a path", "type": "a path has one type", "mode": "mode=0700 against 0755", "target": "its target is b",
		"group": "only one package", "overlay": "mode=0600 against 0644", "owner": `"nobody" is not in`, "hard": "not a file of the image",
		"loop": "a loop, or a chain of more than 40", "ftp": "etc/ftpd/ftpusers", "zip": "x/zip, y/zip", "legacy": "name=b against a",
	} {
		f.refuses("install "+name, because)
	}
}

func TestAccountsAcrossUpdates(t *testing.T) {
	f := newFixture(t, "a@1; group groupname=g gid=70; user username=u group=g lastchg=1", "a@2; group groupname=g gid=71; user username=u group=g lastchg=1",
		"a@3; user username=u group=sys", "a@4; group groupname=h gid=71; user username=u group=h")
	f.play("install a@1, install a@2")
	if f.faults() != nil {
		t.Errorf("the user did not follow the group to its new id: %q", f.faults())
	}
	f.write("etc/group", "root::0:\nbin::2:u\nsys::3:\ng::71:\n")
	f.write("etc/shadow", "u:*LK*:2::::::\n")
	if want := []string{`user u: lastchg is "2", not "1"`, "user u: also a member of bin"}; !slices.Equal(f.faults(), want) {
		t.Errorf("got %q, want %q", f.faults(), want)
	}
	f.refuses("install a@3", `keep the group "g" for one more release`)
	f.play("install a@4")
	if f.faults() != nil {
		t.Errorf("after the group was renamed: %q", f.faults())
	}
	f.write("etc/group", strings.Repeat("\n", 1_000_001))
	f.refuses("uninstall a", "more than 1000000 lines")
}

func TestTheLastToArriveWritesASharedPkginfo(t *testing.T) {
	f := newFixture(t, "a@1; legacy pkg=X arch=i386", "b@1; legacy pkg=X arch=sparc")
	f.play("install a, install b")
	if got := f.snapshot()["img/var/sadm/pkg/X/pkginfo"]; !strings.Contains(got, "ARCH=sparc\n") {
		t.Error(got)
	}
}
