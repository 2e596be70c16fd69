package repotest

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"pkgbuild/repo"
)

// TransactionContract is the part of [TargetContract] that needs only one commit, and so also holds for
// an archive. For each case, fresh must return a new, empty target.
func TransactionContract(t *testing.T, fresh func(t *testing.T) repo.Target) {
	t.Helper()
	runCases(t, fresh, map[string]func(*testing.T, repo.Target){
		"abort leaves nothing":         abortLeavesNothing,
		"an empty commit":              emptyCommit,
		"unnamed payloads are let go":  unnamedPayloads,
		"a missing payload":            missingPayload,
		"a wrong pkg.csize":            wrongSize,
		"the first put counts":         firstPutCounts,
		"two manifests for a package":  twoManifests,
		"bad names and manifests":      badInput,
		"an ended transaction refuses": endedRefuses,
		"a failed put":                 failedPut,
	})
}

func abortLeavesNothing(t *testing.T, target repo.Target) {
	txn := begin(t, target, Samples(t)...)
	dir := txn.TempDir()
	Must(t, os.WriteFile(dir+"/note", nil, 0o600))
	Must(t, txn.Abort())
	Holds(t, target)
	if _, err := os.Stat(dir); err == nil {
		t.Error("TempDir outlives the transaction")
	}
}

func unnamedPayloads(t *testing.T, target repo.Target) {
	p := New(t, "a@1", "file path=a")
	p.Payloads[DigestOf("spare")] = Gzip("spare", gzip.BestCompression)
	Must(t, Publish(t.Context(), target, repo.TransactionOptions{}, p))
	if _, err := readPayload(t.Context(), target, "example", DigestOf("spare")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}

func missingPayload(t *testing.T, target repo.Target) {
	p := New(t, "a@1", "file path=a")
	clear(p.Payloads)
	if err := Publish(t.Context(), target, repo.TransactionOptions{}, p); !errors.Is(err, repo.ErrConflict) {
		t.Errorf("got %v, want ErrConflict", err)
	}
	Holds(t, target)
}

func endedRefuses(t *testing.T, target repo.Target) {
	txn := begin(t, target, New(t, "a@1"))
	Must(t, txn.Abort())
	if Put(t.Context(), txn, New(t, "b@1")) == nil || txn.Commit(t.Context()) == nil {
		t.Error("it was used after Abort")
	}
	Holds(t, target)
}

func failedPut(t *testing.T, target repo.Target) {
	p := New(t, "a@1", "file path=a")
	txn := begin(t, target)
	gzipped := p.Payloads[DigestOf("a")]
	for name, r := range map[string]io.Reader{
		"failing":         io.MultiReader(bytes.NewReader(gzipped[:5]), iotest.ErrReader(io.ErrNoProgress)),
		"finally failing": io.MultiReader(bytes.NewReader(gzipped), iotest.ErrReader(io.ErrNoProgress)),
		"long":            io.MultiReader(bytes.NewReader(gzipped), bytes.NewReader(gzipped)),
		"short":           bytes.NewReader(gzipped[:5]),
	} {
		if txn.PutPayload(t.Context(), "example", DigestOf("a"), r, int64(len(gzipped))) == nil {
			t.Errorf("a %s reader was accepted", name)
		}
	}
	Must(t, Put(t.Context(), txn, p))
	Must(t, txn.Commit(t.Context()))
	Holds(t, target, p)
}

func emptyCommit(t *testing.T, target repo.Target) {
	txn := begin(t, target)
	Must(t, txn.Commit(t.Context()))
	if txn.Commit(t.Context()) == nil {
		t.Error("it was committed twice")
	}
	Holds(t, target)
}

func wrongSize(t *testing.T, target repo.Target) {
	// The wrong claim is neither the first nor the last on its payload.
	wrong := New(t, "b@1", "file path=b content=same", "file path=c content=same", "file path=d content=same")
	wrong.Manifest.Actions[2].Set("pkg.csize", "1")
	err := Publish(t.Context(), target, repo.TransactionOptions{}, New(t, "a@1", "file path=a content=same"), wrong)
	if err == nil || !strings.Contains(err.Error(), wrong.FMRI.String()+" gives pkg.csize=1") {
		t.Errorf("got %v, want a refusal that names the package and its pkg.csize", err)
	}
	if errors.Is(err, repo.ErrConflict) {
		t.Error("it passes for a conflict, which a publisher would try again")
	}
	Holds(t, target)
}

func firstPutCounts(t *testing.T, target repo.Target) {
	p := New(t, "a@1", "file path=a")
	txn := begin(t, target, p, p)
	other := Gzip("a", gzip.NoCompression)
	Must(t, txn.PutPayload(t.Context(), "example", DigestOf("a"), bytes.NewReader(other), int64(len(other))))
	if got, err := txn.Stored(t.Context(), "example", DigestOf("a")); err != nil || got != StoredOf(p.Payloads[DigestOf("a")]) {
		t.Errorf("got %v, %v; want the description of the first", got, err)
	}
	Must(t, txn.Commit(t.Context()))
	Holds(t, target, p)
}

func twoManifests(t *testing.T, target repo.Target) {
	// The build release does not count when versions are compared.
	err := Publish(t.Context(), target, repo.TransactionOptions{}, New(t, "a@1,5.11"), New(t, "a@1,5.12"))
	if err == nil || !strings.Contains(err.Error(), "count as the same package") {
		t.Errorf("two build releases: got %v", err)
	}
	first := New(t, "a@1")
	txn := begin(t, target, first)
	if err := Put(t.Context(), txn, New(t, "a@1", "dir path=opt")); err == nil || !strings.Contains(err.Error(), "two manifests") {
		t.Errorf("the same FMRI: got %v", err)
	}
	Must(t, txn.Commit(t.Context()))
	Holds(t, target, first)
}

func badInput(t *testing.T, target repo.Target) {
	p := New(t, "a@1")
	unnamed := p.FMRI
	unnamed.Publisher = ""
	txn := begin(t, target)
	for name, err := range map[string]error{
		"a digest that is a path":    txn.PutPayload(t.Context(), "example", "../a", strings.NewReader("a"), 1),
		"a publisher that is a path": txn.PutPayload(t.Context(), "../example", DigestOf("a"), strings.NewReader("a"), 1),
		"an FMRI without publisher":  txn.PutManifest(t.Context(), unnamed, p.Manifest.Bytes()),
		"a manifest that is broken":  txn.PutManifest(t.Context(), p.FMRI, []byte(`set name="a`)),
		"a payload that is a path":   txn.PutManifest(t.Context(), p.FMRI, []byte("file etc/motd path=etc/motd")),
	} {
		if err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	Must(t, txn.Commit(t.Context()))
	Holds(t, target)
}
