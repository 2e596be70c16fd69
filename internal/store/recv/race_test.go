package recv

import (
	"context"
	"sync"
	"testing"

	"pkgbuild/internal/store/verify"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// prunedMeanwhile is a source from which a package is removed when the first manifest is asked for.
type prunedMeanwhile struct {
	*repo.Repository
	prune func()
}

func newPrunedMeanwhile(t *testing.T, going repotest.Package, staying ...repotest.Package) prunedMeanwhile {
	r := repotest.Repository(t, append(staying, going)...)
	return prunedMeanwhile{r, sync.OnceFunc(func() {
		if err := r.Remove(t.Context(), []manifest.FMRI{going.FMRI}); err != nil {
			t.Error(err)
		}
	})}
}

func (p prunedMeanwhile) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	p.prune()
	return p.Repository.Manifest(ctx, f)
}

func TestCloneBesideAPrune(t *testing.T) {
	staying := repotest.New(t, "a@2", "file path=a content=new")
	src := newPrunedMeanwhile(t, repotest.New(t, "a@1", "file path=a content=old"), staying)
	dest := repotest.Repository(t)
	_, err := Job{Source: src}.Clone(t.Context(), dest, nil)
	must(t, err)
	repotest.Holds(t, dest, staying)
}

func TestCheckBesideAPruneFindsOnlyRealDamage(t *testing.T) {
	damaged := repotest.New(t, "b@1", "file path=b")
	src := newPrunedMeanwhile(t, repotest.New(t, "a@1", "file path=a"), damaged)
	overwrite(t, src.Repository, "b", nil)
	report, err := verify.Check(t.Context(), src, verify.Options{Publishers: []string{"example"}, TrustAnchors: t.TempDir()})
	must(t, err)
	if len(report.Findings) != 1 || report.Findings[0].Package != damaged.FMRI {
		t.Errorf("it found %v", report.Findings)
	}
}
