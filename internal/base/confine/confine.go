// Package confine decides which files and addresses a recipe may use.
//
// A path is judged by where it leads, with every symbolic link followed. The judgement is of the tree as it
// is at that moment: it guards against what a checkout holds, and not against a process that changes it.
package confine

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
)

// The reasons for a refusal. They do not repeat the path.
var (
	ErrKernel  = errors.New("it belongs to a file system of the kernel")
	ErrOutside = errors.New("it lies outside the project, to which the recipes are confined")
	ErrAddress = errors.New("the recipes are confined, and no flag names this address")
)

// Refusal returns the diagnostic for an error of this package, or nil for any other.
func Refusal(at diag.Position, name string, err error) *diag.Diagnostic {
	hint := Hint(err, "")
	if hint == "" {
		return nil
	}
	if loc, parseErr := location.Parse(name); parseErr == nil {
		name = loc.String()
	} else if strings.Contains(name, "://") {
		name = "the address" // which may hold a secret
	}
	return diag.Errorf(at, "cannot use %s: %v", name, err).Hintf("%s", hint)
}

// Hint returns the way out of an error of this package, or the fallback for any other.
func Hint(err error, fallback string) string {
	switch {
	case errors.Is(err, ErrKernel):
		return "A recipe reads only ordinary files. Pass a value from the environment as a variable."
	case errors.Is(err, ErrOutside), errors.Is(err, ErrAddress):
		return "If the recipes may use it, name it with --allow."
	}
	return fallback
}

// Boundary is a set of folders and addresses. It is safe for concurrent use.
type Boundary struct {
	confined  bool
	folders   []string // with their links resolved
	addresses []string
	resolved  sync.Map // of a folder's absolute name to its place
	workDir   string
}

// New returns a boundary around the given paths and addresses. With none, it keeps out only the kernel's files.
func New(allowed ...string) *Boundary {
	b := &Boundary{confined: len(allowed) > 0, workDir: WorkDir()}
	for _, text := range allowed {
		if path, err := location.ParsePath(text); err == nil {
			b.folders = append(b.folders, b.resolve(path).path)
		} else {
			b.addresses = append(b.addresses, strings.TrimSuffix(text, "/"))
		}
	}
	return b
}

// WorkDir returns the working directory without links, so that ".." means what the system takes it to.
func WorkDir() string {
	dir, _ := os.Getwd() // without it, relative names stay relative
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		return resolved
	}
	return dir
}

// Named returns those of the locations, which a user gave, that widen a boundary around dir. One that is
// written as being within dir does not, since a link in the project could lead it anywhere.
func Named(dir string, locations ...string) []string {
	return slices.DeleteFunc(slices.Clone(locations), func(text string) bool {
		path, err := location.ParsePath(text)
		return text == "" || err == nil && (isWithin(absolute(WorkDir(), dir), absolute(WorkDir(), path)) || isWithinAsTyped(dir, path))
	})
}

// isWithinAsTyped is for a path that starts with $PWD, which may have links in it.
func isWithinAsTyped(dir, path string) bool {
	outer, err := filepath.Abs(dir)
	return err == nil && isWithin(outer, filepath.Clean(path))
}

func absolute(workDir, name string) string {
	if filepath.IsAbs(name) {
		return filepath.Clean(name)
	}
	return filepath.Join(workDir, name)
}

func isWithin(outer, inner string) bool {
	return inner == outer || strings.HasPrefix(inner, strings.TrimSuffix(outer, "/")+"/")
}

// Check says why a file or folder, which need not exist, may not be used.
func (b *Boundary) Check(name string) error {
	p := b.resolve(name)
	switch {
	case b.confined && !slices.ContainsFunc(b.folders, func(folder string) bool { return isWithin(folder, p.path) }):
		return ErrOutside
	case p.viaKernel || isKernel(p.path):
		return ErrKernel
	}
	return nil
}

// CheckStore is Check for a repository or an archive, given as a path or an address. A folder may hold no
// link that leads out.
func (b *Boundary) CheckStore(text string) error {
	if !b.confined {
		return nil
	}
	path, err := location.ParsePath(text)
	if err != nil {
		return b.checkAddress(text)
	}
	if err := b.Check(path); err != nil {
		return err
	}
	// What cannot be listed is for the store to report.
	return filepath.WalkDir(path+"/", func(name string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.Type()&fs.ModeSymlink != 0 {
			return b.Check(name)
		}
		return nil
	})
}

func (b *Boundary) checkAddress(text string) error {
	for _, allowed := range b.addresses {
		rest, isBelow := strings.CutPrefix(text+"/", allowed+"/")
		// What follows must not climb out of it, or send the request elsewhere.
		if isBelow && !strings.Contains(rest, "..") && !strings.ContainsAny(rest, `%?#\`) && (rest == "" || !strings.Contains(allowed, "?")) {
			return nil
		}
	}
	return ErrAddress
}

// place is where a name leads.
type place struct {
	path string
	// viaKernel means that it passes one of the kernel's links, such as /proc/self/fd/3, whose target may be
	// a file that no other name reaches.
	viaKernel bool
}

// maxLinks is more than any system follows.
const maxLinks = 256

func (b *Boundary) resolve(name string) place {
	if !filepath.IsAbs(name) {
		name = b.workDir + "/" + name // Join would drop a ".." that follows a link
	}
	dir, base := filepath.Split(name)
	start, known := b.resolved.Load(dir)
	if !known {
		start = follow(place{path: "/"}, dir)
		b.resolved.Store(dir, start)
	}
	return follow(start.(place), base)
}

// follow walks from a place as the system would. It goes on through names that do not exist.
func follow(p place, name string) place {
	links := 0
	for name != "" {
		var first string
		first, name, _ = strings.Cut(name, "/")
		next := filepath.Join(p.path, first)
		target, err := os.Readlink(next)
		if err != nil || links == maxLinks {
			p.path = next
			continue
		}
		links++
		p.viaKernel = p.viaKernel || isKernel(p.path)
		if filepath.IsAbs(target) {
			p.path = "/"
		}
		name = target + "/" + name
	}
	return p
}
