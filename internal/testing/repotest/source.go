package repotest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Samples returns packages of the publisher "example" with what stores get wrong: characters that
// need quoting, versions that sort unlike text, shared and empty payloads, and a long name.
func Samples(t testing.TB) []Package {
	t.Helper()
	return []Package{
		New(t, "lib/c++@1.10-1", `set name=pkg.summary value='Café <b> & "😀"'`, "set name=variant.arch value=i386",
			"depend type=require fmri=base@1", "file path=usr/lib/a content=shared", `file path=usr/lib/empty content=""`),
		New(t, "lib/c++@1.9-1", "file path=usr/lib/a content=shared", "file path=usr/lib/b content=shared", "license license=notice"),
		New(t, "base@1,5.12-0.3:20210203T040506Z", "dir path=usr", "set name=pkg.summary:fr value=socle"),
		New(t, "a/name/that/is/long/enough/to/need/more/than/the/hundred/bytes/of/a/plain/tar/header/after/it/is/quoted@2", "file path=x"),
	}
}

// Contract tests a kind of source. For each case, fresh must return a new one that holds exactly
// the given packages.
func Contract(t *testing.T, fresh func(t *testing.T, packages []Package) repo.Source) {
	t.Helper()
	ContractOfOnePublisher(t, fresh)
	t.Run("several publishers", func(t *testing.T) {
		other := New(t, "pkg://other.example/base@2", "file path=only/here")
		packages := append(Samples(t), other)
		src := fresh(t, packages)
		defer src.Close()
		Holds(t, src, packages...)
		if _, err := readPayload(t.Context(), src, "example", DigestOf("only/here")); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("another publisher's payload: got %v, want fs.ErrNotExist", err)
		}
	})
}

// ContractOfOnePublisher is Contract for a store that can hold only the publisher "example".
func ContractOfOnePublisher(t *testing.T, fresh func(t *testing.T, packages []Package) repo.Source) {
	t.Helper()
	for name, check := range map[string]func(*testing.T, repo.Source){
		"round trip":        func(t *testing.T, src repo.Source) { Holds(t, src, Samples(t)...) },
		"concurrent reads":  concurrentReads,
		"absent things":     absentThings,
		"names are checked": namesAreChecked,
		"cancellation":      cancellation,
	} {
		t.Run(name, func(t *testing.T) {
			src := fresh(t, Samples(t))
			defer src.Close()
			check(t, src)
		})
	}
}

// Holds checks that a source lists exactly these packages, and has all their bytes.
func Holds(t testing.TB, src repo.Source, packages ...Package) {
	t.Helper()
	c, err := src.Catalog(t.Context())
	if err != nil {
		t.Error(err)
		return
	}
	var want []repo.Entry
	for _, p := range sorted(packages) {
		want = append(want, repo.NewEntry(p.FMRI, p.Manifest))
		if !c.HasPublisher(p.FMRI.Publisher) {
			t.Errorf("the catalog lacks the publisher %s", p.FMRI.Publisher)
		}
		if text, err := src.Manifest(t.Context(), p.FMRI); err != nil || !bytes.Equal(text, p.Manifest.Bytes()) {
			t.Errorf("manifest of %s: got %q, %v", p.FMRI, text, err)
		}
		for d, gzipped := range p.Payloads {
			if got, err := readPayload(t.Context(), src, p.FMRI.Publisher, d); err != nil || !bytes.Equal(got, gzipped) {
				t.Errorf("payload %s of %s: got %x, %v; want %x", d, p.FMRI, got, err, gzipped)
			}
		}
	}
	if diff := cmp.Diff(want, c.Entries, cmpopts.EquateComparable(manifest.FMRI{}), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("entries (-want +got):\n%s", diff)
	}
}

func readPayload(ctx context.Context, src repo.Source, publisher string, d repo.Digest) ([]byte, error) {
	r, err := src.Payload(ctx, publisher, d)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

func concurrentReads(t *testing.T, src repo.Source) {
	packages := Samples(t)
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() { Holds(t, src, packages...) })
	}
	readers.Wait()
}

func absentThings(t *testing.T, src repo.Source) {
	for _, name := range []string{"nothing@1", "lib/c++@1.11-1", "pkg://nobody/lib/c++@1.9-1"} {
		if _, err := src.Manifest(t.Context(), New(t, name).FMRI); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("manifest of %s: got %v, want fs.ErrNotExist", name, err)
		}
	}
	if _, err := readPayload(t.Context(), src, "example", DigestOf("nothing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("payload: got %v, want fs.ErrNotExist", err)
	}
}

func namesAreChecked(t *testing.T, src repo.Source) {
	for _, d := range []repo.Digest{"", "a", "../../../../pkg5.repository"} {
		if _, err := readPayload(t.Context(), src, "example", d); err == nil {
			t.Errorf("read a payload named %q", d)
		}
	}
	if _, err := readPayload(t.Context(), src, "../publisher/example", DigestOf("shared")); err == nil {
		t.Error("read a payload of a publisher that is a path")
	}
}

func cancellation(t *testing.T, src repo.Source) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := readPayload(ctx, src, "example", DigestOf("shared")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}
