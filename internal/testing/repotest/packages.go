// Package repotest holds the contracts that every [repo.Source] and [repo.Target] must pass, and
// makes small packages for tests.
package repotest

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha1"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pkgbuild/internal/base/location"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Package is a published package in memory.
type Package struct {
	FMRI     manifest.FMRI
	Manifest *manifest.Manifest
	Payloads map[repo.Digest][]byte // gzip files
}

// New makes a package from its FMRI and actions. The publisher defaults to "example", the timestamp
// to 20200101T000000Z, and owner, group and mode to the usual. The payload of a file or license is
// its content attribute, which is taken out, or else its path or license:
//
//	repotest.New(t, "hello@1.0", `file path=etc/motd content="Good day"`, "depend type=require fmri=base")
func New(t testing.TB, fmri string, actions ...string) Package {
	t.Helper()
	f, err := manifest.ParseFMRI(fmri)
	Must(t, err)
	if f.Publisher == "" {
		f.Publisher = "example"
	}
	if f.Version.Timestamp() == "" {
		f.Version, err = manifest.ParseVersion(f.Version.String() + ":20200101T000000Z")
		Must(t, err)
	}
	m, err := manifest.Parse(fmri, "set name=pkg.fmri value="+f.String()+"\n"+strings.Join(actions, "\n"))
	Must(t, err)
	p := Package{FMRI: f, Manifest: m, Payloads: map[repo.Digest][]byte{}}
	for a := range m.OfType(manifest.File, manifest.Dir) {
		mode := map[manifest.Type]string{manifest.File: "0644", manifest.Dir: "0755"}[a.Type]
		for name, value := range map[string]string{"owner": "root", "group": "bin", "mode": mode} {
			if !a.Has(name) {
				a.Set(name, value)
			}
		}
	}
	for a := range m.OfType(manifest.File, manifest.License) {
		content := a.Key()
		if a.Has("content") {
			content = a.Get("content")
			a.Delete("content")
		}
		a.Payload = string(DigestOf(content))
		a.Set("pkg.size", strconv.Itoa(len(content)))
		a.Set("pkg.content-hash", fmt.Sprintf("file:sha512t_256:%x", sha512.Sum512_256([]byte(content))))
		p.Payloads[DigestOf(content)] = Gzip(content, gzip.BestCompression)
		StoredOf(p.Payloads[DigestOf(content)]).Apply(a)
	}
	return p
}

// WithWrongLastClaim returns a package in which many files share one payload, and the last gives it a
// wrong hash. Whoever checks each payload only once will miss that.
func WithWrongLastClaim(t testing.TB) Package {
	t.Helper()
	var actions []string
	for i := range 20 {
		actions = append(actions, fmt.Sprintf("file path=f%d content=same", i))
	}
	p := New(t, "a@1", actions...)
	p.Manifest.Actions[len(actions)].Set("pkg.content-hash", "file:sha512t_256:00")
	return p
}

// DigestOf returns the name of a payload.
func DigestOf(content string) repo.Digest {
	sum := sha1.Sum([]byte(content))
	return repo.Digest(hex.EncodeToString(sum[:]))
}

// Gzip compresses content. Another level gives other bytes for the same payload.
func Gzip(content string, level int) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, level)
	_, _ = w.Write([]byte(content))
	_ = w.Close()
	return out.Bytes()
}

// StoredOf describes a gzip file.
func StoredOf(gzipped []byte) repo.Stored {
	h := repo.NewStoredHasher()
	_, _ = h.Write(gzipped)
	return h.Stored()
}

// Put adds packages to a transaction, as a publisher does.
func Put(ctx context.Context, txn repo.Transaction, packages ...Package) error {
	for _, p := range packages {
		for d, gzipped := range p.Payloads {
			_, err := txn.Stored(ctx, p.FMRI.Publisher, d)
			if errors.Is(err, fs.ErrNotExist) {
				err = txn.PutPayload(ctx, p.FMRI.Publisher, d, bytes.NewReader(gzipped), int64(len(gzipped)))
			}
			if err != nil {
				return err
			}
		}
		if err := txn.PutManifest(ctx, p.FMRI, p.Manifest.Bytes()); err != nil {
			return err
		}
	}
	return nil
}

// Publish commits packages to a target in one transaction.
func Publish(ctx context.Context, target repo.Target, opts repo.TransactionOptions, packages ...Package) error {
	txn, err := target.Begin(ctx, opts)
	if err != nil {
		return err
	}
	defer txn.Abort()
	if err := Put(ctx, txn, packages...); err != nil {
		return err
	}
	return txn.Commit(ctx)
}

// Repository returns a new repository in a temporary folder, whose default publisher is "example".
func Repository(t testing.TB, packages ...Package) *repo.Repository {
	t.Helper()
	r, err := repo.Create(filepath.Join(t.TempDir(), "repo"), 4)
	Must(t, err)
	Must(t, r.Set(t.Context(), repo.Property{Section: "publisher", Name: "prefix", Value: "example"}))
	Must(t, Publish(t.Context(), r, repo.TransactionOptions{}, packages...))
	return r
}

// Listed returns the FMRIs in a source's catalog.
func Listed(t testing.TB, src repo.Source) []string {
	t.Helper()
	c, err := src.Catalog(t.Context())
	Must(t, err)
	var names []string
	for _, e := range c.Entries {
		names = append(names, e.FMRI.String())
	}
	return names
}

// Names returns the FMRIs of packages as [Listed] would.
func Names(packages ...Package) []string {
	var names []string
	for _, p := range sorted(packages) {
		names = append(names, p.FMRI.String())
	}
	return names
}

func sorted(packages []Package) []Package {
	return slices.SortedFunc(slices.Values(packages), func(a, b Package) int { return a.FMRI.Compare(b.FMRI) })
}

// Must ends the test if err is not nil.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Location parses a path or an address.
func Location(t testing.TB, text string) location.Location {
	t.Helper()
	loc, err := location.Parse(text)
	Must(t, err)
	return loc
}
