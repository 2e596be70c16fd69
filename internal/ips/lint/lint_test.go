package lint

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pkgbuild/manifest"
)

// packages parses "NAME: action; action | NAME: ...". OWNED stands for a valid owner, group and mode.
func packages(t *testing.T, text string) (all []Package) {
	t.Helper()
	for part := range strings.SplitSeq(text, " | ") {
		name, actions, _ := strings.Cut(part, ":")
		if !strings.Contains(actions, "pkg.summary") && !strings.Contains(actions, "pkg.obsolete") {
			actions += "; set pkg.summary=s"
		}
		m, err := manifest.Parse(name, strings.NewReplacer("; ", "\n", "OWNED", "owner=o group=g mode=0555").Replace(actions))
		f, nameErr := manifest.ParseFMRI(name + "@1")
		if err != nil || nameErr != nil {
			t.Fatal(err, nameErr)
		}
		all = append(all, Package{f, m})
	}
	return all
}

func ids(t *testing.T, cfg Config, linted, reference []Package) string {
	t.Helper()
	cfg.Exclude = append(cfg.Exclude, "pkg.lint.opensolaris")
	findings, err := Run(t.Context(), cfg, linted, reference)
	if err != nil {
		t.Fatal(err)
	}
	var all []string
	for _, f := range findings {
		all = append(all, strings.TrimPrefix(f.ID, "pkglint."))
	}
	slices.Sort(all)
	return strings.Join(all, " ")
}

func TestChecks(t *testing.T) {
	const (
		arch     = "set name=variant.arch value=x value=y; "
		base     = "file path=p OWNED overlay=allow preserve=true"
		overlay  = "file path=p OWNED overlay=true"
		mediated = "link path=p target=t mediator-version=1 mediator="
		renamed  = "set pkg.renamed=true; depend type=require fmri="
		legacy   = "legacy category=c desc=d hotline=h name=n vendor=v version=REV=1 pkg="
	)
	for _, c := range [][2]string{
		{"a: file path=p OWNED restart_fmri=x pkg.a_b=1", ""},
		{"a: set name=a_b value=1 c_d=1; set info.source_url=1", "action001.1 action001.2 action001.3"},
		{"a: dir path=p owner=o group=g mode=0466", "action002.1 action002.4"},
		{"a: file path=p owner=o group=g mode=9", "action002.2 action002.3 action009"},
		{"a: legacy pkg=l category=c desc=d hotline=h name=n version=1", "action003.1 action003.3"},
		{"a: " + legacy + "b | b: " + renamed + "a", ""},
		{"a: " + legacy + "b | b: " + renamed + "c | c:", "action003.2"},
		{"a: unknown a=b; license l license=l path=p", "action004 action007"},
		{"a: depend type=require fmri=b | b: " + renamed + "c | c: set pkg.obsolete=true", "action005 manifest001.3 manifest002.5"},
		{"a: depend type=require fmri=c@2 | b: depend type=require fmri=c@2 | c:", "action005.1"},
		{"a: depend type=optional fmri=@; depend type=incorporate fmri=b", "action006 action009 action011"},
		{"a: user username=_a group=g; user group=g username=" + strings.Repeat("a", 33), "action010.1 action010.2 action010.3"},
		{"a: file path=p OWNED facet.a=no elfbits=32; file path=a.so.1 OWNED elfbits=32", "action012 action014.1"},
		{"a: set pkg.additional-update-on-uninstall=b; set pkg.additional-x=b", "action013 action013"},
		{"a: file path=p OWNED | b: dir path=p OWNED; file path=p/q OWNED", "dupaction001.1 dupaction008 dupaction011"},
		{"a: " + arch + "file path=p OWNED variant.arch=x; file path=p OWNED variant.arch=y", ""},
		{"a: " + arch + "driver name=d variant.arch=x | b: " + arch + "driver name=d", "dupaction002.2"},
		{"a: " + arch + "driver name=d | b: " + arch + "set variant.other=1; driver name=d", "dupaction002.1"},
		{"a: dir path=p OWNED | b: dir path=p OWNED facet.a=true | c: dir path=p OWNED x=1", "dupaction007"},
		{"a: " + overlay, ""},
		{"a: " + base + " | b: " + overlay, ""},
		{"a: " + base + " | b: " + overlay + " sysattr=x", "dupaction009.6"},
		{"a: " + base + " | b: " + base + " | c: " + overlay, "dupaction009.4"},
		{"a: file path=p OWNED overlay=allow | b: " + overlay, "dupaction009.1 dupaction009.5"},
		{"a: file path=p OWNED | b: " + base, "dupaction001.1 dupaction009.7"},
		{"a: " + mediated + "m | b: " + mediated + "n", "dupaction010.3"},
		{"a: " + mediated + "m | b: dir path=p OWNED", "dupaction010.1"},
		{"a: link path=p target=1 | b: link path=p target=2", "dupaction010.2"},
		{"a: set pkg.obsolete=true; set pkg.summary=s; dir path=p OWNED", "manifest001.1 manifest001.2"},
		{"a: set pkg.renamed=true; dir path=p OWNED", "manifest002.1 manifest002.2"},
		{"a: " + renamed + "b | b: " + renamed + "a | c: " + renamed + "z", "manifest002.3 manifest002.4 manifest002.4"},
		{"a: set variant.v=1; dir path=p OWNED variant.v=2 variant.w=1 variant.debug.x=1 elfarch=x", "manifest003.1 manifest003.2 manifest003.3"},
		{"a/x: | b/x:", "manifest004"},
		{"a: depend type=require-any fmri=b fmri=c; depend type=require-any fmri=b fmri=d", ""},
		{"a: depend type=require-any fmri=b fmri=c; depend type=require fmri=b@1 | b:", "manifest005.2"},
		{"a: set a=1; set a=2; license 1 license=l; license 2 license=l", "manifest006 manifest016"},
		{"a: set info.classification=x info.classification=" + classificationScheme + "System/Cor", "manifest008.2 manifest008.6"},
		{"a: set pkg.description=s; file path=lib/svc/manifest/a.xml OWNED", "manifest009.2 manifest011"},
		{"a: dir path=p owner=o group=g mode=0466 pkg.linted.pkglint.action002.1=TRUE", "action002.4 action008 pkglint001.5"},
		{"a: set name=pkg.summary value='' pkg.linted.pkglint.manifest009=true", "action008 pkglint001.5"},
		{"a: unknown a=b pkg.linted=true pkg.linted=true", "action004 action008 pkglint001.6"},
		{"a: set variant.v=1; dir path=p OWNED variant.v=1 variant.v=2", "manifest003.2"},
		{"a: set pkg.linted.pkglint.action=true; unknown a=b", "manifest007 pkglint001.5"},
	} {
		if got := ids(t, Config{}, packages(t, c[0]), nil); got != c[1] {
			t.Errorf("%s\ngot %q, want %q", c[0], got, c[1])
		}
	}
}

func keepOnly(r Relevance, m *manifest.Manifest) {
	m.Actions = slices.DeleteFunc(m.Actions, func(a *manifest.Action) bool {
		isBeneath := func(dir string) bool { return strings.HasPrefix(a.Key(), dir+"/") }
		return a.Type.HasPath() && !slices.Contains(r.Paths, a.Key()) && !slices.ContainsFunc(r.Holders, isBeneath)
	})
}

func TestReferences(t *testing.T) {
	linted := packages(t, "a: file path=p OWNED; file path=l/q OWNED; depend type=require fmri=b")
	reference := packages(t, "a: file path=p OWNED | b: unknown a=b; link path=l target=t; file path=z OWNED | c: file path=z OWNED")
	for range 2 {
		if got := ids(t, Config{}, linted, reference); got != "dupaction011" {
			t.Errorf("got %q", got)
		}
		for _, p := range reference {
			keepOnly(RelevantTo(Config{}, linted), p.Manifest)
		}
	}
}

func TestOneOddDirectoryAmongThousands(t *testing.T) {
	var text strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&text, "p%d: dir path=usr OWNED | ", i)
	}
	if got := ids(t, Config{}, packages(t, text.String()+"z: dir path=usr OWNED x=1"), nil); got != "dupaction007" {
		t.Errorf("got %q", got)
	}
}

func readConfig(t *testing.T, text string) (Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "rc")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	cfg := DefaultConfig()
	err := cfg.Read(path)
	return cfg, err
}

func TestConfig(t *testing.T) {
	cfg, err := readConfig(t, `[pkglint]
do_pub_checks = False
pkglint.exclude = pkglint.action004
# a comment within a value

	pkg.lint.pkglint_action.PkgActionChecker.linted
pkglint001.5.report-linted: no
pkglint.action014.report_errors = true
info_classification_path = absent
pkglint.action005.1.missing-deps =
    pkg:/b
`)
	linted := packages(t, "a: unknown a=b; file path=p elfbits=32 a_b=1 pkg.linted.pkglint.action001=true; depend type=require fmri=b@1; set info.classification=x")
	if got := ids(t, cfg, linted, nil); got != "action014.2 manifest008.1" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
	for _, text := range []string{"log_level = INFO", "[pkglint]\nlog_level = LOUD", "[pkglint]\ndo_pub_checks = maybe", "[pkglint]\nwords"} {
		if _, err := readConfig(t, text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add("[pkglint]\nlog_level = error\na: b\n  c\n; d\n")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(strings.ToLower(text), "info_classification_path") {
			return // it would read whatever file it names
		}
		if cfg, _ := readConfig(t, text); cfg.Level < Debug || cfg.Level > Critical {
			t.Errorf("level %d", cfg.Level)
		}
	})
}
