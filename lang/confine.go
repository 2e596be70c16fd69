package lang

import (
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
)

// confineTo lets the recipes reach only a folder and what the user has named, if they are to be confined.
func (l *loader) confineTo(dir string) {
	if !l.opts.Confine {
		return
	}
	l.project.Allowed = slices.Concat([]string{dir}, l.opts.Allow)
	named := slices.Concat(l.opts.VarFiles, []string{l.opts.LockFile})
	if l.opts.Platform.IsSnapshot() {
		named = append(named, string(l.opts.Platform))
	}
	l.Boundary = confine.New(slices.Concat(l.project.Allowed, confine.Named(dir, named...))...)
}

// checkReach reports whether a path may be used, and if not says why.
func (l *loader) checkReach(at diag.Position, name string) bool {
	err := l.Boundary.Check(name)
	if err != nil {
		l.Report(confine.Refusal(at, name, err))
	}
	return err == nil
}

// sourceLocation is [block.location] for a store that a build may open.
func (b *block) sourceLocation(str locatedString) string {
	location := b.location(str)
	if err := b.l.Boundary.CheckStore(location); err != nil {
		b.l.Report(confine.Refusal(b.l.Position(str.at), location, err))
	}
	return location
}
