// Package snapshot makes the snapshot of a platform from a repository, an archive, a depot or an image.
package snapshot

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/parallel"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/outline"
	"pkgbuild/internal/tool/pkgdepend"
	"pkgbuild/lang"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Options say how a snapshot is made.
type Options struct {
	Base     lang.Platform
	CacheDir string // "" for none
	Remote   origin.Options
	Progress func(done, total int64) // in packages
}

// Result is the file of a snapshot.
type Result struct {
	Data              []byte
	Packages, Entries int
}

// listed is a package that has yet to be read.
type listed struct {
	fmri manifest.FMRI
	read func(context.Context) (*manifest.Manifest, error)
}

// Take reads the sources. A name belongs to the first that has it.
func Take(ctx context.Context, sources []location.Location, opts Options) (Result, error) {
	s := &platform.Snapshot{Base: opts.Base, Installed: true}
	var packages []listed
	taken := map[string]bool{}
	for _, loc := range sources {
		found, err := list(ctx, loc, opts)
		if err != nil {
			return Result{}, err
		}
		defer found.Close()
		if len(found.packages) == 0 {
			return Result{}, diag.Errorf(diag.Position{}, "%s has no packages", loc).Hintf("Name a repository, an archive, a depot or an image.")
		}
		s.Installed = s.Installed && found.isImage
		for _, pkg := range found.packages {
			if !taken[pkg.fmri.Name] {
				taken[pkg.fmri.Name] = true
				packages = append(packages, pkg)
			}
		}
	}

	var mu sync.Mutex
	var done int64
	err := parallel.Each(ctx, len(packages), outline.Workers, func(ctx context.Context, i int) error {
		m, err := packages[i].read(ctx)
		if err != nil {
			return fmt.Errorf("read %s: %w", packages[i].fmri.Short(), err)
		}
		mu.Lock()
		defer mu.Unlock()
		s.Add(packages[i].fmri, m)
		done++
		opts.Progress(done, int64(len(packages)))
		return nil
	})
	if err != nil {
		return Result{}, err
	}
	result := Result{Packages: len(packages)}
	result.Data, result.Entries, err = s.Encode()
	return result, err
}

// listing is the packages at one location. It must stay open while they are read.
type listing struct {
	packages []listed
	isImage  bool
	io.Closer
}

func list(ctx context.Context, loc location.Location, opts Options) (*listing, error) {
	if dir, err := loc.Path(); err == nil {
		if image, err := pkgdepend.OpenImage(dir); err == nil {
			return listImage(ctx, image, dir)
		}
	}
	src, err := origin.OpenAt(ctx, loc, opts.Remote)
	if err != nil {
		return nil, err
	}
	packages, err := listSource(ctx, src, outline.Options{Location: loc, CacheDir: opts.CacheDir, Progress: opts.Progress})
	if err != nil {
		src.Close()
		return nil, err
	}
	return &listing{packages: packages, Closer: src}, nil
}

func listSource(ctx context.Context, src repo.Source, opts outline.Options) ([]listed, error) {
	catalog, err := src.Catalog(ctx)
	if err != nil {
		return nil, err
	}
	entries := newest(catalog)
	index, err := outline.Open(ctx, src, entries, opts)
	if err != nil {
		return nil, err
	}
	var packages []listed
	for n, e := range entries {
		read := func(ctx context.Context) (*manifest.Manifest, error) { return index.Outline(ctx, n) }
		packages = append(packages, listed{e.FMRI, read})
	}
	return packages, nil
}

// newest returns the version of each package that pkg would install, with the default publisher
// ranked first. A package whose newest version is obsolete cannot be installed.
func newest(catalog *repo.Catalog) []repo.Entry {
	publishers := []string{catalog.Default}
	for _, p := range catalog.Publishers {
		publishers = append(publishers, p.Name)
	}
	var entries []repo.Entry
	seen := map[string]bool{}
	for _, publisher := range publishers {
		for _, e := range catalog.Entries {
			if e.FMRI.Publisher != publisher || seen[e.FMRI.Name] {
				continue
			}
			seen[e.FMRI.Name] = true
			versions := catalog.Versions(publisher, e.FMRI.Name)
			last := versions[len(versions)-1]
			if attributes, _ := last.Attributes(); !attributes.Flag("pkg.obsolete") {
				entries = append(entries, last)
			}
		}
	}
	return entries
}

func listImage(ctx context.Context, image pkgdepend.System, dir string) (*listing, error) {
	installed, err := image.Packages(ctx)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	// An SMF manifest that a variant or a facet leaves out of the image defines nothing there.
	open := func(file *manifest.Action) (io.ReadCloser, error) {
		f, err := root.Open(file.Key())
		if errors.Is(err, fs.ErrNotExist) {
			return io.NopCloser(strings.NewReader("")), nil
		}
		return f, err
	}
	var packages []listed
	for _, f := range installed {
		read := func(ctx context.Context) (*manifest.Manifest, error) {
			m, err := image.Manifest(ctx, f)
			if err != nil {
				return nil, err
			}
			return m, outline.AddServices(m, open)
		}
		packages = append(packages, listed{f, read})
	}
	return &listing{packages: packages, isImage: true, Closer: root}, nil
}
