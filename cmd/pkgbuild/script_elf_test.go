package main

import (
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/testscript"

	"pkgbuild/internal/testing/elftest"
)

// scriptProgram is "program FILE NEEDED...": it writes a 64-bit x86 program for illumos.
func scriptProgram(ts *testscript.TestScript, _ bool, args []string) {
	writeObject(ts, args[0], elftest.Program(args[1:]...))
}

// scriptLibrary is "library FILE NEEDED...": it writes a library whose SONAME is its base name.
func scriptLibrary(ts *testscript.TestScript, _ bool, args []string) {
	writeObject(ts, args[0], elftest.Library(filepath.Base(args[0]), args[1:]...))
}

func writeObject(ts *testscript.TestScript, name string, content []byte) {
	name = ts.MkAbs(name)
	ts.Check(os.MkdirAll(filepath.Dir(name), 0o755))
	ts.Check(os.WriteFile(name, content, 0o755))
}
