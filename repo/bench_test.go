package repo_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

// BenchmarkPublish stores as many payloads as the Go toolchain has, beside plain writes and one sync.
func BenchmarkPublish(b *testing.B) {
	digests, data := make([]repo.Digest, 15000), make([]byte, 4600)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	var text []byte
	for i := range digests {
		digests[i] = repotest.DigestOf(fmt.Sprint(i))
		text = fmt.Appendf(text, "file %s chash=%[1]s group=bin mode=0644 owner=root path=f%d pkg.csize=%d pkg.size=1\n", digests[i], i, len(data))
	}
	each := func(b *testing.B, do func(d repo.Digest) error) {
		must(b, parallel.Each(b.Context(), len(digests), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error { return do(digests[i]) }))
	}
	b.Run("floor", func(b *testing.B) {
		for b.Loop() {
			dir := b.TempDir()
			for i := range 256 {
				must(b, os.MkdirAll(fmt.Sprintf("%s/file/%02x", dir, i), 0o755))
			}
			each(b, func(d repo.Digest) error { return os.WriteFile(filepath.Join(dir, layout.Payload(d)), data, 0o644) })
			must(b, atomicfile.SyncAll(dir))
		}
	})
	b.Run("transaction", func(b *testing.B) {
		for b.Loop() {
			r, err := repo.OpenOrCreate(b.TempDir(), "example")
			must(b, err)
			txn, err := r.Begin(b.Context(), repo.TransactionOptions{})
			must(b, err)
			each(b, func(d repo.Digest) error {
				if _, err := txn.Stored(b.Context(), "example", d); !errors.Is(err, fs.ErrNotExist) {
					return err
				}
				return txn.PutPayload(b.Context(), "example", d, bytes.NewReader(data), int64(len(data)))
			})
			must(b, txn.PutManifest(b.Context(), repotest.New(b, "a@1").FMRI, text))
			must(b, txn.Commit(b.Context()))
		}
	})
}

// BenchmarkCatalog works on 2,000 packages in 10 versions each.
func BenchmarkCatalog(b *testing.B) {
	var packages []repotest.Package
	for i := range 20000 {
		packages = append(packages, repotest.New(b, fmt.Sprintf("library/p%d@1.%d", i/10, i%10), `set name=pkg.summary value="A library"`,
			fmt.Sprintf("depend type=require fmri=library/p%d@1.0", i/20), fmt.Sprintf("depend type=require fmri=library/p%d@1.2", i/30)))
	}
	dir := repotest.Repository(b, packages...).Dir()
	round := 0
	for name, run := range map[string]func(r *repo.Repository) error{
		"rebuild": func(r *repo.Repository) error { _, err := r.Rebuild(b.Context(), "example"); return err },
		"read":    func(r *repo.Repository) error { _, err := r.Catalog(b.Context()); return err },
		"add one": func(r *repo.Repository) error {
			round++
			return repotest.Publish(b.Context(), r, repo.TransactionOptions{}, repotest.New(b, fmt.Sprint("new@", round)))
		},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				r, err := repo.Open(dir)
				must(b, err)
				must(b, run(r))
			}
		})
	}
}
