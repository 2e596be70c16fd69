package lang

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"pkgbuild/diag"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
)

// LockFile is the name of the lock file, in [Project.Dir].
const LockFile = "pkgbuild.lock.hcl"

const lockFormat = "1"

// Lock records what a project took from its sources.
type Lock struct {
	Asked   []string // the needs that the sources have answered, if only with "no"
	Sources []*LockedSource
}

// LockedSource is what was taken from one source.
type LockedSource struct {
	Name, Origin string
	Packages     []*LockedPackage
}

// LockedPackage is a version of a package that the project relies on.
type LockedPackage struct {
	FMRI         manifest.FMRI
	ManifestHash string
	Provides     []*manifest.Action // the files, links and services that met needs, and its variants
	MemberOf     []string           // the incorporations that pin it
}

// ReadLock reads a lock file. The error wraps [fs.ErrNotExist] if there is none.
func ReadLock(path string) (*Lock, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var lock *Lock
	l := newLoader(Options{})
	l.Run(func() {
		if file := l.ParseFile(path, false); file != nil {
			s := &scope{l: l, file: file}
			body := s.readBody("lock", schema.Lock(), file.Body)
			lock = body.instantiate(nil).lock()
		}
	})
	if !l.Failed() && len(l.Problems) == 0 {
		return lock, nil
	}
	// After one mistake in a file that nobody writes by hand, the others tell nothing more.
	first := l.Problems.Sorted()[0]
	first.Summary = "cannot use the lock file: " + first.Summary
	first.Position.File = path
	return nil, first.Hintf("Restore it from version control, or write it anew with --upgrade.")
}

func (b *block) lock() *Lock {
	if format := b.text("format"); format != lockFormat {
		b.errorf(b.where("format"), "", "it has format %q, and this version of pkgbuild reads %s", format, lockFormat)
	}
	lock := &Lock{Asked: texts(b.stringList("asked"))}
	for s := range b.nested() {
		source := &LockedSource{Name: s.label, Origin: s.text("origin")}
		for p := range s.nested() {
			source.Packages = append(source.Packages, p.lockedPackage())
		}
		lock.Sources = append(lock.Sources, source)
	}
	return lock
}

func (b *block) lockedPackage() *LockedPackage {
	f, err := manifest.ParseFMRI(b.label)
	if err != nil || f.Publisher == "" || f.Version.IsZero() {
		b.errorf(b.at, "", "%q is not an FMRI with a publisher and a version", b.label)
	}
	p := &LockedPackage{FMRI: f, ManifestHash: b.text("manifest"), MemberOf: texts(b.stringList("member_of"))}
	for _, line := range b.stringList("provides") {
		a, err := manifest.ParseAction(line.text, diag.Position{})
		if err != nil {
			b.errorf(line.at, "", "%v", err)
			continue
		}
		p.Provides = append(p.Provides, a)
	}
	return p
}

// Bytes returns the text of the lock file. All but the sources, whose order is their rank, is sorted.
func (l *Lock) Bytes() []byte {
	var out bytes.Buffer
	quote := func(s string) []byte {
		return hclwrite.TokensForValue(eval.String(s)).Bytes()
	}
	list := func(name string, values []string) {
		if len(values) > 0 {
			fmt.Fprintf(&out, "%s = [\n", name)
			for _, value := range slices.Compact(slices.Sorted(slices.Values(values))) {
				fmt.Fprintf(&out, "%s,\n", quote(value))
			}
			out.WriteString("]\n")
		}
	}
	fmt.Fprintf(&out, "# Written by pkgbuild. Keep it in version control; \"pkgbuild build --upgrade\" renews it.\n\nformat = %q\n", lockFormat)
	list("\nasked", l.Asked)
	for _, s := range l.Sources {
		fmt.Fprintf(&out, "\nsource %s {\norigin = %s\n", quote(s.Name), quote(s.Origin))
		for _, p := range slices.SortedFunc(slices.Values(s.Packages), func(a, b *LockedPackage) int { return a.FMRI.Compare(b.FMRI) }) {
			fmt.Fprintf(&out, "\npackage %s {\nmanifest = %s\n", quote(p.FMRI.String()), quote(p.ManifestHash))
			var provides []string
			for _, a := range p.Provides {
				provides = append(provides, a.String())
			}
			list("provides", provides)
			list("member_of", p.MemberOf)
			out.WriteString("}\n")
		}
		out.WriteString("}\n")
	}
	return hclwrite.Format(out.Bytes())
}
