package install

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"runtime"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// readInstalled returns the packages of an image as a build would have them, so that the same checks can
// judge them. The files of the roots are scanned, and the others only provide.
func (t *trial) readInstalled(ctx context.Context, s *scratchImage, packages []*plan.Package) ([]*build.Package, error) {
	var installed []*build.Package
	for _, pkg := range packages {
		name := pkg.FMRI.Name
		settings, built := t.AutoDepend[name]
		settings.Enabled = settings.Enabled || !built
		settings.Bypass = slices.Concat(settings.Bypass, t.Bypass)
		p := &build.Package{FMRI: pkg.FMRI, Manifest: untagged(pkg, t.run.Arch)}
		p.Name = name
		p.Recipe = &lang.Package{FMRI: pkg.FMRI, AutoDepend: settings, Waivers: t.Waivers[name]}
		if slices.ContainsFunc(t.roots, func(root repo.Entry) bool { return root.FMRI.Name == name }) {
			var err error
			p.Depth = build.Publish
			p.Files, err = s.scanAll(ctx, p.Manifest)
			if err != nil {
				return nil, err
			}
		}
		installed = append(installed, p)
	}
	return installed, nil
}

func (t *trial) checkInput(installed []*build.Package) check.Input {
	return check.Input{Project: &lang.Project{}, Platform: t.platform, Assume: t.assumed, Packages: installed}
}

// untagged returns what of a package is in the image, as if it were made for that architecture alone.
func untagged(pkg *plan.Package, arch string) *manifest.Manifest {
	m := &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", pkg.FMRI.String()), manifest.NewSet(platform.ArchVariant, arch)}}
	for _, a := range pkg.Actions {
		if a.Tags() != nil {
			a = a.Clone()
			a.DeleteFunc(func(name string) bool { return strings.HasPrefix(name, manifest.VariantPrefix) })
		}
		if a.Type != manifest.Set || strings.HasPrefix(a.Key(), "pkg.depend.") || a.Key() == depend.ServicesAttribute {
			m.Actions = append(m.Actions, a)
		}
	}
	return m
}

func (s *scratchImage) scanAll(ctx context.Context, m *manifest.Manifest) (map[*manifest.Action]*build.File, error) {
	actions := slices.Collect(m.OfType(manifest.File))
	scanned := make([]build.File, len(actions))
	err := parallel.Each(ctx, len(actions), runtime.GOMAXPROCS(0), func(_ context.Context, i int) (err error) {
		scanned[i].Facts, err = s.scan(actions[i].Key())
		return err
	})
	files := map[*manifest.Action]*build.File{}
	for i, a := range actions {
		if scanned[i].Facts != nil {
			files[a] = &scanned[i]
		}
	}
	return files, err
}

// scan reads a file as it lies in the image.
func (s *scratchImage) scan(name string) (*depend.Facts, error) {
	f, err := s.root.Open(name)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return nil, nil // Its preserve or its mode explains that, or else the check step has reported it.
	}
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	return build.Scan(name, io.NewSectionReader(f, 0, info.Size()))
}
