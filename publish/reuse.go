package publish

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/build"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// A build relies on the payloads that an output already has, for its new packages and for those that it
// calls unchanged. This file checks them, and mend.go stores again those that fail.

// requests is how many manifests or payloads are read at once, which hides a server's delay.
const requests = 16

// reused is a payload of a repository that a build relies on.
type reused struct {
	publisher string
	digest    repo.Digest
	file      *build.File
	action    *manifest.Action // one that uses it
	published bool             // a package that is already in the repository uses it
}

func (p reused) key() staging.Key {
	return staging.Key{Publisher: p.publisher, Digest: string(p.digest)}
}

// readsPayloads reports whether the content of reused payloads is checked, and not only their size.
func (a *attempt) readsPayloads() bool { return a.opts.CacheDir == "" || a.opts.Verify }

// checkReused makes sure that a repository has the payloads that this build does not add to it.
func (a *attempt) checkReused(ctx context.Context, d delivery) error {
	byPublisher := map[string][]*build.Package{}
	for _, pkg := range d.packages {
		// A depot must be asked about each payload, which is too slow for a build that changes nothing.
		if !d.had(pkg.FMRI) || d.loc.Kind() != location.Web || a.readsPayloads() {
			byPublisher[pkg.FMRI.Publisher] = append(byPublisher[pkg.FMRI.Publisher], pkg)
		}
	}
	for _, publisher := range slices.Sorted(maps.Keys(byPublisher)) {
		suspects, err := a.findSuspects(ctx, d, publisher, byPublisher[publisher])
		if errors.Is(err, errors.ErrUnsupported) {
			return nil // The depot serves no payloads, so there is nothing to ask.
		}
		if err != nil {
			return err
		}
		if err := a.mend(ctx, d.output, publisher, suspects); err != nil {
			return err
		}
	}
	return nil
}

// findSuspects returns the reused payloads of one publisher that do not seem to be as its manifests say.
func (a *attempt) findSuspects(ctx context.Context, d delivery, publisher string, packages []*build.Package) ([]reused, error) {
	// Each earlier manifest counts, since one package may take over a file of another.
	var earlier []repo.Entry
	for _, pkg := range d.packages {
		if e, ok := d.nearest(pkg.FMRI); ok && pkg.FMRI.Publisher == publisher {
			earlier = append(earlier, e)
		}
	}
	isInDoubt := func(e repo.Entry) bool { return !d.looksWhole(ctx, e) }
	if a.surveysPayloads(d.output) && !slices.ContainsFunc(earlier, isInDoubt) && !d.store(publisher).HasDamage() {
		return nil, nil
	}
	payloads := d.reusedBy(publisher, packages)
	switch {
	case len(payloads) == 0:
		return nil, nil
	case a.readsPayloads():
		return d.withWrongContent(ctx, payloads, earlier)
	}
	return d.withWrongSize(ctx, payloads, earlier)
}

// surveysPayloads reports whether a build asks for the size of every earlier payload while it does its other
// work. That is cheap in a folder. A server is asked later, and only about those that turn out to be reused.
func (a *attempt) surveysPayloads(o *output) bool {
	return o.kind == Repository && !o.loc.IsRemote() && !a.readsPayloads() && !a.opts.DryRun
}

// looksWhole reports whether a repository has each payload of an earlier package, at the length that its
// manifest gives. It looks once, however many ask.
func (o *output) looksWhole(ctx context.Context, e repo.Entry) bool {
	whole, _ := o.surveyed.Do(e.FMRI, func() (bool, error) {
		text, err := o.text(ctx, e)
		if err != nil {
			return false, err
		}
		var digests []repo.Digest
		var claimed []int64
		for claim := range payloadfile.ClaimsIn(text) {
			digests = append(digests, repo.Digest(claim.Digest))
			claimed = append(claimed, claim.Stored.Size)
		}
		sizes, err := o.payloadSizes(ctx, e.FMRI.Publisher, digests)
		return err == nil && slices.Equal(sizes, claimed), err
	})
	return whole
}

func (o *output) payloadSizes(ctx context.Context, publisher string, digests []repo.Digest) ([]int64, error) {
	return o.earlier.(origin.Sizer).PayloadSizes(ctx, publisher, digests) // Every kind of repository is a Sizer.
}

// reusedBy returns the payloads of some packages, except those that the commit will add.
func (o *output) reusedBy(publisher string, packages []*build.Package) []reused {
	var payloads []reused
	index := map[repo.Digest]int{}
	store := o.store(publisher)
	for _, pkg := range packages {
		published := o.had(pkg.FMRI)
		for a := range pkg.Manifest.OfType(manifest.File, manifest.License) {
			digest := repo.Digest(a.Payload)
			if i, seen := index[digest]; seen {
				payloads[i].published = payloads[i].published || published
			} else if published || store.State(digest) != payload.Added {
				index[digest] = len(payloads)
				payloads = append(payloads, reused{publisher, digest, pkg.Files[a], a, published})
			}
		}
	}
	return payloads
}

// withWrongSize returns the payloads whose length is not their pkg.csize, and those that the
// transaction has already found damaged.
func (o *output) withWrongSize(ctx context.Context, payloads []reused, earlier []repo.Entry) ([]reused, error) {
	claimed := o.earlierClaims(ctx, earlier)
	digests := make([]repo.Digest, len(payloads))
	for i, p := range payloads {
		digests[i] = p.digest
	}
	publisher := payloads[0].publisher
	sizes, err := o.payloadSizes(ctx, publisher, digests)
	if err != nil {
		return nil, err
	}
	var suspects []reused
	for i, p := range payloads {
		want := claimed[p.digest].Size
		if sizes[i] <= 0 || want > 0 && sizes[i] != want || o.store(publisher).State(p.digest) == payload.Damaged {
			suspects = append(suspects, p)
		}
	}
	return suspects, nil
}

// withWrongContent reads the payloads, and returns those that are damaged, or are other gzip files than
// the earlier manifests describe.
func (o *output) withWrongContent(ctx context.Context, payloads []reused, earlier []repo.Entry) ([]reused, error) {
	claimed := o.earlierClaims(ctx, earlier)
	sound := make([]bool, len(payloads))
	err := parallel.Each(ctx, len(payloads), requests, func(ctx context.Context, i int) error {
		actual, fault, err := o.examine(ctx, payloads[i])
		sound[i] = fault == "" && claimed[payloads[i].digest].Describes(actual)
		return err
	})
	var suspects []reused
	for i, p := range payloads {
		if !sound[i] {
			suspects = append(suspects, p)
		}
	}
	return suspects, err
}

// fault completes a sentence about a stored payload.
type fault string

const (
	missing   fault = "missing"
	damaged   fault = "damaged"
	otherGzip fault = "not the gzip file that its packages describe"
)

// examine reads a stored payload. It describes the gzip file if that has the right content.
func (o *output) examine(ctx context.Context, p reused) (repo.Stored, fault, error) {
	var sums payloadfile.Sums
	gzipped, err := o.earlier.Payload(ctx, p.publisher, p.digest)
	if err == nil {
		defer gzipped.Close()
		sums, err = p.key().SumStored(ctx, gzipped)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return repo.Stored{}, missing, nil
	case errors.Is(err, repo.ErrDamaged):
		return repo.Stored{}, damaged, nil
	}
	return repo.Stored(sums), "", err
}
