package install

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"pkgbuild/internal/image"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
)

// uninstall removes every package, and looks for what they leave.
func (s *scratchImage) uninstall(ctx context.Context, step *Step, packages []*plan.Package) error {
	result := &image.Result{}
	if len(s.Installed()) > 0 {
		everything, err := manifest.ParsePattern("*")
		if err != nil {
			return err
		}
		result, err = s.change(ctx, step, image.Request{Operation: image.Uninstall, Patterns: []manifest.Pattern{everything}})
		if err != nil {
			return err
		}
	}
	base, err := s.State(ctx)
	if err != nil {
		return err
	}
	// Editable files may stay by design: in place, or salvaged with their directory.
	editable := map[string]string{}
	for _, a := range plan.NewState(packages, nil).Delivered() {
		if preserve := a.Get("preserve"); preserve != "" {
			editable[a.Key()] = preserve
		}
	}
	left := func(name string, isDir bool) {
		switch _, seeded := s.system.files[name]; {
		case seeded || base.Claims(name) || isDir && (plan.Permanent(name) || holdsAny(name, s.system.files)):
		case editable[name] != "":
			step.notef("%s is not deleted (preserve=%s)", name, editable[name])
		case !isDir || !holdsAny(name, editable):
			step.failf("%s is left behind", name)
		}
	}
	if err := s.walk(".", ".", left); err != nil {
		return err
	}
	for _, salvaged := range result.Salvaged {
		if err := s.walk(salvaged.To, salvaged.Path, left); err != nil {
			return err
		}
	}
	if len(step.Failures) == 0 {
		step.Summary = "nothing is left"
	}
	return s.checkAccountsRestored(step)
}

func holdsAny(dir string, paths map[string]string) bool {
	for name := range paths {
		if strings.HasPrefix(name, dir+"/") {
			return true
		}
	}
	return false
}

// walk visits what is at and beneath a path, outside the state, as if it were at another.
func (s *scratchImage) walk(at, as string, visit func(name string, isDir bool)) error {
	return fs.WalkDir(s.root.FS(), at, func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
		case name == plan.FullStateDir:
			return fs.SkipDir
		case at == as:
			visit(name, entry.IsDir())
		default:
			visit(as+strings.TrimPrefix(name, at), entry.IsDir())
		}
		return err
	})
}

func (s *scratchImage) checkAccountsRestored(step *Step) error {
	for _, name := range slices.Sorted(maps.Keys(s.system.files)) {
		text, err := s.root.ReadFile(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue // it went with a directory that a package delivered
		} else if err != nil {
			return err
		}
		for line := range strings.Lines(string(text)) {
			if !strings.Contains("\n"+s.system.files[name], "\n"+line) {
				step.failf("%s still has the line %s", name, strings.TrimSpace(line))
			}
		}
	}
	return nil
}
