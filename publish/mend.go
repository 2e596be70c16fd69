package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/payload"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// claim is what a stored manifest says of the gzip file of a payload.
type claim struct {
	by     manifest.FMRI
	stored repo.Stored
}

// mend looks closely at the suspect payloads of a publisher, and stores again those that are at fault.
// A payload is shared by name, so the new file must be the very one that all stored manifests describe.
// Restoring it changes no package, and so need not wait for the commit.
func (a *attempt) mend(ctx context.Context, o *output, publisher string, suspects []reused) error {
	if len(suspects) == 0 {
		return nil
	}
	claims, err := o.claimsOn(ctx, publisher, suspects)
	if err != nil {
		return err
	}
	var problems diag.List
	for _, p := range suspects {
		err := a.mendOne(ctx, o, p, claims[p.digest])
		if _, isMistake := errors.AsType[*diag.Diagnostic](err); err != nil && !isMistake {
			return err
		}
		problems.Add(err)
	}
	return problems.Err()
}

// claimsOn reads all the manifests that a publisher has now, for what they say of some payloads.
func (o *output) claimsOn(ctx context.Context, publisher string, payloads []reused) (map[repo.Digest][]claim, error) {
	c, err := o.earlier.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	wanted := map[string]bool{}
	for _, p := range payloads {
		wanted[string(p.digest)] = true
	}
	entries := query.ByPublisher(c)[publisher]
	var mu sync.Mutex
	claims := map[repo.Digest][]claim{}
	err = parallel.Each(ctx, len(entries), requests, func(ctx context.Context, i int) error {
		text, err := o.earlier.Manifest(ctx, entries[i].FMRI)
		if errors.Is(err, fs.ErrNotExist) {
			return nil // It has been removed meanwhile.
		}
		if err != nil || !slices.ContainsFunc(layout.PayloadDigests(text), func(d []byte) bool { return wanted[string(d)] }) {
			return err
		}
		m, _ := manifest.Parse("", string(text)) // even a damaged manifest has its say
		mu.Lock()
		defer mu.Unlock()
		for _, a := range m.Actions {
			if wanted[a.Payload] {
				claims[repo.Digest(a.Payload)] = append(claims[repo.Digest(a.Payload)], claim{entries[i].FMRI, repo.StoredOf(a)})
			}
		}
		return nil
	})
	return claims, err
}

func (a *attempt) mendOne(ctx context.Context, o *output, p reused, claims []claim) error {
	actual, found, err := o.examine(ctx, p)
	if err != nil {
		return err
	}
	if found == "" && slices.ContainsFunc(claims, func(c claim) bool { return !c.stored.Describes(actual) }) {
		found = otherGzip
	}
	gone := p.key().Missing()
	switch {
	case found == "": // A rival has mended it, or it only seemed to be wrong.
		o.store(p.publisher).Correct(p.digest, actual)
		return nil
	case found == missing && len(claims) == 0: // Its packages have been removed meanwhile.
		return gone
	}

	subject := fmt.Sprintf("the payload of %s in %s", p.action.Key(), o.loc)
	err = a.restore(ctx, o, p, claims)
	switch {
	case err == nil:
		a.mended.Add(diag.Warningf(o.position, "%s was %s, and is stored again", subject, found).
			Hintf("pkgbuild repo verify checks the rest of the repository."))
		return nil
	case !errors.Is(err, payload.ErrOtherBytes) && !errors.Is(err, errCannotRestore):
		return err
	case found == otherGzip: // Its content is right, so a new package can describe it as it is.
		o.store(p.publisher).Correct(p.digest, actual)
		a.log.Warnings.Add(diag.Warningf(o.position, "%s is %s", subject, found).
			Hintf("Installing those over HTTP fails. pkgbuild repo verify names them."))
		return nil
	case found == missing && !p.published: // The next attempt adds it as any new payload.
		return gone
	}
	return diag.Errorf(o.position, "%s is %s, and %v", subject, found, err).Hintf("%s", wayOut(p, claims))
}

var errCannotRestore = errors.New("a depot lets no payload be replaced")

// restore compresses a payload's file again, and stores it if that gives the bytes which are claimed.
func (a *attempt) restore(ctx context.Context, o *output, p reused, claims []claim) error {
	restorer, ok := o.earlier.(origin.Restorer)
	if !ok {
		return errCannotRestore
	}
	gzipped, err := scratch.Unnamed(o.txn.TempDir())
	if err != nil {
		return err
	}
	defer gzipped.Close()
	var wanted []repo.Stored
	for _, c := range claims {
		wanted = append(wanted, c.stored)
	}
	made, err := payload.Recreate(ctx, p.file.Source, p.digest, wanted, a.level(), gzipped)
	if err != nil {
		return err
	}
	if err := restorer.RestorePayload(ctx, p.publisher, p.digest, io.NewSectionReader(gzipped, 0, made.Size)); err != nil {
		return err
	}
	o.store(p.publisher).Correct(p.digest, made)
	return nil
}

func wayOut(p reused, claims []claim) string {
	if len(claims) == 0 {
		return fmt.Sprintf("No package uses it: delete the file %s there, and build again.", p.digest)
	}
	first := slices.MinFunc(claims, func(a, b claim) int { return a.by.Compare(b.by) })
	return fmt.Sprintf("Restore the file %s from a backup, and build again.\n"+
		"Or first give up the packages that use it, such as %s, with pkgbuild repo fix or remove.", p.digest, first.by.Display())
}
