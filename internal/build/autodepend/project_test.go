package autodepend

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// fixture is a project whose packages are given as actions.
type fixture struct {
	testing.TB
	project  *lang.Project
	packages []*build.Package
	opts     SourceOptions
}

func newFixture(t testing.TB) *fixture {
	return &fixture{TB: t, project: &lang.Project{Dir: t.TempDir(), Platform: lang.Illumos}, opts: SourceOptions{CacheDir: t.TempDir()}}
}

func (f *fixture) platform() *platform.Facts {
	f.Helper()
	facts, err := platform.Load(string(f.project.Platform))
	repotest.Must(f, err)
	return facts
}

func (f *fixture) add(fmri string, actions ...string) *build.Package {
	f.Helper()
	m, err := manifest.Parse("m", "set name=pkg.fmri value=pkg://own/"+fmri+":20260101T000000Z\n"+strings.Join(actions, "\n"))
	repotest.Must(f, err)
	recipe := &lang.Package{AutoDepend: lang.AutoDepend{Enabled: true, Floor: lang.FloorAuto}}
	recipe.FMRI, err = m.FMRI()
	repotest.Must(f, err)
	p := &build.Package{
		Declaration: build.Declaration{Recipe: recipe, Depth: build.Publish},
		FMRI:        recipe.FMRI, Manifest: m, Files: map[*manifest.Action]*build.File{},
	}
	f.packages = append(f.packages, p)
	f.project.Packages = append(f.project.Packages, recipe)
	return p
}

func (f *fixture) file(p *build.Package, path string, content []byte) {
	f.Helper()
	facts, err := depend.Scan(bytes.NewReader(content), int64(len(content)))
	repotest.Must(f, err)
	a := manifest.NewAction(manifest.File, "path", path, "mode", "0755")
	p.Manifest.Actions = append(p.Manifest.Actions, a)
	p.Files[a] = &build.File{Facts: facts}
}

// publish adds packages to the named source, which it declares if it is new.
func (f *fixture) publish(source string, packages ...repotest.Package) {
	f.Helper()
	dir := filepath.Join(f.project.Dir, source)
	if _, err := os.Stat(dir); err != nil {
		f.project.Sources = append(f.project.Sources, lang.Source{Name: source, Origin: dir})
	}
	target, err := repo.OpenOrCreate(dir, "example")
	repotest.Must(f, err)
	repotest.Must(f, repotest.Publish(f.Context(), target, repo.TransactionOptions{}, packages...))
	repotest.Must(f, target.Close())
}

// build does some work as a build would, and returns its lines, or else what went wrong.
func (f *fixture) build(work func(*Sources) ([]string, error)) string {
	f.Helper()
	sources, err := OpenSources(f.Context(), f.project, f.opts)
	var lines []string
	if err == nil {
		defer func() { repotest.Must(f, sources.Close()) }()
		lines, err = work(sources)
	}
	if err != nil {
		return describe(diag.From(err))
	}
	repotest.Must(f, sources.SaveLock())
	return strings.Join(lines, "; ")
}

func describe(problems diag.List) string {
	var lines []string
	for _, d := range problems {
		lines = append(lines, string(d.Severity)+": "+d.Summary, d.Hint)
	}
	return strings.Join(lines, "\n")
}

func brief(actions []*manifest.Action) (lines []string) {
	for _, a := range actions {
		lines = append(lines, strings.NewReplacer("depend ", "", "fmri=pkg:/", "", " type=require", "").Replace(a.String()))
	}
	return lines
}

// resolve returns what the first package gains, and any warnings.
func (f *fixture) resolve() string {
	f.Helper()
	return f.build(func(sources *Sources) ([]string, error) {
		results, problems := Resolve(f.Context(), f.project, f.platform(), sources, f.packages)
		gained := slices.DeleteFunc(results[0].Manifest.Actions, func(a *manifest.Action) bool {
			return slices.Contains(f.packages[0].Manifest.Actions, a)
		})
		lines := brief(gained)
		if len(problems) > 0 {
			lines = append(lines, describe(problems))
		}
		return lines, problems.Err()
	})
}

func (f *fixture) equal(got, want string) {
	f.Helper()
	if got != want {
		f.Errorf("\n got %s\nwant %s", got, want)
	}
}

func (f *fixture) contains(got string, parts ...string) {
	f.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			f.Errorf("%q is not in:\n%s", part, got)
		}
	}
}
