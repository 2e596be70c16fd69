package publish

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"pkgbuild/internal/testing/disktest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func TestSidecarsAlwaysFitTheirArchive(t *testing.T) {
	for failing := 1; ; failing++ {
		w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "old")
		opts := Options{Archives: []string{w.path("o/a.p5p")}, Checksum: true, SBOM: true}
		w.build(opts)
		before := w.contents("o")
		w.write("proto/opt/a/f", "new")
		disk := disktest.Watch(t, w.path("o"))
		disk.FailSync(failing)
		result, err := w.try(t.Context(), opts)
		disk.Stop()

		after := w.contents("o")
		sum := fmt.Sprintf("%x", sha256.Sum256([]byte(after["/a.p5p"])))
		if !strings.HasPrefix(after["/a.p5p.sha256"], sum) || !strings.Contains(after["/a.p5p.cdx.json"], sum) || len(after) != len(before) {
			t.Fatalf("after sync %d failed with %v, the files do not belong together", failing, err)
		}
		if replaced := after["/a.p5p"] != before["/a.p5p"]; replaced != result.Changed() || replaced != (len(result.Outputs) == 3) {
			t.Errorf("after sync %d failed, replaced is %v, and the report is %+v", failing, replaced, result.Outputs)
		}
		if err == nil {
			if failing < 4 {
				t.Errorf("three files were written with %d syncs", failing-1)
			}
			return
		}
	}
}

func TestBuildsOfOneArchiveTakeTurns(t *testing.T) {
	const builds = 6
	path := filepath.Join(t.TempDir(), "new/a.p5p")
	results := make([]*Result, builds)
	errs := make([]error, builds)
	var running sync.WaitGroup
	for i := range builds {
		project, err := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", strconv.Itoa(i)).load()
		must(t, err)
		running.Go(func() {
			results[i], errs[i] = Build(t.Context(), project, Options{Archives: []string{path}, Checksum: true, Time: epoch})
		})
	}
	running.Wait()
	must(t, errors.Join(errs...))
	names := map[manifest.FMRI]bool{}
	for _, result := range results {
		names[result.Packages[0].FMRI] = true
	}
	if len(names) != builds {
		t.Errorf("%d contents were published as %v", builds, names)
	}
	files := workspace{t, filepath.Dir(path)}.contents(".")
	if sum := fmt.Sprintf("%x", sha256.Sum256([]byte(files["/a.p5p"]))); !strings.HasPrefix(files["/a.p5p.sha256"], sum) || len(files) != 3 {
		t.Errorf("the checksum does not fit, or there is more than %q", slices.Sorted(maps.Keys(files)))
	}
}

func TestBuildBesideASigner(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "a.pkg.hcl", oneTree, "proto/opt/a/f", "content")
	published := w.build(Options{}).Packages[0].FMRI
	r, err := repo.Open(w.path("out/repo"))
	must(t, err)
	stale, err := r.Catalog(t.Context())
	must(t, err)
	text, err := r.Manifest(t.Context(), published)
	must(t, err)
	signed := string(text) + "signature algorithm=sha256 value=00 version=0\n"
	txn, err := r.Begin(t.Context(), repo.TransactionOptions{Replace: true})
	must(t, err)
	must(t, txn.PutManifest(t.Context(), published, []byte(signed)))
	must(t, txn.Commit(t.Context()))

	// The build has read the catalog before the signer's commit, and reads the manifest after it.
	o := &output{earlier: r, catalog: stale}
	if got, err := o.text(t.Context(), stale.Entries[0]); err != nil || got != signed {
		t.Errorf("got %q, %v", got, err)
	}
}
