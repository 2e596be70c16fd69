package pkglint

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/repo"
)

const (
	sourcesFile = "pkgbuild-lint.json"
	manifestDir = "manifests"
)

// Sources are the repositories of a run.
type Sources struct {
	Reference []string `json:"reference,omitempty"` // compared with
	Lint      []string `json:"lint,omitempty"`      // checked
}

// Cache is a folder that remembers the sources, and keeps the manifests of remote ones.
type Cache struct {
	Sources
	Ignored []string // the sources given that yield to remembered ones

	dir     string
	changed bool
}

// OpenCache reads the folder, which need not exist. The given sources fill the roles for which
// it remembers none.
func OpenCache(dir string, given Sources) (*Cache, error) {
	c := &Cache{dir: dir}
	path := filepath.Join(dir, sourcesFile)
	text, err := textfile.Read(path)
	if err == nil {
		err = json.Unmarshal([]byte(text), &c.Sources)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot read %s (remove it, and name the repositories again): %w", path, err)
	}
	if err := errors.Join(c.adopt(&c.Reference, given.Reference), c.adopt(&c.Lint, given.Lint)); err != nil {
		return nil, err
	}
	if len(c.Reference)+len(c.Lint) == 0 {
		return nil, diag.Errorf(diag.Position{}, "the cache %s remembers no repository", dir).Hintf("Name one with -r or -l; later runs need only -c.")
	}
	return c, nil
}

// adopt remembers the given locations for a role that has none yet.
func (c *Cache) adopt(remembered *[]string, given []string) error {
	var locations []string
	for _, text := range given {
		if location.KindOf(text) == location.Local { // later runs may start in another folder
			path, err := location.ParsePath(text)
			if err != nil {
				return err
			}
			text, err = filepath.Abs(path)
			if err != nil {
				return err
			}
		}
		locations = append(locations, text)
		if len(*remembered) > 0 && !slices.Contains(*remembered, text) {
			c.Ignored = append(c.Ignored, text)
		}
	}
	if len(*remembered) == 0 && len(locations) > 0 {
		*remembered = locations
		c.changed = true
	}
	return nil
}

// save records new sources. It is called once they have been read, so that a mistyped one is
// not remembered.
func (c *Cache) save() error {
	if !c.changed {
		return nil
	}
	data, err := json.MarshalIndent(c.Sources, "", "  ")
	if err == nil {
		err = os.MkdirAll(c.dir, 0o755)
	}
	if err != nil {
		return err
	}
	return atomicfile.Write(filepath.Join(c.dir, sourcesFile), append(data, '\n'), 0o600) // an address may have a password
}

// fetch returns a remote manifest. A kept copy counts only if it has the catalog's hash, so one
// that is damaged or could not be written costs nothing but another download.
func (c *Cache) fetch(ctx context.Context, src repo.Source, e repo.Entry) ([]byte, error) {
	hash, err := repo.ParseDigest(e.ManifestHash)
	if err != nil {
		return repo.ReadManifestText(ctx, src, e)
	}
	path := filepath.Join(c.dir, manifestDir, string(hash))
	if text, err := os.ReadFile(path); err == nil && catalog.HashManifest(text) == e.ManifestHash {
		return text, nil
	}
	text, err := repo.ReadManifestText(ctx, src, e)
	if err == nil && os.MkdirAll(filepath.Dir(path), 0o755) == nil {
		_ = os.WriteFile(path, text, 0o644)
	}
	return text, err
}
