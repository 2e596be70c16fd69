package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

const recipe = `project { publisher = "example.com" }
package "developer/go" {
  version = "1"
  summary = "The Go toolchain"
  proto   = "proto"
  auto_depend { enabled = false } # these are the host's programs
}
`

const nfpmConfig = `{name: go, arch: amd64, version: 1.0.0, maintainer: none, contents: [{src: proto/opt, dst: /opt, type: tree}]}`

func (b *bench) write(name, content string) error {
	path := filepath.Join(b.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(content), 0o644)
}

func goRoot() (string, error) {
	out, err := exec.Command("go", "env", "GOROOT").Output()
	return strings.TrimSpace(string(out)), err
}

// stageTree copies parts of the Go installation into a project, once for each unit of scale.
// Later copies have bytes added to each file, so that they are no duplicates.
func (b *bench) stageTree(project string, parts ...string) error {
	root, err := goRoot()
	if err != nil {
		return err
	}
	if err := b.write(project+"/go.pkg.hcl", recipe); err != nil {
		return err
	}
	if err := b.write(project+"/nfpm.yaml", nfpmConfig); err != nil {
		return err
	}
	for i := range b.scale {
		suffix := strings.Repeat("x", i)
		for _, part := range parts {
			copied := filepath.Join(b.dir, project, "proto/opt/go"+suffix, part)
			if err := os.CopyFS(copied, os.DirFS(filepath.Join(root, part))); err != nil {
				return err
			}
			if i == 0 {
				continue
			}
			if err := appendToAll(copied, suffix); err != nil {
				return err
			}
		}
	}
	return nil
}

func appendToAll(root, text string) error {
	return filepath.WalkDir(root, func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			return err
		}
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return err
		}
		_, err = io.WriteString(f, text)
		return errors.Join(err, f.Close())
	})
}

// stageLargeFile makes 500 MB for each unit of scale, of the toolchain as a tar file over and over.
func (b *bench) stageLargeFile() error {
	root, err := goRoot()
	if err != nil {
		return err
	}
	if err := b.write("large/go.pkg.hcl", recipe); err != nil {
		return err
	}
	_, err = b.shell(fmt.Sprintf(`mkdir -p large/proto/opt; while tar -c -C %q . 2>/dev/null; do :; done | head -c %d >large/proto/opt/data`,
		root, 500_000_000*b.scale))
	return err
}

// timeWatch times from writing a file until watch reports the build that has it, which is after
// the catalog is durable. The wait for more changes is the user's choice, and does not count.
func (b *bench) timeWatch() (time.Duration, error) {
	const settle = 100 * time.Millisecond
	cmd := b.command(fmt.Sprintf("exec pkgbuild watch --json --settle %s --repo repo toolchain", settle))
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return 0, err
	}
	defer func() { _ = errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()) }()
	builds := bufio.NewReader(out)
	if _, err := builds.ReadString('\n'); err != nil {
		return 0, err
	}
	time.Sleep(time.Second) // as between a user's edits
	started := time.Now()
	if err := b.write(fmt.Sprint("toolchain/proto/opt/go/new", started.UnixNano()), started.String()); err != nil {
		return 0, err
	}
	line, err := builds.ReadString('\n')
	if err == nil && !strings.Contains(line, `"status":"published"`) {
		err = fmt.Errorf("watch did not publish: %s", line)
	}
	return time.Since(started) - settle, err
}
