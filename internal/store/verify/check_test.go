package verify

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

var must = repotest.Must

func findings(report *Report) string {
	var all []string
	for _, f := range report.Findings {
		all = append(all, fmt.Sprint(f.Severity, " ", f.Kind))
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}

func TestFindsAndFixes(t *testing.T) {
	victim := repotest.New(t, "victim@1", "file path=a content=hello", "set name=pkg.summary value=x")
	bystander := repotest.New(t, "bystander@1", "file path=b")
	payload := layout.Payload(repotest.DigestOf("hello"))
	stored := layout.Manifest(victim.FMRI)
	text := string(victim.Manifest.Bytes())
	for name, test := range map[string]struct {
		file, content string // "" removes the file
		want          string
		quarantined   bool
		left          string
	}{
		"other content":   {payload, string(repotest.Gzip("jello", 9)), "error bad-payload", true, ""},
		"endless payload": {payload, strings.Repeat(string(repotest.Gzip(strings.Repeat("x", 1<<20), 9)), 100), "error unreadable", false, "error unreadable"},
		"not gzip":        {payload, "hello", "error bad-payload", true, ""},
		"missing payload": {payload, "", "error missing-payload", true, ""},
		"bad manifest":    {stored, "rubbish", "error bad-manifest", true, "warning unused-payload"},
		"bad signature":   {stored, text + "signature algorithm=sha256 value=00\n", "error bad-signature, warning catalog", true, ""},
		"lost manifest":   {stored, "", "warning catalog", true, "warning unused-payload"},
		"stray file":      {stored + "~", text, "error stray-file", false, ""},
		"damaged catalog": {"catalog/catalog.base.C", "{}", "warning catalog", false, ""},
		"no catalog":      {"catalog", "", "warning catalog", false, ""},
		"other gzip":      {payload, string(repotest.Gzip("hello", 0)), "warning other-gzip", false, "warning other-gzip"},
		"two members": {payload, string(repotest.Gzip("hel", 9)) + string(repotest.Gzip("lo", 9)),
			"warning several-gzip-members", false, "warning several-gzip-members"},
		"wrong size":          {stored, strings.Replace(text, "pkg.size=5", "pkg.size=4", 1), "warning catalog, warning wrong-attribute", false, "warning wrong-attribute"},
		"unlisted dependency": {stored, text + "depend type=require fmri=bystander\n", "warning catalog, warning catalog", false, ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := repotest.Repository(t, victim, bystander)
			if path := filepath.Join(r.Dir(), "publisher/example", test.file); test.content == "" {
				must(t, os.RemoveAll(path))
			} else {
				must(t, os.WriteFile(path, []byte(test.content), 0o644))
			}
			opts := Options{Publishers: []string{"example"}, TrustAnchors: t.TempDir()}
			for _, opts.Strict = range []bool{true, false} {
				report, err := Check(t.Context(), r, opts)
				must(t, err)
				want := test.want
				if opts.Strict {
					want = strings.ReplaceAll(want, "warning", "error")
				}
				if got := findings(report); got != want {
					t.Errorf("got %q, want %q", got, want)
				}
			}
			report, err := Fix(t.Context(), r, opts, func(*Report, Quarantined) {})
			must(t, err)
			if listed := repotest.Listed(t, r); findings(report) != test.left || (len(listed) == 1) != test.quarantined {
				t.Errorf("after Fix: %q, listing %q", findings(report), listed)
			}
		})
	}
}

func TestFixKeepsASoundPayloadThatOneManifestMisdescribes(t *testing.T) {
	good := repotest.New(t, "good@1", "file path=a")
	bad := repotest.New(t, "bad@1", "file path=a")
	bad.Manifest.Actions[1].Set("pkg.content-hash", "file:sha512t_256:00")
	r := repotest.Repository(t, good, bad)
	_, err := Fix(t.Context(), r, Options{Publishers: []string{"example"}, TrustAnchors: t.TempDir()}, func(*Report, Quarantined) {})
	must(t, err)
	repotest.Holds(t, r, good)
}

func TestFixKeepsAPackageWhoseCertificateCannotBeRead(t *testing.T) {
	d := repotest.DigestOf("certificate")
	p := repotest.New(t, "a@1", "signature "+string(d)+" algorithm=rsa-sha256 value=00")
	p.Payloads[d] = repotest.Gzip("certificate", 1)
	r := repotest.Repository(t, p)
	path := filepath.Join(r.Dir(), "publisher/example", layout.Payload(d))
	must(t, errors.Join(os.Remove(path), os.Mkdir(path, 0o755))) // even root cannot read a folder
	report, err := Fix(t.Context(), r, Options{Publishers: []string{"example"}, TrustAnchors: t.TempDir()}, func(*Report, Quarantined) {})
	must(t, err)
	if findings(report) != "error unreadable, error unreadable" || len(repotest.Listed(t, r)) != 1 {
		t.Errorf("got %q, listing %q", findings(report), repotest.Listed(t, r))
	}
}

func TestDependencies(t *testing.T) {
	exemptions, err := ParseExemptions("f", `# note
pkg=app depend=old max_ver=1
pkg=app depend=new min_ver=3
pkg=app depend=pkg:/x depend=y min_ver=2 max_ver=2
pkg=app depend=dated@4
pkg=app depend=pkg://example/owned
pkg=pkg://example/app depend=ours
pkg=pkg://other/app depend=theirs`)
	must(t, err)
	// How many are unmet, without and with All.
	for action, want := range map[string][2]int{
		"type=require fmri=lib@1.2":                  {0, 0},
		"type=require fmri=lib@1.6":                  {1, 1},
		"type=incorporate fmri=lib@1":                {0, 0},
		"type=incorporate fmri=lib@1.2":              {1, 1},
		"type=require-any fmri=lib fmri=absent":      {1, 1},
		"type=optional fmri=absent":                  {0, 1},
		"type=optional fmri=lib@2":                   {1, 1},
		"type=exclude fmri=absent":                   {0, 0},
		"type=require fmri=feature/x":                {0, 0},
		"type=require fmri=absent ignore-check=true": {0, 1},
		"type=require fmri=base@5":                   {0, 1},
		"type=require fmri=old":                      {1, 1},
		"type=require fmri=new":                      {1, 1},
		"type=require-any fmri=x fmri=y":             {0, 2},
		"type=require fmri=absent ignore-check=no":   {0, 1},
		"type=require fmri=pkg://other/lib":          {0, 0},
		"type=require fmri=pkg://example/lib":        {1, 1},
		"type=require fmri=dated@4.2":                {0, 1},
		"type=require fmri=dated@40":                 {1, 1},
		"type=require fmri=dated":                    {1, 1},
		"type=require fmri=owned":                    {0, 1},
		"type=require fmri=pkg://other/owned":        {1, 1},
		"type=require fmri=ours":                     {0, 1},
		"type=require fmri=theirs":                   {1, 1},
	} {
		app := repotest.New(t, "app@2", "depend "+action)
		lib := repotest.New(t, "pkg://other/lib@1.5")
		all := catalogs{"example": {repo.NewEntry(app.FMRI, app.Manifest)}, "other": {repo.NewEntry(lib.FMRI, lib.Manifest)}}
		for i, strict := range []bool{false, true} {
			var report Report
			opts := DependencyOptions{All: strict, Exemptions: exemptions, Present: func(name string) bool { return name == "base" }}
			opts.check(all, []string{"example"}, &report)
			if len(report.Findings) != want[i] {
				t.Errorf("%s, all %t: got %v, want %d", action, strict, report.Findings, want[i])
			}
		}
	}
}

func FuzzParseExemptions(f *testing.F) {
	f.Add("pkg=a depend=b min_ver=1 max_ver=2-1\n# note")
	f.Fuzz(func(t *testing.T, text string) {
		all, _ := ParseExemptions("f", text)
		for _, x := range all {
			if x.pkg.Name == "" || len(x.depends) == 0 {
				t.Errorf("got %+v", x)
			}
		}
	})
}
