package repotest

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"testing"

	"golang.org/x/sync/errgroup"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// TargetContract tests a kind of target. For each case, fresh must return a new, empty one.
func TargetContract(t *testing.T, fresh func(t *testing.T) repo.Target) {
	t.Helper()
	TransactionContract(t, fresh)
	runCases(t, fresh, map[string]func(*testing.T, repo.Target){
		"visible only after commit":   visibleAfterCommit,
		"stored describes the bytes":  storedDescribes,
		"an FMRI is published once":   publishedOnce,
		"replace":                     replace,
		"no catalog":                  noCatalog,
		"a removed payload":           removedPayload,
		"a payload stored again":      payloadStoredAgain,
		"rival replacements conflict": rivalReplacements,
		"equal replacements do not":   equalReplacements,
		"other gzip bytes conflict":   otherBytes,
		"concurrent transactions":     concurrentTransactions,
	})
}

func runCases(t *testing.T, fresh func(t *testing.T) repo.Target, cases map[string]func(*testing.T, repo.Target)) {
	t.Helper()
	for name, check := range cases {
		t.Run(name, func(t *testing.T) {
			target := fresh(t)
			defer target.Close()
			check(t, target)
		})
	}
}

func begin(t *testing.T, target repo.Target, packages ...Package) repo.Transaction {
	t.Helper()
	txn, err := target.Begin(t.Context(), repo.TransactionOptions{})
	Must(t, err)
	t.Cleanup(func() { txn.Abort() })
	Must(t, Put(t.Context(), txn, packages...))
	return txn
}

func visibleAfterCommit(t *testing.T, target repo.Target) {
	packages := Samples(t)
	Must(t, begin(t, target, packages[0]).Commit(t.Context()))
	txn := begin(t, target, packages[1:]...)
	Holds(t, target, packages[0])
	Must(t, txn.Commit(t.Context()))
	Must(t, txn.Abort())
	Holds(t, target, packages...)
}

func storedDescribes(t *testing.T, target repo.Target) {
	p := New(t, "a@1", "file path=a")
	want := StoredOf(p.Payloads[DigestOf("a")])
	txn := begin(t, target)
	if _, err := txn.Stored(t.Context(), "example", DigestOf("a")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("before the put: got %v, want fs.ErrNotExist", err)
	}
	Must(t, Put(t.Context(), txn, p))
	for _, when := range []string{"in its transaction", "in the next"} {
		if got, err := txn.Stored(t.Context(), "example", DigestOf("a")); err != nil || got != want {
			t.Errorf("%s: got %v, %v; want %v", when, got, err, want)
		}
		Must(t, txn.Commit(t.Context()))
		txn = begin(t, target)
	}
}

func publishedOnce(t *testing.T, target repo.Target) {
	first := New(t, "a@1", "file path=a")
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, first))
	if err := Publish(t.Context(), target, repo.TransactionOptions{}, New(t, "a@1", "file path=b")); !errors.Is(err, repo.ErrExists) {
		t.Errorf("got %v, want ErrExists", err)
	}
	Holds(t, target, first)
}

func replace(t *testing.T, target repo.Target) {
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, New(t, "a@1", "file path=a")))
	second := New(t, "a@1", "file path=a", "signature algorithm=sha256 value=00")
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{Replace: true}, second))
	Holds(t, target, second)
}

func noCatalog(t *testing.T, target repo.Target) {
	p := New(t, "a@1", "file path=a")
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{NoCatalog: true}, p))
	Holds(t, target)
	if text, err := target.Manifest(t.Context(), p.FMRI); err != nil || !bytes.Equal(text, p.Manifest.Bytes()) {
		t.Errorf("got %q, %v", text, err)
	}
}

// removedPayload has one publisher that asked for the payload, and one that relied on an older manifest.
func removedPayload(t *testing.T, target repo.Target) {
	remover := needRemover(t, target)
	first := New(t, "a@1", "file path=a")
	unasked := New(t, "a@3", "file path=a")
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, first))
	clear(unasked.Payloads)
	losers := []repo.Transaction{begin(t, target, New(t, "a@2", "file path=a")), begin(t, target, unasked)}
	Must(t, remover.Remove(t.Context(), []manifest.FMRI{first.FMRI}))
	for i, txn := range losers {
		if err := txn.Commit(t.Context()); !errors.Is(err, repo.ErrConflict) {
			t.Errorf("publisher %d: got %v, want ErrConflict", i, err)
		}
	}
	Holds(t, target)
}

// payloadStoredAgain has a publisher whose payload comes back, with other bytes, after it has asked.
func payloadStoredAgain(t *testing.T, target repo.Target) {
	remover := needRemover(t, target)
	first := New(t, "a@1", "file path=a")
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, first))
	loser := begin(t, target, New(t, "a@2", "file path=a"))
	Must(t, remover.Remove(t.Context(), []manifest.FMRI{first.FMRI}))
	rebuilt := Recompressed(t, first)
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, rebuilt))
	if err := loser.Commit(t.Context()); !errors.Is(err, repo.ErrConflict) {
		t.Errorf("got %v, want ErrConflict", err)
	}
	Holds(t, target, rebuilt)
}

type remover interface {
	Remove(context.Context, []manifest.FMRI) error
}

func needRemover(t *testing.T, target repo.Target) remover {
	t.Helper()
	r, ok := target.(remover)
	if !ok {
		t.Skip("nothing can be removed from this target")
	}
	return r
}

// equalReplacements has two jobs that add the same signature.
func equalReplacements(t *testing.T, target repo.Target) {
	replacing := repo.TransactionOptions{Replace: true}
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, New(t, "a@1")))
	slower, err := target.Begin(t.Context(), replacing)
	Must(t, err)
	defer slower.Abort()
	signed := New(t, "a@1", "signature algorithm=sha256 value=00")
	Must(t, Publish(t.Context(), target, replacing, signed))
	Must(t, Put(t.Context(), slower, signed))
	Must(t, slower.Commit(t.Context()))
	Holds(t, target, signed)
}

func rivalReplacements(t *testing.T, target repo.Target) {
	replacing := repo.TransactionOptions{Replace: true}
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, New(t, "a@1")))
	loser, err := target.Begin(t.Context(), replacing)
	Must(t, err)
	defer loser.Abort()
	winner := New(t, "a@1", "signature algorithm=sha256 value=00")
	Must(t, Publish(t.Context(), target, replacing, winner))
	Must(t, Put(t.Context(), loser, New(t, "a@1", "signature algorithm=sha512 value=11")))
	if err := loser.Commit(t.Context()); !errors.Is(err, repo.ErrConflict) {
		t.Errorf("got %v, want ErrConflict", err)
	}
	Holds(t, target, winner)
}

// Recompressed returns p with other gzip bytes for its payloads, and a manifest that describes them.
func Recompressed(t testing.TB, p Package) Package {
	t.Helper()
	other := Package{FMRI: p.FMRI, Manifest: p.Manifest.Clone(), Payloads: map[repo.Digest][]byte{}}
	for _, a := range other.Manifest.Actions {
		if gzipped, ok := p.Payloads[repo.Digest(a.Payload)]; ok {
			plain, err := gzip.NewReader(bytes.NewReader(gzipped))
			Must(t, err)
			content, err := io.ReadAll(plain)
			Must(t, err)
			gzipped = Gzip(string(content), gzip.NoCompression)
			other.Payloads[repo.Digest(a.Payload)] = gzipped
			StoredOf(gzipped).Apply(a)
		}
	}
	return other
}

func otherBytes(t *testing.T, target repo.Target) {
	first := New(t, "a@1", "file path=a content=same")
	loser := begin(t, target, Recompressed(t, New(t, "b@1", "file path=b content=same")))
	Must(t, begin(t, target, first).Commit(t.Context()))
	if err := loser.Commit(t.Context()); !errors.Is(err, repo.ErrConflict) {
		t.Errorf("got %v, want ErrConflict", err)
	}
	Holds(t, target, first)
}

func concurrentTransactions(t *testing.T, target repo.Target) {
	var packages []Package
	var publishers errgroup.Group
	for i := range 4 {
		p := New(t, fmt.Sprintf("p%d@1", i), "file path=shared", fmt.Sprintf("file path=own%d", i))
		packages = append(packages, p)
		publishers.Go(func() error { return Publish(t.Context(), target, repo.TransactionOptions{}, p) })
	}
	Must(t, publishers.Wait())
	Holds(t, target, packages...)
}
