package pkglint

import (
	"cmp"
	"context"
	stdelf "debug/elf"
	"errors"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"syscall"

	"pkgbuild/internal/format/elf"
	"pkgbuild/internal/ips/lint"
	"pkgbuild/internal/tool/pkgdepend"
	"pkgbuild/manifest"
)

// Host describes this machine to the plug-ins, by the variables that the userlands set for them.
func Host(ctx context.Context, getenv func(string) string) lint.Host {
	host := lint.Host{Arch: hostArch(), SolarisVersion: getenv("SOLARIS_VERSION"), Encumbered: getenv("ENCUMBERED") != ""}
	if dirs := strings.Fields(getenv("PROTO_PATH")); len(dirs) > 0 {
		host.Protos = &protos{dirs: dirs, found: map[string]*lint.Payload{}}
	}
	if image, err := pkgdepend.OpenImage(cmp.Or(getenv("PKG_IMAGE"), "/")); err == nil {
		host.Installed = func() ([]manifest.FMRI, error) { return image.Packages(ctx) }
	}
	return host
}

func hostArch() string {
	if runtime.GOARCH == "arm64" {
		return "aarch64"
	}
	return "i386"
}

// protos finds payloads in folders, and scans each once.
type protos struct {
	dirs  []string
	found map[string]*lint.Payload
}

func (p *protos) Find(name string) (*lint.Payload, error) {
	if payload := p.found[name]; payload != nil {
		return payload, nil
	}
	for _, dir := range p.dirs {
		path := dir + "/" + name
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
			continue
		}
		if err != nil {
			return nil, err
		}
		p.found[name], err = scanPayload(path, info)
		return p.found[name], err
	}
	return nil, nil
}

func scanPayload(path string, info fs.FileInfo) (*lint.Payload, error) {
	facts, err := pkgdepend.ScanFile(path)
	if err != nil {
		return nil, err
	}
	payload := &lint.Payload{Path: path, Size: info.Size(), ModTime: info.ModTime()}
	if facts != nil {
		payload.Facts = *facts
	}
	if payload.Facts.ELF != nil && payload.Facts.ELF.Executable {
		payload.FixedAddress, err = hasFixedAddress(path, info.Size())
	}
	return payload, err
}

func hasFixedAddress(path string, size int64) (bool, error) {
	content, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer content.Close()
	program, err := elf.Open(content, size)
	if err != nil {
		return false, err
	}
	return program.Type == stdelf.ET_EXEC, nil
}

func (*protos) Read(payload *lint.Payload) ([]byte, error) { return os.ReadFile(payload.Path) }
