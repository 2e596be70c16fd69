package install

import (
	"context"
	"errors"
	"maps"
	"os"
	"path"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/check"
	"pkgbuild/internal/image"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// trial is the verification of some packages for one architecture.
type trial struct {
	*verifier
	roots []repo.Entry
	run   Run
}

// step runs one step, and reports whether it passed. An error is one of its failures.
func (t *trial) step(name string, do func(*Step) error) bool {
	s := Step{Name: name}
	start := time.Now()
	err := do(&s)
	for _, d := range diag.From(err) {
		s.Failures = append(s.Failures, d.Error())
	}
	slices.Sort(s.Notes)
	s.Notes = slices.Compact(s.Notes)
	s.Seconds = time.Since(start).Seconds()
	t.run.Steps = append(t.run.Steps, s)
	return len(s.Failures) == 0
}

// scratchImage is an image with the system that it stands in for.
type scratchImage struct {
	*image.Image
	root   *os.Root
	system *system
	step   *Step // the one to which notes go
}

func (s *scratchImage) close() {
	if s.Image != nil {
		s.Close()
	}
	if s.root != nil {
		s.root.Close()
	}
}

func (t *trial) options(s *scratchImage) image.Options {
	return image.Options{Write: true, Command: []string{"verify"}, System: image.System{
		Packages: s.system.packages, Illumos: true, Anchors: t.trust.anchors, CRLs: t.trust.crls,
		Untrusted: func(f manifest.FMRI, err error) error {
			if !t.trust.anyone {
				return diag.Errorf(diag.Position{}, "%v", err).Hintf("Name the certificate of its authority with --trust-anchor.")
			}
			if s.step != nil {
				s.step.notef("%s is soundly signed; give a trust anchor to check by whom", f.Name)
			}
			return nil
		},
	}}
}

// create makes the image, with the account files of its system.
func (t *trial) create(ctx context.Context, s *scratchImage, dir string, from release) (err error) {
	if _, err := os.Lstat(dir); err == nil {
		return diag.Errorf(diag.Position{}, "%s is there already", dir).Hintf("Remove it, or keep the images in another folder.")
	}
	settings := image.Settings{Full: true, Variants: manifest.Combination{platform.ArchVariant: t.run.Arch}, Properties: maps.Clone(t.trust.properties)}
	if err := settings.Properties.Set(image.AssumedPackages, s.system.present...); err != nil {
		return err
	}
	s.Image, err = image.Create(ctx, dir, settings, t.options(s))
	if err != nil {
		return err
	}
	if t.Keep != "" {
		t.run.Images = append(t.run.Images, dir)
	}
	s.root, err = os.OpenRoot(dir)
	if err != nil {
		return err
	}
	for name, text := range s.system.files {
		if err := s.root.MkdirAll(path.Dir(name), 0o755); err != nil {
			return err
		}
		if err := s.root.WriteFile(name, []byte(text), 0o644); err != nil {
			return err
		}
	}
	return s.AddSource(ctx, from.source)
}

// change carries out a request, and notes what a live system would also do.
func (s *scratchImage) change(ctx context.Context, step *Step, r image.Request) (*image.Result, error) {
	r.Accept = true
	s.step = step
	defer func() { s.step = nil }()
	result, err := s.Change(ctx, r)
	if errors.Is(err, image.ErrNothingToDo) {
		return &image.Result{}, nil
	}
	if err != nil {
		return nil, err
	}
	for _, l := range result.Licenses {
		if l.MustAccept {
			step.notef("%s needs --accept for its license %s", l.Package.Name, l.Name)
		}
	}
	for _, d := range result.Drivers {
		step.notef("not run: %s %s", d.Command, d.Name)
	}
	for _, a := range result.Actuators {
		step.notef("not run: %s=%s", a.Name, a.Value)
	}
	return result, nil
}

// fresh installs into an empty image, checks, and uninstalls.
func (t *trial) fresh(ctx context.Context, solution []repo.Entry) error {
	s := &scratchImage{}
	defer s.close()
	request := image.Request{Operation: image.Install, Wanted: exactly(t.roots)}
	var packages []*plan.Package
	var setUpErr error
	installed := t.step("install", func(step *Step) (err error) {
		packages, err = t.release.readPackages(ctx, t.run.Arch, solution)
		if err != nil {
			return err
		}
		s.system = newSystem(t.platform, t.release.present, t.assumed.Has, packages)
		step.Notes = slices.Clone(s.system.notes)
		setUpErr = t.create(ctx, s, t.newDir(t.run.Arch), t.release)
		if setUpErr != nil {
			return setUpErr
		}
		step.Summary = wording.Count(actionCount(packages), "action")
		_, err = s.change(ctx, step, request)
		return err
	})
	if !installed {
		return setUpErr
	}
	t.step("check", func(step *Step) error { return s.check(ctx, step, nil) })
	var built []*build.Package
	t.step("needs", func(step *Step) (err error) {
		built, err = t.readInstalled(ctx, s, packages)
		if err == nil {
			t.checkNeeds(ctx, step, s, built)
		}
		return err
	})
	if findings, instances := check.Services(ctx, t.checkInput(built)); instances > 0 || len(findings) > 0 {
		t.step("services", func(step *Step) error {
			step.Summary = wording.Count(instances, "service") + " would be imported and could start"
			step.report(findings)
			return nil
		})
	}
	uninstalled := t.step("uninstall", func(step *Step) error { return s.uninstall(ctx, step, packages) })
	if uninstalled && t.Keep != "" {
		// An image that is kept is to have the packages installed.
		_, err := s.change(ctx, &Step{}, request)
		return err
	}
	return nil
}

func actionCount(packages []*plan.Package) (n int) {
	for _, pkg := range packages {
		n += len(pkg.Actions)
	}
	return n
}

// check compares the image with the manifests, apart from the excused paths.
func (s *scratchImage) check(ctx context.Context, step *Step, excused map[string]bool) error {
	faults, err := s.Check(ctx, nil)
	for _, f := range faults {
		if f.Action != manifest.File || !excused[f.Key] {
			step.failf("%s: %s", f.Package.Name, f)
		}
	}
	if step.Summary == "" && len(step.Failures) == 0 {
		step.Summary = "the image matches the manifests"
	}
	return err
}
