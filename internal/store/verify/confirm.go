package verify

import (
	"context"
	"slices"

	"pkgbuild/archive"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// confirm takes out of a report the faults that only seemed to be there, because a writer was at work. A
// package that is being added or removed looks damaged for a moment, whereas real damage is found again.
// Looking again is cheap, since it reads only the packages that are in doubt.
func confirm(ctx context.Context, src repo.Source, opts Options, report *Report) error {
	if _, isArchive := src.(*archive.Reader); isArchive {
		return nil
	}
	// A package may be caught once as it comes, and again as it goes, but not a third time.
	for range 2 {
		if !slices.ContainsFunc(report.Findings, Finding.mayBeARace) {
			break
		}
		if err := lookAgain(ctx, src, opts, report); err != nil {
			return err
		}
	}
	return nil
}

func lookAgain(ctx context.Context, src repo.Source, opts Options, report *Report) error {
	if err := awaitWriters(ctx, src, opts.Publishers); err != nil {
		return err
	}
	doubtful := map[manifest.FMRI]bool{}
	for _, f := range report.Findings {
		if f.mayBeARace() {
			doubtful[f.Package] = true
		}
	}
	again, err := check(ctx, src, opts, doubtful)
	if err != nil {
		return err
	}
	found := map[Finding]bool{}
	for _, f := range again.Findings {
		found[f] = true
	}
	report.Findings = slices.DeleteFunc(report.Findings, func(f Finding) bool { return f.mayBeARace() && !found[f] })
	return nil
}

// mayBeARace reports whether a change that was under way could have caused the finding.
func (f Finding) mayBeARace() bool {
	return slices.Contains([]Kind{BadManifest, MissingPayload, BadSignature, BadCatalog, Outdated}, f.Kind)
}

// awaitWriters waits for those who are changing a folder.
func awaitWriters(ctx context.Context, src repo.Source, publishers []string) error {
	folder, ok := src.(*repo.Repository)
	if !ok {
		return nil
	}
	for _, publisher := range publishers {
		if err := folder.AwaitWriter(ctx, publisher); err != nil {
			return err
		}
	}
	return nil
}
