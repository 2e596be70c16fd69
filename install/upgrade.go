package install

import (
	"context"
	"errors"
	"slices"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/image"
	"pkgbuild/internal/image/plan"
	"pkgbuild/repo"
)

// oldReleaseError is a failure to install the release from which an upgrade was to start.
type oldReleaseError struct{ error }

func (e oldReleaseError) Error() string { return "the old release: " + e.error.Error() }

// upgrade adds a step for each set of old packages from which the roots can be reached. It returns an
// error only if they could not be tried.
func (t *trial) upgrade(ctx context.Context, solution []repo.Entry) error {
	replacements := t.replacements()
	if len(replacements) == 0 {
		t.step("upgrade", func(step *Step) error {
			step.skip("there is no earlier version of these packages")
			return nil
		})
		return nil
	}
	starts := t.starts(ctx, replacements, solution)
	if len(starts) == 1 {
		starts[0].roots = t.roots // with the packages that are new
	}
	for _, from := range starts {
		if err := t.upgradeFrom(ctx, from, solution); err != nil {
			return err
		}
	}
	return nil
}

// upgradeFrom installs old packages, edits their preserved files, and updates them.
func (t *trial) upgradeFrom(ctx context.Context, from start, solution []repo.Entry) (setUpErr error) {
	s := &scratchImage{}
	defer s.close()
	t.step("upgrade", func(step *Step) error {
		t.checkNewer(step, from.roots)
		isGone := func(e repo.Entry) bool { return !slices.Contains(t.run.Installed, e.FMRI) }
		if from.err == nil && !slices.ContainsFunc(from.installed, isGone) {
			step.skip(nothingUpgraded)
			return nil
		}
		old, err := t.installOld(ctx, s, "upgrade", from, solution)
		_, isOld := errors.AsType[oldReleaseError](err)
		switch {
		case isOld && t.UpgradeFromPreceding: // nobody chose that version, and the new one may be what mends it
			step.skip("the earlier version does not install")
			step.notef("%v", err)
			return nil
		case isOld:
			return err
		case err != nil:
			setUpErr = err
			return err
		}
		return t.update(ctx, step, s, old, from.roots)
	})
	return setUpErr
}

const nothingUpgraded = "the old release has the same versions, so nothing is upgraded"

func (t *trial) checkNewer(step *Step, roots []repo.Entry) {
	for _, root := range roots {
		if old, ok := t.earlier(root); ok && root.FMRI.Version.Compare(old.FMRI.Version) < 0 {
			step.failf("%s is older than %s, so pkg update would not take it", root.FMRI.Display(), old.FMRI.Version.Display())
		}
	}
}

// installOld makes an image with the packages of a start, on a system that suits the new solution too.
func (t *trial) installOld(ctx context.Context, s *scratchImage, purpose string, from start, solution []repo.Entry) ([]*plan.Package, error) {
	if from.err != nil {
		return nil, oldReleaseError{from.err}
	}
	old, err := t.previous.readPackages(ctx, t.run.Arch, from.installed)
	if err != nil {
		return nil, oldReleaseError{err}
	}
	packages, err := t.release.readPackages(ctx, t.run.Arch, solution)
	if err != nil {
		return nil, err
	}
	present := func(name string) bool { return t.previous.present(name) || t.release.present(name) }
	s.system = newSystem(t.platform, present, t.assumed.Has, slices.Concat(old, packages))
	if err := t.create(ctx, s, t.newDir(t.run.Arch+"-"+purpose), *t.previous); err != nil {
		return nil, err
	}
	if _, err := s.change(ctx, &Step{}, image.Request{Operation: image.Install, Wanted: exactly(from.installed)}); err != nil {
		return nil, oldReleaseError{err}
	}
	return old, nil
}

// switchToNewRelease opens the image anew, so that it has the new source alone.
func (t *trial) switchToNewRelease(ctx context.Context, s *scratchImage) (err error) {
	s.Close()
	s.Image, err = image.Open(ctx, s.root.Name(), t.options(s))
	if err != nil {
		return err
	}
	return s.AddSource(ctx, t.release.source)
}

func (t *trial) update(ctx context.Context, step *Step, s *scratchImage, old []*plan.Package, roots []repo.Entry) error {
	edits, err := s.editPreserved(old)
	if err != nil {
		return err
	}
	if err := t.switchToNewRelease(ctx, s); err != nil {
		return err
	}
	result, err := s.change(ctx, step, image.Request{Operation: image.Update, Wanted: exactly(roots)})
	if err != nil {
		return err
	}
	step.Summary = wording.Count(len(result.Changes), "package") + " changed, " + wording.Count(len(edits), "edited file")
	if !slices.ContainsFunc(result.Changes, func(c image.Change) bool { return c.From.Name != "" }) {
		step.skip(nothingUpgraded)
	}
	return s.checkUpgraded(ctx, step, edits, result)
}
