package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"pkgbuild/internal/testing/elftest"
)

// TestInterop lets the real pkg5 tools judge what builds write. In its scripts, "classic TOOL
// ARG..." runs the real tool, and "program FILE" writes an illumos program.
func TestInterop(t *testing.T) {
	tools := map[string]string{}
	for _, name := range []string{"pkg", "pkgrepo", "pkgrecv", "pkgsend"} {
		var err error
		tools[name], err = exec.LookPath(name)
		if err != nil {
			t.Skip("the pkg5 tools are not on PATH")
		}
	}
	runScripts(t, "../../testdata/interop", scriptCommands{
		"classic": func(ts *testscript.TestScript, _ bool, args []string) { ts.Check(ts.Exec(tools[args[0]], args[1:]...)) },
		"program": func(ts *testscript.TestScript, _ bool, args []string) {
			ts.Check(os.WriteFile(ts.MkAbs(args[0]), elftest.Program("libc.so"), 0o755))
		},
	})
}
