package autodepend

import (
	"strings"
	"testing"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// closure returns that of the first roots packages. Those of sources are marked with a star.
func (f *fixture) closure(roots int, outside func(string)) string {
	f.Helper()
	var entries []repo.Entry
	for _, p := range f.packages {
		entries = append(entries, repo.NewEntry(p.Recipe.FMRI, p.Manifest))
	}
	return f.build(func(sources *Sources) (lines []string, err error) {
		selected, err := Closure(f.Context(), ClosureRequest{
			Roots: entries[:roots], Project: entries, Platform: f.platform(), Sources: sources, Outside: outside,
		})
		for _, s := range selected {
			lines = append(lines, s.Entry.FMRI.Name+"@"+s.Entry.FMRI.Version.Short()+map[bool]string{true: "*"}[s.Source != nil])
		}
		return lines, err
	})
}

func TestClosure(t *testing.T) {
	f := newFixture(t)
	f.add("app@1", "set name=variant.arch value=i386 value=sparc",
		"depend type=require fmri=own", "depend type=require fmri=a@1", "depend type=require fmri=system/library@9",
		"depend type=require-any fmri=gone fmri=b", "depend type=conditional fmri=c predicate=b", "depend type=conditional fmri=idle predicate=gone",
		"depend type=group fmri=d", "depend type=optional fmri=idle", "depend type=require fmri=x/assumed", "depend type=require fmri=e variant.arch=sparc")
	f.add("own@1", "depend type=incorporate fmri=a@2")
	f.add("unrelated@1")
	for _, fmri := range []string{"a@1", "a@2.1", "a@3", "pkg://other/b@1", "c@1", "d@1", "e@1", "idle@1", "own@5", "x/assumed@1", "system/library@9"} {
		f.publish("os", repotest.New(t, fmri))
	}
	f.project.Sources[0].Assume = []string{"x/*"}
	const want = "a@2.1*; c@1*; d@1*; e@1*; b@1*; app@1; own@1"
	f.equal(f.closure(1, nil), want)

	f.publish("os", repotest.New(t, "a@2.2"))
	f.opts.Locked = true
	f.equal(f.closure(1, nil), want)

	f.add("newer@1", "depend type=require fmri=a@2.2")
	f.packages[1], f.packages[3] = f.packages[3], f.packages[1]
	f.contains(f.closure(2, nil), "out of date", "a@2.2")
	f.opts.Locked = false
	f.contains(f.closure(2, nil), "a@2.2*")
}

func TestClosureAsksTheSourcesForAnyKindOfDependency(t *testing.T) {
	for _, dependency := range []string{"type=group fmri=a", "type=group-any fmri=a fmri=z", "type=require fmri=a variant.arch=i386",
		"type=conditional fmri=a predicate=SUNWcs"} {
		f := newFixture(t)
		f.add("app@1", "depend "+dependency)
		f.publish("os", repotest.New(t, "a@1", x86))
		f.equal(f.closure(1, nil), "a@1*; app@1")
	}
}

func TestClosureSaysWhatClashes(t *testing.T) {
	f := newFixture(t)
	f.add("app@1", "depend type=require fmri=a@2")
	f.add("pins@1", "depend type=incorporate fmri=a@1")
	f.publish("os", repotest.New(t, "a@1"), repotest.New(t, "a@2"))
	f.contains(f.closure(2, nil), "constraints clash", "app@1", "pins@1", "a@2")
}

func TestClosureWithoutSources(t *testing.T) {
	f := newFixture(t)
	f.add("one@1", "depend type=exclude fmri=two", "depend type=require fmri=SUNWcs")
	f.add("two@1", "depend type=exclude fmri=one")
	f.add("old@1", "set name=pkg.obsolete value=true")
	f.equal(f.closure(3, nil), "old@1; one@1; two@1")

	f.add("app@1", "depend type=require fmri=web/server")
	f.contains(f.closure(4, nil), "error:", "web/server")
	var outside []string
	f.equal(f.closure(4, func(name string) { outside = append(outside, name) }), "app@1; old@1; one@1; two@1")
	f.equal(strings.Join(outside, " "), "web/server")
}

func (f *fixture) incorporate(inc *lang.Incorporation) string {
	f.Helper()
	members := []manifest.FMRI{inc.FMRI}
	for _, p := range f.packages {
		members = append(members, p.Recipe.FMRI)
	}
	return f.build(func(sources *Sources) ([]string, error) {
		m, err := Incorporate(f.Context(), inc, members, sources)
		if err != nil {
			return nil, err
		}
		return brief(m.Actions[1:]), m.Validate()
	})
}

func TestIncorporate(t *testing.T) {
	f := newFixture(t)
	f.add("net/a@1.2-3")
	f.add("other@1")
	inc := &lang.Incorporation{FMRI: manifest.FMRI{Name: "net/all"}, Members: []lang.Glob{{Pattern: "net/*"}}, Required: true}
	for precision, want := range map[lang.Precision]string{
		lang.PrecisionRelease: "net/a@1.2", lang.PrecisionBranch: "net/a@1.2-3", lang.PrecisionTimestamp: "net/a@1.2,5.11-3:20260101T000000Z",
	} {
		inc.Precision = precision
		f.equal(f.incorporate(inc), want+" type=incorporate")
	}
	inc.Precision, inc.VersionLock = lang.PrecisionRelease, true
	f.equal(f.incorporate(inc), "facet.version-lock.net/a=true net/a@1.2 type=incorporate")

	f.project.Incorporations = append(f.project.Incorporations, inc)
	f.equal(f.resolve(), "net/all")

	inc.Members[0].Pattern = "othr"
	f.contains(f.incorporate(inc), `"othr" matches no package of the project`, `"other"`)
	f.equal(f.resolve(), "")
}

func TestIncorporateFromASource(t *testing.T) {
	f := newFixture(t)
	f.publish("os", repotest.New(t, "lib/a@1"), repotest.New(t, "lib/a@2"), repotest.New(t, "b@1"))
	inc := &lang.Incorporation{FMRI: manifest.FMRI{Name: "pins"}, Members: []lang.Glob{{Pattern: "lib/*"}}, From: "os", Precision: lang.PrecisionBranch}
	f.equal(f.incorporate(inc), "lib/a@2 type=incorporate")
	f.publish("os", repotest.New(t, "lib/a@3"), repotest.New(t, "lib/new@1"))
	f.equal(f.incorporate(inc), "lib/a@2 type=incorporate")
	inc.Members = append(inc.Members, lang.Glob{Pattern: "b"})
	f.equal(f.incorporate(inc), "b@1 type=incorporate; lib/a@2 type=incorporate; lib/new@1 type=incorporate")
	f.opts.Upgrade = true
	f.contains(f.incorporate(inc), "lib/a@3")
}
