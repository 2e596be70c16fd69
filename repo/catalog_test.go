package repo_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pkgbuild/internal/testing/repotest"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func catalogOf(t *testing.T, packages ...string) *repo.Catalog {
	c := &repo.Catalog{Publishers: []repo.Publisher{{Name: "example"}, {Name: "other"}}}
	for _, text := range packages {
		words := strings.Fields(text)
		for i := 1; i < len(words); i++ {
			words[i] = "depend type=incorporate fmri=" + words[i]
		}
		p := repotest.New(t, words[0], words[1:]...)
		c.Entries = append(c.Entries, repo.NewEntry(p.FMRI, p.Manifest))
	}
	slices.SortFunc(c.Entries, func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) })
	return c
}

func short(f manifest.FMRI) string {
	return strings.NewReplacer("pkg://example/", "", ":20200101T000000Z", "").Replace(f.Display())
}

func patterns(t *testing.T, texts ...string) (all []manifest.Pattern) {
	for _, text := range texts {
		p, err := manifest.ParsePattern(text)
		must(t, err)
		all = append(all, p)
	}
	return all
}

func TestMatch(t *testing.T) {
	c := catalogOf(t, "lib/a@1.0", "lib/a@1.10", "lib/ba@1", "pkg://other/lib/a@0.9")
	for pattern, want := range map[string]string{
		"a":              "lib/a@1.0 lib/a@1.10 pkg://other/lib/a@0.9",
		"a@latest":       "lib/a@1.10 pkg://other/lib/a@0.9",
		"a@1.1":          "",
		"/a":             "",
		"pkg://other/*":  "pkg://other/lib/a@0.9",
		"lib/?a@latest":  "lib/ba@1",
		"pkg:/lib/a@1.0": "lib/a@1.0",
	} {
		matched, unmatched := c.Match(patterns(t, pattern)...)
		var got []string
		for _, e := range matched {
			got = append(got, short(e.FMRI))
		}
		if strings.Join(got, " ") != want || (len(unmatched) == 1) != (want == "") {
			t.Errorf("%s: got %q and unmatched %v, want %q", pattern, got, unmatched, want)
		}
	}
	if own, all := c.Versions("example", "lib/a"), c.Versions("", "lib/a"); len(own) != 2 || len(all) != 3 {
		t.Errorf("Versions gave %d and %d entries, want 2 and 3", len(own), len(all))
	}
}

func TestSuperseded(t *testing.T) {
	for name, test := range map[string]struct {
		packages []string
		opts     repo.PruneOptions
		want     string
	}{
		"newest stay": {[]string{"a@1", "a@2", "a@10", "b@1"}, repo.PruneOptions{Keep: 2}, "a@1"},
		"per version": {[]string{"a@1", "a@2", "a@2:20210101T000000Z"}, repo.PruneOptions{Keep: 1, PerVersion: true}, "a@2"},
		"patterns":    {[]string{"a@1.1", "a@1.2", "a@2", "b@1", "b@2"}, repo.PruneOptions{Keep: 1, Patterns: patterns(t, "a@1")}, "a@1.1"},
		"publishers":  {[]string{"a@1", "a@2", "pkg://other/a@1", "pkg://other/a@2"}, repo.PruneOptions{Keep: 1, Publishers: []string{"example"}}, "a@1"},
		"the newest incorporated version stays": {
			[]string{"entire@1 a@1", "a@1.1", "a@1.2", "a@2"}, repo.PruneOptions{Keep: 1}, "a@1.1"},
		"an incorporation that goes holds nothing": {
			[]string{"entire@1 a@1", "entire@2 a@2", "a@1", "a@2"}, repo.PruneOptions{Keep: 1}, "a@1 entire@1"},
		"through a chain and across publishers": {
			[]string{"pkg://other/entire@1 inner@1", "inner@1 a@1", "inner@2", "a@1", "a@2", "a@3"}, repo.PruneOptions{Keep: 1}, "a@2"},
	} {
		old, err := catalogOf(t, test.packages...).Superseded(test.opts)
		var got []string
		for _, f := range old {
			got = append(got, short(f))
		}
		if err != nil || strings.Join(got, " ") != test.want {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, test.want)
		}
	}
	_, err := catalogOf(t, "a@1").Superseded(repo.PruneOptions{})
	wantError(t, err, "at least 1")
}

func TestContentReader(t *testing.T) {
	action := repotest.New(t, "a@1", "file path=a content=hello").Manifest.Actions[1]
	bare := manifest.NewAction(manifest.File, "path", "a")
	bare.Payload = action.Payload
	read := func(a *manifest.Action, gzipped io.Reader) ([]byte, error) {
		r := repo.NewContentReader(io.NopCloser(gzipped), a)
		defer r.Close()
		return io.ReadAll(r)
	}
	good := repotest.Gzip("hello", gzip.BestSpeed)
	for _, a := range []*manifest.Action{action, bare} {
		if got, err := read(a, bytes.NewReader(good)); err != nil || string(got) != "hello" {
			t.Errorf("got %q, %v", got, err)
		}
		for name, gzipped := range map[string][]byte{
			"other content": repotest.Gzip("jello", 1), "cut short": good[:len(good)-3], "plain": []byte("hello"), "empty": nil,
			"two members": append(repotest.Gzip("hel", 1), repotest.Gzip("lo", 1)...),
		} {
			if _, err := read(a, bytes.NewReader(gzipped)); !errors.Is(err, repo.ErrDamaged) {
				t.Errorf("%s: got %v, want ErrDamaged", name, err)
			}
		}
	}
	if got, err := read(action, bytes.NewReader(repotest.Gzip(strings.Repeat("x", 1<<20), 1))); len(got) > 5 || !errors.Is(err, repo.ErrDamaged) {
		t.Errorf("past pkg.size: got %d bytes, %v", len(got), err)
	}
	if _, err := read(action, io.MultiReader(bytes.NewReader(good[:12]), iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v, want the reader's own error", err)
	}
}

func TestZeroStoredTakesAwayTheGzipAttributes(t *testing.T) {
	a := manifest.NewAction(manifest.File, "path", "a", "pkg.content-hash", "file:sha512t_256:00")
	want := a.String()
	stored := repo.Stored{Size: 1, SHA1: "11", SHA512: "22"}
	stored.Apply(a)
	if repo.StoredOf(a) != stored {
		t.Errorf("got %s", a)
	}
	(repo.Stored{}).Apply(a)
	if a.String() != want {
		t.Errorf("got %s, want %s", a, want)
	}
}
