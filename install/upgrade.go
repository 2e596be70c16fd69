package install

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/image"
	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// edit is a preserved file of the old release, to which a line was added.
type edit struct {
	pkg    *plan.Package
	action *manifest.Action
}

func (e edit) line() []byte { return []byte("\n# pkgbuild verify edited " + e.action.Key() + "\n") }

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
	s.system = newSystem(t.platform, present, t.isAssumed, slices.Concat(old, packages))
	if err := t.create(ctx, s, t.newDir(t.run.Arch+"-"+purpose), *t.previous); err != nil {
		return nil, err
	}
	if _, err := s.change(ctx, &Step{}, image.Request{Operation: image.Install, Wanted: exactly(from.installed)}); err != nil {
		return nil, oldReleaseError{err}
	}
	return old, nil
}

// turnToNewRelease opens the image anew, so that it has the new source alone.
func (t *trial) turnToNewRelease(ctx context.Context, s *scratchImage) (err error) {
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
	if err := t.turnToNewRelease(ctx, s); err != nil {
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

func (s *scratchImage) editPreserved(packages []*plan.Package) (edits []edit, _ error) {
	for pkg, a := range plan.NewState(packages, nil).Delivered() {
		if a.Type != manifest.File || plan.Preserve(a) == "" || slices.Contains(accounts.Paths(), a.Key()) {
			continue
		}
		info, err := s.root.Lstat(a.Key())
		if errors.Is(err, fs.ErrNotExist) {
			continue // abandon and legacy install nothing
		} else if err != nil {
			return nil, err
		}
		e := edit{pkg, a}
		if err := s.root.Chmod(a.Key(), 0o600); err != nil {
			return nil, err
		}
		f, err := s.root.OpenFile(a.Key(), os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return nil, err
		}
		_, err = f.Write(e.line())
		if err := errors.Join(err, f.Chmod(info.Mode()), f.Close()); err != nil {
			return nil, err
		}
		edits = append(edits, e)
	}
	return edits, nil
}

func (s *scratchImage) has(name string, e edit) bool {
	content, err := s.root.ReadFile(name)
	return err == nil && bytes.HasSuffix(content, e.line())
}

// successors indexes the files of the new release by each way in which one may take over an edit.
type successors struct {
	byPath, byOriginalName map[string]*manifest.Action
	byBaseName             map[string]*manifest.Action // editable files at paths that had no edit
}

func findSuccessors(state *plan.State, edits []edit) successors {
	edited := map[string]bool{}
	for _, e := range edits {
		edited[e.action.Key()] = true
	}
	next := successors{map[string]*manifest.Action{}, map[string]*manifest.Action{}, map[string]*manifest.Action{}}
	for _, a := range state.Delivered() {
		if a.Type != manifest.File {
			continue
		}
		next.byPath[a.Key()] = a
		if name := a.Get("original_name"); name != "" {
			next.byOriginalName[name] = cmp.Or(next.byOriginalName[name], a)
		}
		if a.Has("preserve") && !edited[a.Key()] {
			base := path.Base(a.Key())
			next.byBaseName[base] = cmp.Or(next.byBaseName[base], a)
		}
	}
	return next
}

func (s *scratchImage) checkUpgraded(ctx context.Context, step *Step, edits []edit, result *image.Result) error {
	state, err := s.State(ctx)
	if err != nil {
		return err
	}
	next := findSuccessors(state, edits)
	excused := map[string]bool{}
	for _, e := range edits {
		name, original := e.action.Key(), plan.OriginalName(e.pkg, e.action)
		if successor := cmp.Or(next.byPath[name], next.byOriginalName[original]); successor != nil {
			// With renamenew an edited file keeps even its old mode.
			excused[successor.Key()] = successor.Get("preserve") == plan.RenameNew
			s.judgeKept(step, e, successor)
		} else if moved := next.byBaseName[path.Base(name)]; moved != nil {
			step.failf("an edit to %s does not reach %s\nGive that file original_name=%s.", name, moved.Key(), original)
		} else {
			s.judgeDropped(step, e, result)
		}
	}
	return s.check(ctx, step, excused)
}

func (s *scratchImage) judgeKept(step *Step, e edit, successor *manifest.Action) {
	name := e.action.Key()
	for _, suffix := range []string{"", ".old", ".legacy", ".update"} {
		if now := successor.Key() + suffix; s.has(now, e) {
			if now != name {
				step.notef("an edited %s becomes %s", name, now)
			}
			return
		}
	}
	step.failf("an edit to %s is lost, since the new %s overwrites it\nKeep a preserve attribute on the file.", name, successor.Key())
}

func (s *scratchImage) judgeDropped(step *Step, e edit, result *image.Result) {
	switch name := e.action.Key(); {
	case s.has(name, e):
		step.notef("an edited %s stays, unpackaged", name)
	case slices.ContainsFunc(result.Salvaged, func(salvaged plan.Salvage) bool {
		rest, beneath := strings.CutPrefix(name, salvaged.Path+"/")
		return salvaged.Path == name || beneath && s.has(salvaged.To+"/"+rest, e)
	}):
		step.notef("an edited %s is moved to lost+found", name)
	default:
		step.notef("the new release drops %s, and the update deletes it even if it was edited", name)
	}
}
