package autodepend

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	indexWorkers   = 8        // manifests in flight, mostly waiting for the network
	indexFormat    = "2"      // part of each cache key
	maxServiceSize = 64 << 20 // an SMF manifest that is fetched from a source; depend scans no more
)

// SourcePackage is one package of a source.
type SourcePackage struct {
	Source string
	FMRI   manifest.FMRI
	// Manifest has its paths, accounts, variants and services, without what describes payloads.
	Manifest *manifest.Manifest
}

// Packages returns the locked or else the newest version of each package in the sources. Without
// everywhere it leaves out the sources that are remote or cannot be read, so that it never needs
// the network. It does not change the lock.
func (s *Sources) Packages(ctx context.Context, everywhere bool) ([]SourcePackage, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var open []*source
	for _, src := range s.sources {
		if !everywhere && origin.IsRemote(src.Origin) {
			continue
		}
		if err := s.open(ctx, src); err == nil {
			open = append(open, src)
		} else if everywhere {
			return nil, err
		}
	}
	return s.index(ctx, open, nil, map[string]bool{})
}

// index reads one version of each package of open sources. A name that is taken, by the project or
// by an earlier source, hides the package.
func (s *Sources) index(ctx context.Context, sources []*source, allowed pins, taken map[string]bool) ([]SourcePackage, error) {
	var all []SourcePackage
	for _, src := range sources {
		entries := slices.DeleteFunc(src.choose(allowed), func(e repo.Entry) bool { return taken[e.FMRI.Name] })
		packages := make([]SourcePackage, len(entries))
		err := parallel.Each(ctx, len(entries), indexWorkers, func(ctx context.Context, i int) (err error) {
			p := SourcePackage{src.Name, entries[i].FMRI, src.indexed[entries[i].FMRI]}
			if p.Manifest == nil {
				p.Manifest, err = s.outline(ctx, src, entries[i])
			}
			packages[i] = p
			return err
		})
		if err != nil {
			return nil, src.failed(ctx, err)
		}
		src.indexed = map[manifest.FMRI]*manifest.Manifest{}
		for _, p := range packages {
			src.indexed[p.FMRI], taken[p.FMRI.Name] = p.Manifest, true
		}
		all = append(all, packages...)
	}
	return all, nil
}

// outline returns the part of a manifest that the index holds, from the cache if it can. A cache
// file starts with a checksum, so that one which is damaged or half written is only a miss.
func (s *Sources) outline(ctx context.Context, src *source, e repo.Entry) (*manifest.Manifest, error) {
	key := sha256.Sum256([]byte(indexFormat + " " + e.FMRI.String() + " " + e.ManifestHash))
	path := filepath.Join(s.opts.CacheDir, "sources", hex.EncodeToString(key[:16]))
	checksum := func(text []byte) []byte {
		return fmt.Appendf(nil, "%x", sha256.Sum256(slices.Concat(key[:], text)))
	}
	cached := s.opts.CacheDir != "" && e.ManifestHash != ""
	if cached {
		data, _ := os.ReadFile(path)
		if sum, text, _ := bytes.Cut(data, []byte("\n")); bytes.Equal(sum, checksum(text)) {
			return manifest.Parse(e.FMRI.String(), string(text))
		}
	}
	m, err := repo.ReadManifest(ctx, src.store, e)
	if err != nil {
		return nil, err
	}
	if err := addServices(ctx, src.store, e.FMRI, m); err != nil {
		return nil, err
	}
	text := outlineText(m)
	if cached && os.MkdirAll(filepath.Dir(path), 0o755) == nil {
		_ = os.WriteFile(path, slices.Concat(checksum(text), []byte("\n"), text), 0o644) // it only saves time
	}
	return manifest.Parse(e.FMRI.String(), string(text))
}

func outlineText(m *manifest.Manifest) []byte {
	var text []byte
	for _, a := range m.Actions {
		describes := a.Type == manifest.Set && (a.Key() == depend.ServicesAttribute || strings.HasPrefix(a.Key(), manifest.VariantPrefix))
		if !describes && !a.Type.HasPath() && a.Type != manifest.User && a.Type != manifest.Group {
			continue
		}
		a.Payload = ""
		a.DeleteFunc(func(name string) bool {
			return name == "chash" || name == "hash" || strings.HasPrefix(name, "pkg.") || strings.HasPrefix(name, "elf")
		})
		if a.CheckPrintable() == nil {
			text = append(a.Append(text), '\n')
		}
	}
	return text
}

// addServices reads the SMF manifests of a package that was published without a list of its services.
func addServices(ctx context.Context, store repo.Source, f manifest.FMRI, m *manifest.Manifest) error {
	if m.Find(depend.ServicesAttribute) != nil {
		return nil
	}
	for _, a := range slices.Collect(m.OfType(manifest.File)) {
		if !depend.IsServicePath(a.Key()) || !strings.HasSuffix(a.Key(), ".xml") {
			continue
		}
		facts, err := scanService(ctx, store, f.Publisher, a)
		if err != nil {
			return fmt.Errorf("the SMF manifest %s of %s: %w", a.Key(), f.Short(), err)
		}
		if set := servicesOf(a, facts); set != nil {
			m.Actions = append(m.Actions, set)
		}
	}
	return nil
}

func scanService(ctx context.Context, store repo.Source, publisher string, file *manifest.Action) (*depend.Facts, error) {
	r, err := repo.OpenContent(ctx, store, publisher, file)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	content, err := io.ReadAll(io.LimitReader(r, maxServiceSize+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxServiceSize {
		return nil, fmt.Errorf("it is larger than %d MiB", maxServiceSize>>20)
	}
	return depend.Scan(bytes.NewReader(content), int64(len(content)))
}

// servicesOf returns a set action that lists what an SMF manifest defines, or nil for another file.
func servicesOf(file *manifest.Action, facts *depend.Facts) *manifest.Action {
	if facts == nil || facts.SMF == nil || len(facts.SMF.Services) == 0 || !depend.IsServicePath(file.Key()) {
		return nil
	}
	set := manifest.NewSet(depend.ServicesAttribute, facts.SMF.FMRIs()...)
	for name, value := range file.Tags() {
		set.Set(name, value)
	}
	return set
}
