package main

import (
	"os/exec"
	"path/filepath"
	"testing"
)

// TestNeovim lets a real editor, set up as the manual says, mend a recipe through the language server.
func TestNeovim(t *testing.T) {
	if _, err := exec.LookPath("nvim"); err != nil {
		t.Skip("it needs nvim")
	}
	t.Parallel()
	session := filepath.Join(checkout(t), "testdata/neovim.lua")
	dir := t.TempDir()
	writeExampleFile(t, filepath.Join(dir, "init.lua"), codeBlocks(t, "docs/guides/editor.md", "lua")[0])
	writeExampleFile(t, filepath.Join(dir, "proto/opt/app/data"), "")
	writeExampleFile(t, filepath.Join(dir, "app.pkg.hcl"), `variable "version" { default = "1.0" }
package "app" {
  version = var.version
  proto = "proto"
  dir "opt/😀" { mdoe = "0777" }
  publisher = "example.com"
}
`)
	runShell(t, dir, `HOME=$PWD XDG_CACHE_HOME=$PWD XDG_STATE_HOME=$PWD nvim --headless -n -i NONE -u init.lua -c 'luafile `+session+`' </dev/null
		pkgbuild check --strict
		pkgbuild fmt -c .`)
}
