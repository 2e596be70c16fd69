package promote

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/install"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/serve/depot"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/store/sign"
	"pkgbuild/internal/testing/depottest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/signtest"
	"pkgbuild/repo"
)

var must = repotest.Must

// jobFor promotes the first of some packages.
func jobFor(t *testing.T, to repo.Target, packages ...repotest.Package) Job {
	t.Helper()
	from := repotest.Repository(t, packages...)
	listed, err := from.Catalog(t.Context())
	must(t, err)
	named, _ := listed.Find(packages[0].FMRI)
	return Job{From: from, Catalog: listed, Named: []repo.Entry{named}, To: to}
}

// The depot keeps other gzip bytes for a payload, so the manifests are corrected before they are signed.
func TestSignsOnTheWayToADepot(t *testing.T) {
	release := repotest.Repository(t, repotest.Recompressed(t, repotest.New(t, "lib@1", "file path=opt/lib")))
	client := depottest.Client(t, depottest.Start(t, release.Dir(), depot.Options{Mode: depot.Writable}), depotclient.Options{})
	job := jobFor(t, client, repotest.New(t, "app@2", "file path=opt/app", "depend type=require fmri=lib@2"), repotest.New(t, "lib@2", "file path=opt/lib"))
	root := signtest.New(t, "Root", nil, signtest.CA)
	leaf := signtest.New(t, "Releases", root)
	var err error
	job.Signer, err = sign.NewSigner(sign.Config{Key: leaf.KeyPEM(), Certificate: leaf.PEM()})
	must(t, err)
	_, err = job.Run(t.Context())
	must(t, err)

	anchor := filepath.Join(t.TempDir(), "root.pem")
	must(t, os.WriteFile(anchor, root.PEM(), 0o644))
	report, err := install.Verify(t.Context(), client, install.VerifyOptions{
		Signatures: install.Signatures{RequiredNames: []string{"Releases"}, TrustAnchors: []string{anchor}},
	})
	if err != nil || !report.OK() || len(report.Runs[0].Installed) != 2 {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestOtherContentUnderOneNameIsRefused(t *testing.T) {
	published := repotest.New(t, "app@1", "file path=opt/app content=first")
	release := repotest.Repository(t, repotest.Recompressed(t, published))
	if result, err := jobFor(t, release, published).Run(t.Context()); err != nil || result.Packages[0].Status != Present {
		t.Errorf("the same content: got %+v, %v", result, err)
	}
	_, err := jobFor(t, release, repotest.New(t, "app@1", "file path=opt/app content=second")).Run(t.Context())
	if err == nil || !strings.Contains(err.Error(), "has other content") {
		t.Errorf("got %v", err)
	}
}

func TestAMissingPayloadKeepsAllOut(t *testing.T) {
	for _, noVerify := range []bool{false, true} {
		release := repotest.Repository(t)
		job := jobFor(t, release, repotest.New(t, "app@1", "file path=opt/app", "depend type=require fmri=lib"), repotest.New(t, "lib@1", "file path=opt/lib"))
		job.NoVerify = noVerify
		must(t, os.Remove(filepath.Join(job.From.(*repo.Repository).Dir(), layout.Publisher("example"), layout.Payload(repotest.DigestOf("opt/lib")))))
		if _, err := job.Run(t.Context()); err == nil {
			t.Error("it was promoted")
		}
		repotest.Holds(t, release)
	}
}
