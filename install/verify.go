// Package install proves that packages install, upgrade and go away, on any host and without root.
//
// [Verify] works in scratch images, from one source alone. It follows the rules of the pkg client
// of illumos, and runs nothing that a package delivers.
package install

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/internal/store/origin"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// defaultArch is the architecture of the image when no package declares one.
const defaultArch = "i386"

// VerifyOptions say what to verify, and what to take for granted.
type VerifyOptions struct {
	// Packages are patterns as pkg install takes them; none means every package. The newest version
	// that matches is verified, and no older one stands in for it. A whole FMRI means exactly that package.
	Packages []string
	Platform string   // as in a recipe; by default illumos
	Assume   []string // globs of further packages that count as installed, unless the source has them

	// Bypass is globs of needed files that need not be in the image, as in a recipe's auto_depend.
	Bypass []string
	// AutoDepend has the settings with which packages were built, by name. The needs of one for
	// which they are not enabled are not checked.
	AutoDepend map[string]lang.AutoDepend
	// Waivers has the waivers of each package, by name. They apply to findings about programs for other systems
	// and about services. What pkg itself refuses cannot be waived.
	Waivers map[string][]lang.Waiver

	UpgradeFrom repo.Source // an earlier release to upgrade from, or nil
	// UpgradeFromPreceding starts from the version that precedes each package, and not from the newest. That
	// is taken from UpgradeFrom or, if that is nil, from the source itself.
	UpgradeFromPreceding bool

	Keep       string // a folder in which to leave the images, with the packages installed
	Signatures Signatures
}

// Signatures say which signatures a package must have. With the zero value, those that it has must
// be sound, but need lead to no trust anchor.
type Signatures struct {
	Policy        string   // ignore, verify, require-signatures or require-names
	RequiredNames []string // for require-names, which they imply
	TrustAnchors  []string // PEM files, or folders of them
	CRLs          []string // files of revocation lists
	FetchCRLs     bool     // also read the lists that certificates point to
}

// verifier is one call of Verify.
type verifier struct {
	VerifyOptions
	platform *platform.Facts
	assumed  platform.Assumptions // those of the options, and the packages that provided_by names
	trust    trust
	release  release
	previous *release
	scratch  string
	images   map[string]int // how many have each name
	report   Report
}

// Verify installs packages from src into a scratch image for each architecture that they declare,
// checks them, and removes them. What is wrong with the packages is in the report; an error means
// that they could not be tried.
func Verify(ctx context.Context, src repo.Source, opts VerifyOptions) (_ *Report, err error) {
	opts.Platform = cmp.Or(opts.Platform, string(lang.Illumos))
	v := &verifier{VerifyOptions: opts, assumed: slices.Clone(opts.Assume), images: map[string]int{}, scratch: opts.Keep}
	for _, settings := range opts.AutoDepend {
		v.assumed = append(v.assumed, autodepend.Providers(settings)...)
	}
	v.platform, err = platform.Load(opts.Platform)
	if err != nil {
		return nil, err
	}
	v.trust, err = loadTrust(opts.Signatures)
	if err != nil {
		return nil, err
	}
	if checker, ok := src.(origin.Checker); ok {
		if err := checker.Check(ctx); err != nil {
			return nil, err
		}
	}
	v.release, err = v.openRelease(ctx, src)
	if err != nil {
		return nil, err
	}
	if opts.UpgradeFrom != nil {
		previous, err := v.openRelease(ctx, opts.UpgradeFrom)
		if err != nil {
			return nil, err
		}
		v.previous = &previous
	} else if opts.UpgradeFromPreceding {
		v.previous = &v.release
	}
	candidates, err := v.release.match(opts.Packages)
	if err != nil {
		return nil, err
	}
	if opts.Keep == "" {
		var dir *scratch.Dir
		dir, err = scratch.New(os.TempDir())
		if err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, dir.Remove()) }()
		v.scratch = dir.Path
	}
	for _, arch := range architectures(candidates) {
		if err := v.verifyTogether(ctx, arch, newestFor(arch, candidates)); err != nil {
			return nil, err
		}
	}
	v.report.Passed = v.report.OK()
	return &v.report, v.platform.Err()
}

// verifyTogether uses one image for all the roots if they can share one, else halves them: packages
// that exclude each other are not broken.
func (v *verifier) verifyTogether(ctx context.Context, arch string, roots []repo.Entry) error {
	solution, err := v.release.solve(ctx, arch, roots)
	conflict, clash := errors.AsType[*solver.Conflict](err)
	if clash && len(roots) > 1 {
		if err := v.verifyTogether(ctx, arch, roots[:len(roots)/2]); err != nil {
			return err
		}
		return v.verifyTogether(ctx, arch, roots[len(roots)/2:])
	}
	t := &trial{verifier: v, roots: roots, run: Run{Arch: arch, Packages: fmris(roots), Installed: fmris(solution)}}
	solved := t.step("solve", func(s *Step) error {
		if clash && conflict.Unknown != "" {
			return diag.Errorf(diag.Position{}, "%v", err).Hintf("If the target system has it, give --assume %s, or name the system with --platform.", conflict.Unknown)
		}
		if err == nil {
			s.Summary = wording.Count(len(solution), "package")
		}
		return err
	})
	if solved {
		if err := t.try(ctx, solution); err != nil {
			return err
		}
	}
	v.report.Runs = append(v.report.Runs, t.run)
	return ctx.Err()
}

// try runs the steps that follow solve.
func (t *trial) try(ctx context.Context, solution []repo.Entry) error {
	if err := t.fresh(ctx, solution); err != nil || t.previous == nil {
		return err
	}
	if slices.ContainsFunc(t.run.Steps, func(s Step) bool { return s.Name == "install" && s.failed() }) {
		return nil // an upgrade would only fail in the same way
	}
	if err := t.upgrade(ctx, solution); err != nil {
		return err
	}
	return t.moves(ctx, solution)
}

// newDir names the folder of an image.
func (v *verifier) newDir(name string) string {
	v.images[name]++
	if v.images[name] > 1 {
		name = fmt.Sprintf("%s-%d", name, v.images[name])
	}
	return filepath.Join(v.scratch, "image-"+manifest.Escape(name))
}

func fmris(entries []repo.Entry) []manifest.FMRI {
	list := make([]manifest.FMRI, len(entries))
	for i, e := range entries {
		list[i] = e.FMRI
	}
	return list
}
