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

	"pkgbuild/internal/image"
	"pkgbuild/internal/image/accounts"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
)

// edit is a preserved file of the old release, to which a line was added.
type edit struct {
	pkg    *plan.Package
	action *manifest.Action
}

func (e edit) line() []byte { return []byte("\n# pkgbuild verify edited " + e.action.Key() + "\n") }

// editPreserved adds a line to each preserved file, as an administrator might.
func (s *scratchImage) editPreserved(packages []*plan.Package) (edits []edit, _ error) {
	for pkg, a := range plan.NewState(packages, nil).Delivered() {
		if a.Type != manifest.File || plan.Preserve(a) == "" || slices.Contains(accounts.Paths(), a.Key()) {
			continue
		}
		info, err := s.root.Lstat(a.Key())
		if errors.Is(err, fs.ErrNotExist) {
			continue // abandon and legacy install nothing
		}
		if err != nil {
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

func (s *scratchImage) hasEdit(name string, e edit) bool {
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

// checkUpgraded reports what has become of each edit, and compares the rest of the image with the manifests.
func (s *scratchImage) checkUpgraded(ctx context.Context, step *Step, edits []edit, result *image.Result) error {
	state, err := s.State(ctx)
	if err != nil {
		return err
	}
	next := findSuccessors(state, edits)
	excused := map[string]bool{}
	for _, e := range edits {
		name := e.action.Key()
		original := plan.OriginalName(e.pkg, e.action)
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
		if now := successor.Key() + suffix; s.hasEdit(now, e) {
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
	case s.hasEdit(name, e):
		step.notef("an edited %s stays, unpackaged", name)
	case slices.ContainsFunc(result.Salvaged, func(salvaged plan.Salvage) bool {
		rest, beneath := strings.CutPrefix(name, salvaged.Path+"/")
		return salvaged.Path == name || beneath && s.hasEdit(salvaged.To+"/"+rest, e)
	}):
		step.notef("an edited %s is moved to lost+found", name)
	default:
		step.notef("the new release drops %s, and the update deletes it even if it was edited", name)
	}
}
