package main

import (
	"errors"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	// One copy of the test binary serves all names: scripts link to it, as users do.
	if _, classic := classicNames[filepath.Base(os.Args[0])]; classic {
		main()
	}
	testscript.Main(m, map[string]func(){"pkgbuild": main})
}

// TestScripts runs the transcripts in testdata/script. The classic names are on their PATH.
func TestScripts(t *testing.T) {
	runScripts(t, "../../testdata/script", nil)
}

type scriptCommands = map[string]func(ts *testscript.TestScript, negated bool, args []string)

// runScripts runs a folder of transcripts, which may use extra commands.
func runScripts(t *testing.T, dir string, extra scriptCommands) {
	t.Helper()
	commands := scriptCommands{"status": scriptStatus, "program": scriptProgram, "library": scriptLibrary}
	maps.Copy(commands, extra)
	links := classicLinks(t)
	checkout, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 dir,
		Cmds:                commands,
		RequireExplicitExec: true,
		UpdateScripts:       os.Getenv("UPDATE_SCRIPTS") != "",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", links+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("PKGBUILD_CACHE", filepath.Join(env.WorkDir, ".cache"))
			env.Setenv("CHECKOUT", checkout)
			env.Setenv("LINKS", links)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
	})
}

func classicLinks(t *testing.T) string {
	t.Helper()
	self, err := exec.LookPath("pkgbuild")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	for name := range classicNames {
		if err := os.Symlink(self, filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// scriptStatus is "status N PROGRAM ARG...": exec, expecting that exit status.
func scriptStatus(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: status N PROGRAM ARG...")
	}
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		got = failure.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}
