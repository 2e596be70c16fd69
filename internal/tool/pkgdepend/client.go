package pkgdepend

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// systemBin is where illumos and Solaris keep pkg. A build may have left it off the PATH.
const systemBin = "/usr/bin"

// runSystemPkg runs the system's pkg and returns its output. An error has what pkg complained of.
func runSystemPkg(ctx context.Context, args ...string) ([]byte, error) {
	program, err := findSystemPkg()
	if err != nil {
		return nil, err
	}
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = append(cmd.Environ(), "LC_ALL=C")
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", program, err, strings.TrimSpace(stderr.String()))
	}
	return out, nil
}

// findSystemPkg returns the first pkg on the PATH that is not pkgbuild under that name.
func findSystemPkg() (string, error) {
	for _, dir := range append(filepath.SplitList(os.Getenv("PATH")), systemBin) {
		if !filepath.IsAbs(dir) {
			continue // A program in the working directory could be anything.
		}
		program, err := exec.LookPath(filepath.Join(dir, "pkg"))
		if err == nil && !isPkgbuild(program) {
			return program, nil
		}
	}
	return "", errors.New("there is no pkg on the PATH but pkgbuild")
}

// isPkgbuild reports whether a program is this very one, or a link to another copy of it.
func isPkgbuild(program string) bool {
	target, err := filepath.EvalSymlinks(program)
	if err == nil && strings.HasPrefix(filepath.Base(target), "pkgbuild") {
		return true
	}
	self, err := os.Executable()
	if err != nil {
		return false
	}
	ours, ourErr := os.Stat(self)
	theirs, theirErr := os.Stat(program)
	return ourErr == nil && theirErr == nil && os.SameFile(ours, theirs)
}
