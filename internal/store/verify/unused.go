package verify

import (
	"context"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/origin"
	"pkgbuild/repo"
)

// checkUnused reports the payloads that no manifest names.
func checkUnused(ctx context.Context, src repo.Source, publisher string, report *Report) {
	reclaimer, ok := src.(origin.Reclaimer)
	if !ok {
		return
	}
	// A manifest that is missing or cannot be read has been reported, and may name any of them.
	for _, f := range report.Findings {
		if f.Publisher == publisher && (f.Kind == BadCatalog || f.Kind == BadManifest || f.Kind == Unreadable) {
			return
		}
	}
	unused, err := reclaimer.Unused(ctx, publisher)
	switch {
	case err != nil:
		report.addf(Finding{Kind: Unreadable, Publisher: publisher}, "the payloads of %s: %v", publisher, err)
	case unused.Payloads > 0:
		report.addf(Finding{Kind: UnusedPayload, Publisher: publisher}, "%s has %s (%s) that no manifest names",
			publisher, wording.Count(unused.Payloads, "payload"), wording.Size(unused.Bytes))
	}
}
