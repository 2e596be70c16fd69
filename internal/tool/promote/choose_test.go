package promote

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/store/query"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

// catalogOf reads packages such as "app@1.0-1:3 require=lib@1", where 3 is the day of the timestamp.
func catalogOf(t *testing.T, specs string) *repo.Catalog {
	t.Helper()
	c := &repo.Catalog{Publishers: []repo.Publisher{{Name: "example"}, {Name: "other"}}}
	for spec := range strings.SplitSeq(specs, ",") {
		words := strings.Fields(spec)
		if len(words) == 0 {
			continue
		}
		var actions []string
		for _, word := range words[1:] {
			switch key, value, _ := strings.Cut(word, "="); key {
			case "arch":
				actions = append(actions, "set name=variant.arch value="+value)
			case "obsolete":
				actions = append(actions, "set name=pkg.obsolete value=true")
			default:
				actions = append(actions, "depend type="+key+" fmri="+strings.ReplaceAll(value, "|", " fmri="))
			}
		}
		colon := strings.LastIndex(words[0], ":")
		p := repotest.New(t, words[0][:colon]+":2026010"+words[0][colon+1:]+"T000000Z", actions...)
		c.Entries = append(c.Entries, repo.NewEntry(p.FMRI, p.Manifest))
	}
	slices.SortFunc(c.Entries, func(a, b repo.Entry) int { return a.FMRI.Compare(b.FMRI) })
	return c
}

func TestChoice(t *testing.T) {
	// A release candidate, the release, a nightly and the next release.
	const history = `
		all@1.0-0.3.1:1 incorporate=app@1.0 incorporate=lib@1.0, app@1.0-0.3.1:1 require=lib, lib@1.0-0.3.1:1,
		all@1.0-1:2     incorporate=app@1.0 incorporate=lib@1.0, app@1.0-1:2     require=lib, lib@1.0-1:2,
		all@1.0-2.5:3   incorporate=app@1.0 incorporate=lib@1.0, app@1.0-2.5:3   require=lib, lib@1.0-2.5:3,
		all@2.0-1:4     incorporate=app@2.0 incorporate=lib@2.0, app@2.0-1:4     require=lib, lib@2.0-1:4,
		app@2.0-2.1:5 require=lib, lib@2.0-2.1:5`
	oneTimestamp := strings.NewReplacer(":2", ":1", ":3", ":1", ":4", ":1", ":5", ":1").Replace(history)
	for name, test := range map[string]struct{ from, to, named, want string }{
		"an incorporation":         {history, "", "all@1.0", "all@1.0-1:2 app@1.0-1:2 lib@1.0-1:2"},
		"one package":              {history, "", "app@1.0", "app@1.0-1:2 lib@1.0-1:2"},
		"no version":               {history, "", "app", "app@2.0-1:4 lib@2.0-1:4"},
		"everything":               {history + ", new@1-2.1:5", "", "*", "all@2.0-1:4 app@2.0-1:4 lib@2.0-1:4"},
		"the latest":               {history, "", "app@latest", "app@2.0-2.1:5 lib@2.0-2.1:5"},
		"a snapshot by its name":   {history, "", "app@1.0-2.5", "app@1.0-2.5:3 lib@1.0-2.5:3"},
		"one timestamp":            {oneTimestamp, "", "all@1.0", "all@1.0-1:1 app@1.0-1:1 lib@1.0-1:1"},
		"one timestamp, no pins":   {"a@1:1 require=b, a@2:1 require=b, b@7:1, b@8:1, b@8-2.1:1", "", "a@1", "a@1:1 b@7:1"},
		"one timestamp, the newer": {"a@1:1 require=b, a@2:1 require=b, b@7:1, b@8:1, b@8-2.1:1", "", "a@2", "a@2:1 b@8:1"},
		"after its candidate":      {history, "app@1.0-0.3.1:1, lib@1.0-0.3.1:1", "all@1.0", "all@1.0-1:2 app@1.0-1:2 lib@1.0-1:2"},
		"two versions":             {history, "", "app@1.0 app@2.0", "cannot be one release"},

		"unchanged dependency":      {"a@2:3 require=b, b@1:1, b@2:2, b@2-2.1:2, b@3:4", "", "a", "a@2:3 b@2:2"},
		"a later rebuild":           {"a@1:2 require=b@1, b@1:2, b@1:3", "", "a", "a@1:2 b@1:2"},
		"published just after":      {"a@1:1 require=b, b@1:2, b@2:3", "", "a", "a@1:1 b@1:2"},
		"built against a snapshot":  {"a@1:2 require=b@1-2.1, b@1-1:1, b@1-2.1:1, b@1-2.2:3", "", "a", "a@1:2 b@1-2.1:1"},
		"only a later snapshot":     {"a@1:1 require=b, b@1-2.1:2", "", "a", "name it too: b@1-2.1"},
		"the pin beats the time":    {"all@1:3 incorporate=a@1 incorporate=b@1, a@1:3 require=b, b@1:1, b@2:2", "", "a", "a@1:3 b@1:1"},
		"a later release of it":     {"all@2:3 incorporate=a@1 incorporate=b@2, a@1:1 require=b, b@1:1, b@2:3", "", "a", "a@1:1 b@2:3"},
		"a nightly's pins":          {"all@1-2.1:3 incorporate=a@1 incorporate=b@2, a@1:1 require=b, b@1:1, b@2:3", "", "a", "a@1:1 b@1:1"},
		"a limit that comes late":   {"a@1:3 require=b require=c, b@1:1, b@2:2, c@1:1 require=d, d@1:1 incorporate=b@1", "", "a", "a@1:3 b@1:1 c@1:1 d@1:1"},
		"a pinned version is gone":  {"all@1:1 incorporate=a@1, a@2:2", "", "all", "all@1 has incorporate a@1"},
		"pins of other stores":      {"all@1:1 incorporate=zlib@1 require=SUNWcs", "", "all", "all@1:1"},
		"an obsolete member":        {"all@2:2 incorporate=a@2, a@1:1, a@2:2 obsolete", "", "all", "a@2:2 all@2:2"},
		"another publisher":         {"a@1:1 require=b require=c, pkg://other/b@1:1, c@1:1, pkg://other/c@2:1", "", "a", "a@1:1 c@1:1 b@1:1"},
		"a build for each arch":     {"a@1:1 arch=i386, a@1:2 arch=sparc, a@1:3 arch=i386", "", "a", "a@1:2 a@1:3"},
		"the first choice there is": {"a@1:1 require-any=x|b|c, b@1:1, c@1:1", "", "a", "a@1:1 b@1:1"},

		"already met":               {"a@1:2 require=b@1 require-any=c|d, b@2:2, c@1:1", "b@1:1, d@1:1", "a", "a@1:2"},
		"met, but not as pinned":    {history, "lib@1.0-1:2", "app@2.0", "app@2.0-1:4 lib@2.0-1:4"},
		"too old to meet it":        {"a@1:2 require=b@2, b@2:2", "b@1:1", "a", "a@1:2 b@2:2"},
		"the old owner of its file": {"lib@2:2 optional=a@2 optional=b@2, a@2:2, b@2:2", "a@1:1", "lib", "a@2:2 lib@2:2"},
		"a required incorporation":  {"a@2:2 require=all@2, all@2:2 incorporate=b@2 incorporate=c@2, b@2:2, c@2:2", "b@1:1", "a", "a@2:2 all@2:2 b@2:2"},
	} {
		t.Run(name, func(t *testing.T) {
			from := catalogOf(t, test.from)
			patterns, err := query.ParsePatterns(strings.Fields(test.named))
			repotest.Must(t, err)
			named, _, err := Named(from, patterns)
			var chosen []choice
			if err == nil {
				chosen, err = choose(from, catalogOf(t, test.to), named)
			}
			var got []string
			for _, c := range chosen {
				got = append(got, fmt.Sprintf("%s:%d", shortName(c.FMRI), c.FMRI.Version.Time().Day()))
			}
			if err != nil && !strings.Contains(err.Error(), test.want) || err == nil && strings.Join(got, " ") != test.want {
				t.Errorf("got %q, %v; want %q", got, err, test.want)
			}
		})
	}
}
