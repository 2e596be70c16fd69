package verify

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"sync/atomic"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/sign"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Options say what to check.
type Options struct {
	Publishers   []string
	Strict       bool               // warnings count as errors
	TrustAnchors string             // a folder, in place of the repository's own setting
	Dependencies *DependencyOptions // nil leaves them unchecked
	Remote       origin.Options     // for fetching revocation lists
}

// Check verifies the given publishers of a source. The error is only for what kept it from looking.
func Check(ctx context.Context, src repo.Source, opts Options) (*Report, error) {
	report := &Report{Findings: []Finding{}}
	trust, err := trustOf(ctx, src, opts)
	if err != nil {
		return nil, err
	}
	catalogs, err := readCatalogs(ctx, src, opts.Publishers, report)
	if err != nil {
		return nil, err
	}
	for _, publisher := range opts.Publishers {
		c := &checker{src: src, report: report, verifier: sign.NewVerifier(trust)}
		if err := c.checkPublisher(ctx, publisher, catalogs); err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(checkCopies(ctx, src, report), checkPacking(ctx, src, report)); err != nil {
		return nil, err
	}
	if opts.Dependencies != nil {
		opts.Dependencies.check(catalogs, opts.Publishers, report)
	}
	report.finish(opts.Strict)
	return report, nil
}

// CheckFiles verifies only the manifests and payloads of some packages of one publisher.
func CheckFiles(ctx context.Context, src repo.Source, entries []repo.Entry) (*Report, error) {
	c := &checker{src: src, report: &Report{}}
	err := c.checkPackages(ctx, entries, nil)
	c.report.finish(false)
	return c.report, err
}

func checkPacking(ctx context.Context, src repo.Source, report *Report) error {
	c, ok := src.(origin.Checker)
	if !ok {
		return nil
	}
	err := c.Check(ctx)
	if errors.Is(err, archive.ErrMispacked) {
		report.addf(Finding{Kind: Mispacked}, "%v", err)
		return nil
	}
	return err
}

// trustOf says whom the repository's settings trust.
func trustOf(ctx context.Context, src repo.Source, opts Options) (sign.VerifierOptions, error) {
	var trust sign.VerifierOptions
	config, err := origin.Config(ctx, src)
	if err != nil {
		return trust, err
	}
	if config == nil {
		config = repoconfig.New(4)
	}
	trust.RequiredNames = config.RequiredNames()
	if len(trust.RequiredNames) > 0 {
		trust.Policy = sign.RequireNames
	}
	if config.Get("repository", "check-certificate-revocation") == "True" {
		trust.FetchCRL, err = sign.NewCRLFetcher(opts.Remote)
		if err != nil {
			return trust, err
		}
	}
	trust.Anchors, err = sign.LoadAnchors(cmp.Or(opts.TrustAnchors, config.Get("repository", "trust-anchor-directory")))
	return trust, err
}

// checker checks one publisher.
type checker struct {
	src      repo.Source
	report   *Report
	verifier *sign.Verifier // nil to leave signatures alone
	payloads parallel.Once[inspection, Payload]
	count    atomic.Int64
	private  atomic.Bool // one such warning is enough
}

func (c *checker) checkPackages(ctx context.Context, entries []repo.Entry, compare func(repo.Entry, *manifest.Manifest)) error {
	err := parallel.Each(ctx, len(entries), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		m := c.readManifest(ctx, entries[i])
		if m == nil {
			return ctx.Err()
		}
		if compare != nil {
			compare(entries[i], m)
		}
		c.checkSignatures(ctx, entries[i].FMRI, m)
		return parallel.Each(ctx, len(m.Actions), runtime.GOMAXPROCS(0), func(ctx context.Context, j int) error {
			c.checkAction(ctx, entries[i].FMRI, m.Actions[j])
			return ctx.Err()
		})
	})
	c.report.Packages += len(entries)
	c.report.Payloads += int(c.count.Load())
	return err
}

// readManifest returns nil after reporting why there is no manifest to look at.
func (c *checker) readManifest(ctx context.Context, e repo.Entry) *manifest.Manifest {
	text, err := c.src.Manifest(ctx, e.FMRI)
	if err != nil {
		kind := Unreadable
		if errors.Is(err, fs.ErrNotExist) {
			kind = BadManifest
		}
		c.report.addf(Finding{Kind: kind, Package: e.FMRI}, "%v", err)
		return nil
	}
	m, err := manifest.Parse("", string(text))
	if err != nil {
		first := diag.From(err)[0]
		c.report.addf(Finding{Kind: BadManifest, Package: e.FMRI}, "line %d of the manifest: %s", first.Position.Line, first.Summary)
		return nil
	}
	if e.ManifestHash != "" && e.ManifestHash != catalog.HashManifest(text) {
		c.report.addf(Finding{Kind: BadCatalog, Package: e.FMRI}, "the catalog has another hash for the manifest")
	}
	if named, err := m.FMRI(); err != nil || named.Name != e.FMRI.Name || named.Version.Compare(e.FMRI.Version) != 0 {
		c.report.addf(Finding{Kind: WrongClaim, Package: e.FMRI}, "the manifest's pkg.fmri is %q", m.Get("pkg.fmri"))
	}
	return m
}

func (c *checker) checkSignatures(ctx context.Context, f manifest.FMRI, m *manifest.Manifest) {
	if c.verifier == nil || !slices.ContainsFunc(m.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature }) {
		return
	}
	var last watched // a failure to fetch a certificate ends the verification
	err := c.verifier.Verify(ctx, m, func(ctx context.Context, hash string) (io.ReadCloser, error) {
		gzipped, err := c.src.Payload(ctx, f.Publisher, repo.Digest(hash))
		last = watched{ctx, gzipped, err}
		return struct {
			io.Reader
			io.Closer
		}{&last, gzipped}, err
	})
	kind := BadSignature
	switch {
	case err == nil:
		return
	case errors.Is(err, sign.ErrUntrusted):
		kind = Untrusted
	case last.err != nil && !errors.Is(last.err, fs.ErrNotExist):
		kind = Unreadable
	}
	c.report.addf(Finding{Kind: kind, Package: f}, "%v", err)
}

func (c *checker) checkAction(ctx context.Context, f manifest.FMRI, a *manifest.Action) {
	claims, err := Claims(a)
	if err != nil {
		c.report.addf(Finding{Kind: BadManifest, Package: f}, "line %d of the manifest: %v", a.Origin.Line, err)
	}
	for _, claim := range claims {
		key := inspection{claim.Digest, claim.Limit()}
		actual, err := c.payloads.Do(key, func() (Payload, error) { return c.inspect(ctx, f.Publisher, key) })
		if kind, fault := judge(claim, actual, err); kind != "" {
			finding := Finding{Kind: kind, Package: f, Payload: claim.Digest, sound: !actual.Broken && actual.Digest == claim.Digest}
			what := a.Key()
			if a.Type == manifest.Signature {
				what = "a certificate"
			}
			c.report.addf(finding, "payload %s of %s %s", claim.Digest, what, fault)
		}
	}
}

// judge returns the worst fault of a payload, or "".
func judge(claim, actual Payload, readErr error) (Kind, string) {
	switch fault := claim.ContentFault(actual); {
	case errors.Is(readErr, fs.ErrNotExist):
		return MissingPayload, "is missing"
	case readErr != nil:
		return Unreadable, "cannot be read: " + readErr.Error()
	case fault != "":
		return BadPayload, fault
	case actual.Members > 1:
		return ManyMembers, "has several gzip members, and pkg reads only the first"
	case !claim.Stored.Describes(actual.Stored):
		return OtherGzip, "is not the gzip file that chash and pkg.csize describe"
	case claim.Digest != actual.Digest:
		return WrongClaim, "is not named by its SHA-1"
	case claim.Size >= 0 && claim.Size != actual.Size:
		return WrongClaim, "does not have the length that pkg.size gives"
	}
	return "", ""
}

// inspection has the limit, so that one package's wrong pkg.size is not held against another.
type inspection struct {
	digest repo.Digest
	limit  int64
}

func (c *checker) inspect(ctx context.Context, publisher string, in inspection) (Payload, error) {
	gzipped, err := c.src.Payload(ctx, publisher, in.digest)
	if err != nil {
		return Payload{}, err
	}
	defer gzipped.Close()
	c.count.Add(1)
	if file, ok := gzipped.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&0o004 == 0 && !c.private.Swap(true) {
			c.report.addf(Finding{Kind: Private, Publisher: publisher, Path: file.Name()}, "%s is not readable by all", file.Name())
		}
	}
	return Inspect(ctx, gzipped, in.limit)
}
