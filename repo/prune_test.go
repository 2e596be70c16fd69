package repo_test

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"time"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func TestPrune(t *testing.T) {
	packages := map[string]repotest.Package{
		"a1":      repotest.New(t, "a@1", "file path=shared", "file path=only-a1"),
		"a2":      repotest.New(t, "a@2", "file path=shared"),
		"a2-next": repotest.New(t, "a@2:20210101T000000Z", "file path=shared"),
		"a10":     repotest.New(t, "a@10", "file path=shared"),
		// pins holds mid@1, which in turn holds low@1. Nothing that stays holds low@2.
		"pins":   repotest.New(t, "pins@1", "depend type=incorporate fmri=mid@1", "depend type=require fmri=a@1"),
		"mid1":   repotest.New(t, "mid@1.0", "depend type=incorporate fmri=low@2"),
		"mid1.1": repotest.New(t, "mid@1.1", "depend type=incorporate fmri=low@1"),
		"mid2":   repotest.New(t, "mid@2"),
		"low1":   repotest.New(t, "low@1"),
		"low2":   repotest.New(t, "low@2"),
		"low3":   repotest.New(t, "low@3"),
		"other1": repotest.New(t, "pkg://other/a@1"),
		"other2": repotest.New(t, "pkg://other/a@2"),
	}
	onlyA, err := manifest.ParsePattern("a")
	must(t, err)
	for name, test := range map[string]struct {
		opts  repo.PruneOptions
		going string
	}{
		"keep one":      {repo.PruneOptions{Keep: 1}, "a1 a2 a2-next low2 mid1 other1"},
		"keep two":      {repo.PruneOptions{Keep: 2}, "a1 a2 mid1"},
		"keep all":      {repo.PruneOptions{Keep: 4}, ""},
		"per version":   {repo.PruneOptions{Keep: 1, PerVersion: true}, "a2"},
		"one publisher": {repo.PruneOptions{Keep: 1, Publishers: []string{"other"}}, "other1"},
		"a pattern":     {repo.PruneOptions{Keep: 1, Patterns: []manifest.Pattern{onlyA}}, "a1 a2 a2-next other1"},
		"a dry run":     {repo.PruneOptions{Keep: 2, DryRun: true}, "a1 a2 mid1"},
	} {
		t.Run(name, func(t *testing.T) {
			going := strings.Fields(test.going)
			var want []manifest.FMRI
			for _, label := range going {
				want = append(want, packages[label].FMRI)
			}
			var all, staying []repotest.Package
			for label, p := range packages {
				all = append(all, p)
				if test.opts.DryRun || !slices.Contains(going, label) {
					staying = append(staying, p)
				}
			}
			r := repotest.Repository(t, all...)
			got, err := r.Prune(t.Context(), test.opts)
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("got %v, %v; want %v", got, err, want)
			}
			repotest.Holds(t, r, staying...)

			gzipped, err := r.Payload(t.Context(), "example", repotest.DigestOf("only-a1"))
			if err == nil {
				gzipped.Close()
			}
			if gone := slices.Contains(going, "a1") && !test.opts.DryRun; errors.Is(err, fs.ErrNotExist) != gone {
				t.Errorf("the payload that only a@1 uses: got %v", err)
			}
		})
	}
}

func TestPruneKeepsAtLeastOne(t *testing.T) {
	p := repotest.New(t, "a@1")
	r := repotest.Repository(t, p)
	for _, keep := range []int{0, -1} {
		if _, err := r.Prune(t.Context(), repo.PruneOptions{Keep: keep}); err == nil || !strings.Contains(err.Error(), "keep at least 1") {
			t.Errorf("Keep %d: got %v", keep, err)
		}
	}
	repotest.Holds(t, r, p)
}

func TestWhatIsRetired(t *testing.T) {
	// A version is written NAME@VERSION:YEAR, and may be followed by actions.
	const history = "a@1.0-1:2020, a@1.0-2.5:2021, a@1.1-0.3.1:2022, a@1.1-1:2023, a@1.1-2.1:2024, a@1.1-2.2:2025"
	year := func(n int) time.Time { return time.Date(n, 1, 1, 0, 0, 0, 0, time.UTC) }
	for name, test := range map[string]struct {
		packages string
		opts     repo.PruneOptions
		going    string
	}{
		"snapshots do not push out the last release": {history, repo.PruneOptions{Keep: 2}, "a@1.0-1 a@1.0-2.5 a@1.1-0.3.1"},

		"by age":                  {history, repo.PruneOptions{Before: year(2022)}, "a@1.0-1 a@1.0-2.5"},
		"by age and count":        {history, repo.PruneOptions{Before: year(2022), Keep: 5}, "a@1.0-1"},
		"the newest is never old": {"a@1:2020, a@2:2021, b@1:2020", repo.PruneOptions{Before: year(2030)}, "a@1"},
		"a late fix of the old":   {"a@1.1:2029, a@2:2021", repo.PruneOptions{Before: year(2025)}, ""},
		"old timestamps":          {"a@1:2020, a@1:2021, a@2:2022", repo.PruneOptions{Before: year(2030), PerVersion: true}, "a@1"},

		"some snapshots":            {history, repo.PruneOptions{Snapshots: true, Keep: 1}, "a@1.0-2.5 a@1.1-0.3.1 a@1.1-2.1"},
		"old snapshots":             {history, repo.PruneOptions{Snapshots: true, Before: year(2023)}, "a@1.0-2.5 a@1.1-0.3.1"},
		"all snapshots":             {history, repo.PruneOptions{Snapshots: true}, "a@1.0-2.5 a@1.1-0.3.1 a@1.1-2.1 a@1.1-2.2"},
		"nothing but snapshots":     {"a@1-0.1.1:2020, a@1-0.1.2:2020", repo.PruneOptions{Snapshots: true}, "a@1-0.1.1"},
		"distributions' branches":   {"a@1-0.151.1:2020, a@1-2.0:2020, a@1-2.0.22430:2020, a@1-2024.0:2020, a@2:2020", repo.PruneOptions{Snapshots: true}, ""},
		"a snapshot that is needed": {history + ", b@1:2020; depend type=require fmri=a@1.1-2.1", repo.PruneOptions{Snapshots: true}, "a@1.0-2.5 a@1.1-0.3.1 a@1.1-2.1"},

		"required before it became obsolete": {
			"a@1:2020, a@2:2020; depend type=require fmri=c, a@3:2020; set name=pkg.obsolete value=true, b@1:2020; depend type=require-any fmri=a fmri=x, " +
				"c@1:2020, c@2:2020; set name=pkg.obsolete value=true",
			repo.PruneOptions{Keep: 1}, "a@1",
		},
		"a step of the upgrade": {"a@1:2020, a@2:2020, a@3:2020; depend type=origin fmri=a@2", repo.PruneOptions{Keep: 1}, "a@1"},
	} {
		t.Run(name, func(t *testing.T) {
			c := &repo.Catalog{Publishers: []repo.Publisher{{Name: "example"}}}
			for spec := range strings.SplitSeq(test.packages, ", ") {
				parts := strings.Split(spec, "; ")
				p := repotest.New(t, parts[0]+"0101T000000Z", parts[1:]...)
				c.Entries = append(c.Entries, repo.NewEntry(p.FMRI, p.Manifest))
			}
			old, err := c.Superseded(test.opts)
			must(t, err)
			var got []string
			for _, f := range old {
				got = append(got, f.Name+"@"+f.Version.Short())
			}
			if strings.Join(got, " ") != test.going {
				t.Errorf("got %q, want %q", got, test.going)
			}
		})
	}
}
