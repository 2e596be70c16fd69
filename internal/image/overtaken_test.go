package image

import (
	"errors"
	"testing"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func TestEveryCommitIsAnotherMoment(t *testing.T) {
	f := newFixture(t, "app@1")
	moment := func() Moment {
		m, err := MomentOf(t.Context(), f.dir)
		must(t, err)
		return m
	}
	before := moment()
	img, err := Open(t.Context(), f.dir, Options{})
	must(t, err)
	img.Close()
	if moment() != before {
		t.Error("reading changed the moment")
	}
	must(t, f.run("install app"))
	if moment() == before {
		t.Error("an install left the moment as it was")
	}
}

func TestPackageThatIsPrunedMeanwhileIsWorthAnotherTry(t *testing.T) {
	f := newFixture(t, "app@1")
	must(t, f.with(func(img *Image) error {
		must(t, f.source.(*repo.Repository).Remove(t.Context(), []manifest.FMRI{img.Offered()[0].FMRI}))
		_, err := img.Manifest(t.Context(), img.Offered()[0])
		if !img.LostToPrune(t.Context(), err) || img.LostToPrune(t.Context(), errors.New("no space")) {
			t.Errorf("%v is not told from other errors", err)
		}
		return nil
	}))
}
