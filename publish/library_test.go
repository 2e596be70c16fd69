package publish

import (
	"os"
	"strings"
	"testing"

	"pkgbuild/lang"
)

func TestBadOptionsWriteNothing(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", oneTree, "proto/opt/a", "a")
	for want, opts := range map[string]Options{
		"jobs":        {Jobs: -1},
		"keep":        {Keep: -1},
		"locked":      {Locked: true, Upgrade: true},
		"shard":       {Shard: Shard{Index: 3, Count: 2}},
		"compression": {Compression: "tight"},
	} {
		opts.Repositories = []string{w.path("repo")}
		if _, err := w.try(t.Context(), opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("a bad %s gives %v", want, err)
		}
		if _, err := os.Stat(w.path("repo")); err == nil {
			t.Fatalf("with a bad %s the repository was written", want)
		}
	}
}

func TestAnEmptyPlatformIsTheDefault(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", oneTree, "proto/opt/a", "#!/bin/bash\n")
	must(t, os.Chmod(w.path("proto/opt/a"), 0o755))
	project, err := w.load()
	must(t, err)
	project.Platform = ""
	_, err = Build(t.Context(), project, Options{Archives: []string{w.path("a.p5p")}, Verify: true})
	must(t, err)
}

func TestAnArchiveMadeInGoMustBeComplete(t *testing.T) {
	recipe := strings.Replace(oneTree, "proto ", "depend \"require\" { fmri = \"absent\" }\nproto ", 1)
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", recipe, "proto/opt/a", "a")
	project, err := w.load()
	must(t, err)
	project.Archives = []lang.Archive{{Path: w.path("a.p5p"), Dependencies: true}}
	if _, err := Build(t.Context(), project, Options{}); err == nil || !strings.Contains(err.Error(), "cannot hold all") {
		t.Errorf("a missing dependency gives %v", err)
	}
}

func TestTheOutputThatWasWrittenIsReported(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", oneTree, "proto/opt/a", "a")
	w.build(Options{Repositories: []string{w.path("bad")}})
	must(t, os.RemoveAll(w.path("bad/publisher/example.com/pkg")))
	w.write("bad/publisher/example.com/pkg", "")
	w.write("app.pkg.hcl", strings.Replace(oneTree, `"1"`, `"2"`, 1))

	result, err := w.try(t.Context(), Options{Repositories: []string{w.path("good"), w.path("bad")}})
	if err == nil {
		t.Fatal("the broken repository was accepted")
	}
	if len(result.Outputs) != 1 || result.Outputs[0].Path != w.path("good") || !result.Outputs[0].Written {
		t.Errorf("the outputs are %+v", result.Outputs)
	}
	if len(result.Packages) != 1 || result.Packages[0].Status != Published {
		t.Errorf("the packages are %+v", result.Packages)
	}
}

func TestWhatWasWrittenBeforeALostRaceIsReported(t *testing.T) {
	w := newWorkspace(t, t.TempDir(), "app.pkg.hcl", oneTree, "proto/opt/a", "a")
	project, err := w.load()
	must(t, err)
	rival := func() error {
		_, err := w.try(t.Context(), Options{Repositories: []string{w.path("second")}, Time: epoch, Compression: Best})
		return err
	}
	opts := Options{Repositories: []string{w.path("first"), w.path("second")}, Time: epoch}
	result, err := buildWatched(t.Context(), project, opts, hooks{ready: rival})
	must(t, err)
	if !result.Outputs[0].Written || result.Outputs[1].Written || result.Packages[0].Status != Published {
		t.Errorf("the result is %+v", result)
	}
}
