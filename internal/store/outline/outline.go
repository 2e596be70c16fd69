// Package outline reads what the packages of a store deliver, without what describes their payloads.
//
// An outline is what dependencies are resolved against, and what a platform's snapshot is made of. Each
// is cached on its own, so work that was interrupted goes on where it stopped.
package outline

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
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	// Workers is how many outlines to read at once. Most of the time goes to waiting for the network.
	Workers = 8

	cacheFormat    = "3"      // part of each cache key
	maxServiceSize = 64 << 20 // of an SMF manifest; depend scans no more
)

// Read returns the paths, accounts, variants and services of a package. The cache folder may be "".
func Read(ctx context.Context, src repo.Source, e repo.Entry, cacheDir string) (*manifest.Manifest, error) {
	cached := cacheEntry(cacheDir, e, "outline")
	text, ok := cached.read()
	if !ok {
		m, err := repo.ReadManifest(ctx, src, e)
		if err != nil {
			return nil, err
		}
		open := func(a *manifest.Action) (io.ReadCloser, error) {
			return repo.OpenContent(ctx, src, e.FMRI.Publisher, a)
		}
		if err := AddServices(m, open); err != nil {
			return nil, fmt.Errorf("%s: %w", e.FMRI.Short(), err)
		}
		text = encode(m)
		cached.write(text)
	}
	return manifest.Parse(e.FMRI.String(), string(text))
}

func encode(m *manifest.Manifest) []byte {
	var text []byte
	for _, a := range m.Actions {
		describes := a.Type == manifest.Set && (a.Key() == depend.ServicesAttribute || strings.HasPrefix(a.Key(), manifest.VariantPrefix))
		if !describes && !a.Type.HasPath() && a.Type != manifest.User && a.Type != manifest.Group {
			continue
		}
		// A size without an elfarch shows that a file which is named like a library is none.
		keepSize := strings.Contains(a.Key(), ".so")
		a.Payload = ""
		a.DeleteFunc(func(name string) bool {
			return name == "chash" || name == "hash" || name == "elfhash" || strings.HasPrefix(name, "pkg.") && (name != "pkg.size" || !keepSize)
		})
		if a.CheckPrintable() == nil {
			text = append(a.Append(text), '\n')
		}
	}
	return text
}

// AddServices reads the SMF manifests of a package that was published without a list of its services,
// and adds that list.
func AddServices(m *manifest.Manifest, open func(file *manifest.Action) (io.ReadCloser, error)) error {
	if m.Find(depend.ServicesAttribute) != nil {
		return nil
	}
	for _, a := range slices.Collect(m.OfType(manifest.File)) {
		if !depend.IsServicePath(a.Key()) || !strings.HasSuffix(a.Key(), ".xml") {
			continue
		}
		r, err := open(a)
		if err != nil {
			return fmt.Errorf("the SMF manifest %s: %w", a.Key(), err)
		}
		facts, err := scanService(r)
		r.Close()
		if err != nil {
			return fmt.Errorf("the SMF manifest %s: %w", a.Key(), err)
		}
		if set := Services(a, facts); set != nil {
			m.Actions = append(m.Actions, set)
		}
	}
	return nil
}

func scanService(r io.Reader) (*depend.Facts, error) {
	content, err := io.ReadAll(io.LimitReader(r, maxServiceSize+1))
	if err != nil {
		return nil, err
	}
	if len(content) > maxServiceSize {
		return nil, fmt.Errorf("it is larger than %d MiB", maxServiceSize>>20)
	}
	return depend.Scan(bytes.NewReader(content), int64(len(content)))
}

// Services returns a set action that lists what an SMF manifest defines, or nil for another file.
func Services(file *manifest.Action, facts *depend.Facts) *manifest.Action {
	if facts == nil || facts.SMF == nil || len(facts.SMF.Services) == 0 || !depend.IsServicePath(file.Key()) {
		return nil
	}
	set := manifest.NewSet(depend.ServicesAttribute, facts.SMF.FMRIs()...)
	for name, value := range file.Tags() {
		set.Set(name, value)
	}
	return set
}

// cached is a file of the cache. It starts with a checksum, so that one which is damaged or half
// written is only a miss. The zero value holds nothing.
type cached struct {
	path string
	key  [sha256.Size]byte
}

func cacheEntry(dir string, e repo.Entry, what string) cached {
	if dir == "" || e.ManifestHash == "" {
		return cached{}
	}
	key := sha256.Sum256([]byte(strings.Join([]string{cacheFormat, e.FMRI.String(), e.ManifestHash, what}, " ")))
	return cached{filepath.Join(dir, "sources", hex.EncodeToString(key[:16])), key}
}

func (c cached) checksum(data []byte) []byte {
	return fmt.Appendf(nil, "%x", sha256.Sum256(slices.Concat(c.key[:], data)))
}

func (c cached) read() ([]byte, bool) {
	content, _ := os.ReadFile(c.path)
	sum, data, _ := bytes.Cut(content, []byte("\n"))
	return data, bytes.Equal(sum, c.checksum(data))
}

func (c cached) write(data []byte) {
	if c.path != "" && os.MkdirAll(filepath.Dir(c.path), 0o755) == nil {
		_ = os.WriteFile(c.path, slices.Concat(c.checksum(data), []byte("\n"), data), 0o644) // it only saves time
	}
}
