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
	"pkgbuild/internal/format/payloadfile"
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
	report, err := check(ctx, src, opts, nil)
	if err != nil {
		return nil, err
	}
	return report, confirm(ctx, src, opts, report)
}

// check looks once. Unless only is nil, it reads the files of those packages alone.
func check(ctx context.Context, src repo.Source, opts Options, only map[manifest.FMRI]bool) (*Report, error) {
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
		c := &checker{src: src, report: report, only: only, verifier: sign.NewVerifier(trust)}
		if err := c.checkPublisher(ctx, publisher, catalogs); err != nil {
			return nil, err
		}
		checkUnused(ctx, src, publisher, report)
	}
	if err := checkCopies(ctx, src, report); err != nil {
		return nil, err
	}
	if err := checkPacking(ctx, src, report); err != nil {
		return nil, err
	}
	if opts.Dependencies != nil {
		opts.Dependencies.check(catalogs, opts.Publishers, report)
	}
	if folder, ok := src.(*repo.Repository); ok {
		report.locate(folder)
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
	anchors := config.Get("repository", "trust-anchor-directory")
	if config.Get("repository", "version") == "3" { // That version has no default for it.
		anchors = cmp.Or(anchors, repoconfig.New(4).Get("repository", "trust-anchor-directory"))
	}
	trust.Anchors, err = sign.LoadAnchors(cmp.Or(opts.TrustAnchors, anchors))
	return trust, err
}

// checker checks one publisher.
type checker struct {
	src           repo.Source
	report        *Report
	only          map[manifest.FMRI]bool // the packages to read; nil for all
	verifier      *sign.Verifier         // nil to leave signatures alone
	payloads      parallel.Once[inspection, payloadfile.Description]
	count         atomic.Int64 // of the payloads that were opened
	warnedPrivate atomic.Bool  // one warning about permissions is enough
}

// checkPackages checks manifests, signatures and payloads. It also passes each manifest to compare, unless that is nil.
func (c *checker) checkPackages(ctx context.Context, entries []repo.Entry, compare func(repo.Entry, *manifest.Manifest)) error {
	err := parallel.Each(ctx, len(entries), runtime.GOMAXPROCS(0), func(ctx context.Context, i int) error {
		if c.only != nil && !c.only[entries[i].FMRI] {
			return nil
		}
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
	named, err := m.FMRI()
	if err != nil {
		c.report.addf(Finding{Kind: WrongClaim, Package: e.FMRI}, "%s", diag.From(err)[0].Summary)
	} else if named.Name != e.FMRI.Name || named.Version.Compare(e.FMRI.Version) != 0 {
		c.report.addf(Finding{Kind: WrongClaim, Package: e.FMRI}, "the manifest's pkg.fmri is %q", named)
	}
	return m
}

func (c *checker) checkSignatures(ctx context.Context, f manifest.FMRI, m *manifest.Manifest) {
	if c.verifier == nil || !slices.ContainsFunc(m.Actions, func(a *manifest.Action) bool { return a.Type == manifest.Signature }) {
		return
	}
	// A failure to read a certificate ends the verification, so only the last one can have failed.
	var last certificateReader
	err := c.verifier.Verify(ctx, m, func(ctx context.Context, hash string) (io.ReadCloser, error) {
		last.ReadCloser, last.err = c.src.Payload(ctx, f.Publisher, repo.Digest(hash))
		return &last, last.err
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
	claims, err := payloadfile.Claims(a)
	if err != nil {
		c.report.addf(Finding{Kind: BadManifest, Package: f}, "line %d of the manifest: %v", a.Origin.Line, err)
	}
	user := a.Key()
	if a.Type == manifest.Signature {
		user = "a certificate"
	}
	for _, claim := range claims {
		key := inspection{repo.Digest(claim.Digest), claim.Limit()}
		actual, err := c.payloads.Do(key, func() (payloadfile.Description, error) { return c.inspect(ctx, f.Publisher, key) })
		kind, fault := worstFault(claim, actual, err)
		if kind == "" {
			continue
		}
		sound := !actual.Broken && actual.Content.SHA1 == claim.Digest
		c.report.addf(Finding{Kind: kind, Package: f, Payload: key.digest, sound: sound}, "payload %s of %s %s", claim.Digest, user, fault)
	}
}

var kindOfFault = map[payloadfile.Fault]Kind{
	payloadfile.Broken:       BadPayload,
	payloadfile.WrongContent: BadPayload,
	payloadfile.ManyMembers:  ManyMembers,
	payloadfile.OtherGzip:    OtherGzip,
	payloadfile.WrongName:    WrongClaim,
	payloadfile.WrongSize:    WrongClaim,
}

// worstFault returns "" for a payload that is as claimed.
func worstFault(claim payloadfile.Claim, actual payloadfile.Description, readErr error) (Kind, string) {
	if errors.Is(readErr, fs.ErrNotExist) {
		return MissingPayload, "is missing"
	}
	if readErr != nil {
		return Unreadable, "cannot be read: " + readErr.Error()
	}
	faults := claim.Faults(actual)
	if len(faults) == 0 {
		return "", ""
	}
	return kindOfFault[faults[0]], string(faults[0])
}

// inspection identifies one reading of a payload. The limit is part of it, so that one package's wrong
// pkg.size is not held against another.
type inspection struct {
	digest repo.Digest
	limit  int64
}

func (c *checker) inspect(ctx context.Context, publisher string, in inspection) (payloadfile.Description, error) {
	gzipped, err := c.src.Payload(ctx, publisher, in.digest)
	if err != nil {
		return payloadfile.Description{}, err
	}
	defer gzipped.Close()
	c.count.Add(1)
	if file, ok := gzipped.(*os.File); ok {
		c.checkReadable(publisher, file)
	}
	return payloadfile.Inspect(ctx, gzipped, in.limit)
}

func (c *checker) checkReadable(publisher string, file *os.File) {
	info, err := file.Stat()
	if err != nil || info.Mode()&0o004 != 0 {
		return
	}
	alreadyWarned := c.warnedPrivate.Swap(true)
	if !alreadyWarned {
		c.report.addf(Finding{Kind: Private, Publisher: publisher, Path: file.Name()}, "%s is not readable by all", file.Name())
	}
}

// certificateReader remembers a failure to read, which must not be taken for a bad signature.
type certificateReader struct {
	io.ReadCloser
	err error
}

func (r *certificateReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		r.err = err
	}
	return n, err
}
