package pkgdepend

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/manifest"
)

// scanPayloads returns the facts of each file action whose payload is there.
func scanPayloads(ctx context.Context, m *manifest.Manifest, protos []string) (map[*manifest.Action]*depend.Facts, diag.List, error) {
	type scanned struct {
		facts   *depend.Facts
		problem *diag.Diagnostic
	}
	files := slices.Collect(m.OfType(manifest.File))
	results, err := mapAll(ctx, files, func(a *manifest.Action) (scanned, error) {
		name := a.PayloadName()
		for _, proto := range protos {
			facts, err := ScanFile(filepath.Join(proto, name))
			switch {
			case errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR):
				continue
			case err != nil:
				return scanned{problem: diag.Errorf(a.Origin.Position, "%v", err)}, nil
			case facts != nil && (facts.SMF != nil || facts.BadXML != "") && !strings.HasSuffix(name, ".xml"):
				facts = nil
			}
			return scanned{facts: facts}, nil
		}
		return scanned{problem: diag.Errorf(a.Origin.Position, "%s is in no proto directory", name).
			Hintf("It was sought in %s. Name another with -d.", strings.Join(protos, ", "))}, nil
	})
	payloads := map[*manifest.Action]*depend.Facts{}
	var problems diag.List
	for i, r := range results {
		if r.problem != nil {
			problems = append(problems, r.problem)
		} else {
			payloads[files[i]] = r.facts
		}
	}
	return payloads, problems, err
}

// ScanFile returns what the content of a regular file says, or nil.
func ScanFile(name string) (*depend.Facts, error) {
	info, err := os.Stat(name) // before opening, which would block on a pipe
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", name)
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	facts, err := depend.Scan(f, info.Size())
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", name, err)
	}
	return facts, nil
}

// serviceIndex finds the SMF manifest that defines an instance. It reads them on first use.
type serviceIndex struct {
	roots []string
	host  string

	files     map[string]string   // by instance
	instances map[string][]string // by service
}

// find returns the manifests of the instances that an FMRI means. The needing bundle, which is
// delivered at path, counts first.
func (x *serviceIndex) find(fmri, path string, own *depend.SMF) []string {
	if x.files == nil {
		x.load()
	}
	local := serviceIndex{files: map[string]string{}, instances: map[string][]string{}}
	local.add(path, own)
	var files []string
	for _, instance := range slices.Concat([]string{fmri}, local.instances[fmri], x.instances[fmri]) {
		if file := cmp.Or(local.files[instance], x.files[instance]); file != "" {
			files = append(files, file)
		}
	}
	slices.Sort(files)
	return slices.Compact(files)
}

func (x *serviceIndex) load() {
	x.files = map[string]string{}
	x.instances = map[string][]string{}
	roots := x.roots
	if x.host != "" {
		roots = append(slices.Clip(roots), x.host)
	}
	for _, root := range roots {
		for _, dir := range []string{"lib/svc/manifest", "var/svc/manifest"} {
			// What cannot be read defines nothing, and a need for it is then reported.
			_ = fs.WalkDir(os.DirFS(root), dir, func(name string, _ fs.DirEntry, _ error) error {
				if strings.HasSuffix(name, ".xml") {
					if facts, _ := ScanFile(filepath.Join(root, name)); facts != nil && facts.SMF != nil && facts.SMF.Doctype {
						x.add(name, facts.SMF)
					}
				}
				return nil
			})
		}
	}
}

func (x *serviceIndex) add(path string, bundle *depend.SMF) {
	for _, service := range bundle.Services {
		fmri := "svc:/" + service.Name
		for _, instance := range service.Instances {
			if name := fmri + ":" + instance.Name; x.files[name] == "" {
				x.files[name] = path
				x.instances[fmri] = append(x.instances[fmri], name)
			}
		}
	}
}
