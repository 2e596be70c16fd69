// Package promote copies a release from one store to another: some packages, and what they need at the
// versions that were published with them.
//
// [Named] says which versions a user means. [Job.Run] adds their dependencies, proves with package install
// that the set installs and upgrades, and commits all of it or nothing.
package promote

import (
	"context"
	"errors"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/install"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/ips/diff"
	"pkgbuild/internal/store/recv"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// requests is how many manifests are asked for at once, which hides a server's delay.
const requests = 8

// Job says what to promote, and how.
type Job struct {
	From    repo.Source
	Catalog *repo.Catalog // of From
	Named   []repo.Entry
	To      repo.Target

	Verify   install.VerifyOptions // what to take for granted; Run sets the packages and the old release
	NoVerify bool
	Backport bool         // a package may be older than the destination's newest
	Signer   *sign.Signer // nil to add no signature
	DryRun   bool
}

// Status says what became of a package.
type Status string

// The statuses.
const (
	Promoted Status = "promoted" // or would be, in a dry run
	Present  Status = "present"  // the destination had it already
	Refused  Status = "refused"  // the promotion failed
)

// Package is one package of the release.
type Package struct {
	Name   string        `json:"name"`
	FMRI   manifest.FMRI `json:"fmri"`
	Status Status        `json:"status"`
	Reason string        `json:"reason"`
	// Against is the version that precedes it in the destination. A dry run has a line for each difference from that.
	Against manifest.FMRI `json:"against,omitzero"`
	Changes []string      `json:"changes,omitempty"`
}

// Result is what a promotion did or, in a dry run, would do.
type Result struct {
	Packages []Package       `json:"packages"` // sorted by FMRI
	Payloads int             `json:"payloads"` // that were copied
	Bytes    int64           `json:"bytes"`    // of those
	Verified *install.Report `json:"verified,omitempty"`
	DryRun   bool            `json:"dry_run"`
	Warnings diag.List       `json:"warnings,omitempty"`
}

// Run never returns a nil result. After an error it holds the packages that were chosen, and the report
// of their verification.
func (j Job) Run(ctx context.Context) (*Result, error) {
	result := &Result{Packages: []Package{}, DryRun: j.DryRun}
	held, err := j.To.Catalog(ctx)
	if err != nil {
		return result, err
	}
	chosen, err := choose(j.Catalog, held, j.Named)
	if err != nil {
		return result, err
	}
	var added []repo.Entry
	for _, c := range chosen {
		// A package counts as refused until the promotion has succeeded.
		p := Package{Name: c.FMRI.Name, FMRI: c.FMRI, Status: Refused, Reason: c.reason}
		if theirs, ok := held.Find(c.FMRI); ok {
			p.Status = Present
			err = errors.Join(err, j.checkSame(ctx, c.Entry, theirs))
		} else {
			p.Against = preceding(held, c.FMRI)
			added = append(added, c.Entry)
		}
		result.Packages = append(result.Packages, p)
	}
	if err != nil || len(added) == 0 {
		return result, err
	}
	if err := j.promote(ctx, held, added, result); err != nil {
		return result, err
	}
	for i, p := range result.Packages {
		if p.Status == Refused {
			result.Packages[i].Status = Promoted
		}
	}
	return result, nil
}

func (j Job) promote(ctx context.Context, held *repo.Catalog, added []repo.Entry, result *Result) error {
	if err := j.checkNewer(held, added); err != nil {
		return err
	}
	future := newFuture(j.From, j.To, held, added)
	result.Warnings = heldBack(future.catalog, added)
	if j.DryRun {
		if err := review(ctx, future, result.Packages); err != nil {
			return err
		}
	}
	if err := j.verify(ctx, future, held, result); err != nil {
		return err
	}
	target := j.To
	if j.Signer != nil {
		target = signingTarget{target, j.Signer}
	}
	copied, err := recv.Job{Source: j.From, Entries: added, DryRun: j.DryRun}.ToTarget(ctx, target)
	if err != nil {
		return err
	}
	result.Payloads = copied.Payloads
	result.Bytes = copied.Bytes
	return nil
}

// preceding returns the newest version below f, or the zero FMRI.
func preceding(c *repo.Catalog, f manifest.FMRI) manifest.FMRI {
	for _, e := range slices.Backward(c.Versions(f.Publisher, f.Name)) {
		if e.FMRI.Compare(f) < 0 {
			return e.FMRI
		}
	}
	return manifest.FMRI{}
}

// checkSame fails if the destination has other content under a package's FMRI. Signatures and compression may differ.
func (j Job) checkSame(ctx context.Context, ours, theirs repo.Entry) error {
	if ours.ManifestHash != "" && ours.ManifestHash == theirs.ManifestHash {
		return nil
	}
	before, err := repo.ReadManifest(ctx, j.To, theirs)
	if err != nil {
		return err
	}
	after, err := repo.ReadManifest(ctx, j.From, ours)
	if err != nil || diff.Review(before, after).Empty() {
		return err
	}
	return diag.Errorf(diag.Position{}, "the destination has other content as %s", ours.FMRI.Display()).
		Hintf("Build it again with a higher version or a later timestamp.")
}

func (j Job) checkNewer(held *repo.Catalog, added []repo.Entry) error {
	var problems diag.List
	for _, e := range added {
		newest, found := held.NewestMatch(manifest.FMRI{Publisher: e.FMRI.Publisher, Name: e.FMRI.Name})
		isOtherArch := found && sameVersion(newest.FMRI, e.FMRI) && len(builds([]repo.Entry{newest, e})) > 1
		if found && newest.FMRI.Compare(e.FMRI) > 0 && !isOtherArch && !j.Backport {
			problems.Add(diag.Errorf(diag.Position{}, "%s is older than the destination's %s, so pkg update would not take it", e.FMRI.Display(), newest.FMRI.Version.Display()).
				Hintf("If it is for those who stay with an older release, add --backport."))
		}
	}
	return problems.Err()
}

func (j Job) verify(ctx context.Context, f *future, held *repo.Catalog, result *Result) (err error) {
	if j.NoVerify {
		return nil
	}
	opts := j.Verify
	for _, p := range result.Packages {
		opts.Packages = append(opts.Packages, p.FMRI.String())
	}
	if len(held.Entries) > 0 {
		opts.UpgradeFrom = newFuture(j.From, j.To, held, nil)
		opts.UpgradeFromPreceding = true
	}
	result.Verified, err = install.Verify(ctx, f, opts)
	if err == nil && !result.Verified.OK() {
		return errors.New("the packages fail verification, so nothing is promoted")
	}
	return err
}

// review notes in each new package how it differs from the version that precedes it.
func review(ctx context.Context, f *future, packages []Package) error {
	read := func(ctx context.Context, name manifest.FMRI) (*manifest.Manifest, error) {
		e, found := f.catalog.Find(name)
		if !found {
			return nil, nil
		}
		return repo.ReadManifest(ctx, f, e)
	}
	manifests := make([]*manifest.Manifest, len(packages))
	reports := make([]diff.Report, len(packages))
	err := parallel.Each(ctx, len(packages), requests, func(ctx context.Context, i int) error {
		before, err := read(ctx, packages[i].Against)
		if err != nil {
			return err
		}
		manifests[i], err = read(ctx, packages[i].FMRI)
		if err == nil && packages[i].Status != Present {
			reports[i] = diff.Review(before, manifests[i])
		}
		return err
	})
	if err != nil {
		return err
	}
	owners := diff.Owners{}
	for i, m := range manifests {
		owners.Add(packages[i].Name, m)
	}
	for i := range packages {
		reports[i].FindMoves(packages[i].Name, owners)
		packages[i].Changes = reports[i].Lines()
	}
	return nil
}
