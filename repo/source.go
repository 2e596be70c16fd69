package repo

import (
	"context"
	"errors"
	"io"
	"time"

	"pkgbuild/internal/format/staging"
	"pkgbuild/manifest"
)

// Source is somewhere to read packages from: a folder, an archive, a depot or a bucket. It is
// safe for concurrent use. A package or payload that is absent gives an error that wraps
// [io/fs.ErrNotExist].
type Source interface {
	// Catalog lists what the source holds now.
	Catalog(ctx context.Context) (*Catalog, error)
	// Manifest returns the stored bytes of the package that f names in full.
	Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error)
	// Payload opens the stored gzip file, which the caller checks against its action and closes.
	Payload(ctx context.Context, publisher string, d Digest) (io.ReadCloser, error)
	Close() error
}

// Catalog lists the packages of a source. It may be shared: read only.
type Catalog struct {
	Default    string      // the default publisher, or ""
	Publishers []Publisher // sorted by name; includes those without packages
	Entries    []Entry     // sorted by [manifest.FMRI.Compare]
}

// Publisher is one publisher of a source.
type Publisher struct {
	Name    string
	Updated time.Time // when its catalog last changed
}

// Entry is what a catalog says of one package version. Actions are canonical text, so that a
// reader parses only those it needs.
type Entry struct {
	FMRI         manifest.FMRI
	ManifestHash string   // SHA-1 of the stored manifest, or "" if the catalog has none
	Dependencies []string // the depend actions, and the set actions that a solver needs
	Summary      []string // the other set actions
}

// Target is a source that can be published to.
type Target interface {
	Source
	// Begin starts a transaction. Several may be open at once, also in other processes.
	Begin(ctx context.Context, opts TransactionOptions) (Transaction, error)
}

// TransactionOptions adjust one transaction.
type TransactionOptions struct {
	Time      time.Time // for the catalog; zero means now
	NoCatalog bool      // store the packages, and leave listing them to a refresh
	Replace   bool      // a manifest may replace that of the same FMRI, as signing does
}

// Transaction gathers packages, which become visible together on Commit or not at all. Its
// methods, Commit and Abort apart, are safe for concurrent use.
type Transaction interface {
	// Stored describes the payload as the target or this transaction holds it. The error wraps
	// [io/fs.ErrNotExist] if neither does, and [ErrDamaged] if the target's file proves to be damaged.
	Stored(ctx context.Context, publisher string, d Digest) (Stored, error)
	// PutPayload adds a gzip file of the given size, and is done with the reader when it returns.
	// It is for a payload that Stored did not find: stored bytes are never replaced.
	PutPayload(ctx context.Context, publisher string, d Digest, gzipped io.Reader, size int64) error
	// PutManifest adds the package that f names in full. Its publisher is created if it is new.
	PutManifest(ctx context.Context, f manifest.FMRI, text []byte) error
	// TempDir names a folder for scratch files, which goes when the transaction ends.
	TempDir() string
	// Commit makes the payloads durable, then the manifests, then the catalog. Payloads that no
	// manifest of the transaction names are dropped; with no manifest nothing changes. It refuses a
	// manifest whose pkg.csize is not the size of a payload that was put.
	Commit(ctx context.Context) error
	// Abort discards the transaction. After Commit it does nothing, so it can be deferred.
	Abort() error
}

// Errors of [Transaction.Commit] after which the target is as it was.
var (
	// ErrExists means that the catalog already has one of the FMRIs.
	ErrExists = errors.New("the package is already published")
	// ErrConflict means that something the transaction relies on is not as it was thought to be:
	// a payload has other gzip bytes or is gone, or a manifest to be replaced has changed since
	// Begin. Starting again, and asking Stored about every payload, succeeds.
	ErrConflict = staging.ErrConflict
)
