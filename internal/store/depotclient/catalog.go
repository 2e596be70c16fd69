package depotclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"time"

	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// cachedCatalog is what one publisher's catalog said when its catalog.attrs was last new.
type cachedCatalog struct {
	attrs   []byte
	updated time.Time
	entries []repo.Entry
}

// Catalog lists what the depot holds now. It downloads only the catalogs that have changed.
func (c *Client) Catalog(ctx context.Context) (*repo.Catalog, error) {
	c.catalogMu.Lock()
	defer c.catalogMu.Unlock()
	names, err := c.publisherNames(ctx)
	if err != nil {
		return nil, err
	}
	result, hashes := &repo.Catalog{}, map[manifest.FMRI]string{}
	for _, name := range names {
		part, err := c.publisherCatalog(ctx, name)
		if err != nil {
			return nil, err
		}
		c.catalogs[name] = part
		result.Publishers = append(result.Publishers, repo.Publisher{Name: name, Updated: part.updated})
		for _, e := range part.entries {
			if e.FMRI.Publisher == name {
				result.Entries = append(result.Entries, e)
				hashes[e.FMRI] = e.ManifestHash
			}
		}
	}
	result.Default, err = c.defaultPublisher(ctx, names)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.manifests = hashes
	return result, nil
}

// Publishers returns the names of the publishers, sorted.
func (c *Client) Publishers(ctx context.Context) ([]string, error) {
	c.catalogMu.Lock()
	defer c.catalogMu.Unlock()
	return c.publisherNames(ctx)
}

// publisherNames asks publisher/0 or, where a static tree lacks it, the one catalog.
func (c *Client) publisherNames(ctx context.Context) ([]string, error) {
	var names []string
	publishers, err := c.describePublishers(ctx)
	for _, p := range publishers {
		names = append(names, p.Name)
	}
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrNotExist) {
		var only cachedCatalog
		only, err = c.publisherCatalog(ctx, "")
		for _, e := range only.entries {
			names = append(names, e.FMRI.Publisher)
		}
		if err == nil && only.attrs == nil {
			err = fmt.Errorf("%s has neither publisher/0/ nor catalog/1/%s", c.origin.base, catalog.AttrsName)
		}
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

func (c *Client) defaultPublisher(ctx context.Context, names []string) (string, error) {
	status, err := c.status(ctx)
	switch {
	case err == nil && slices.Contains(names, status.DefaultPublisher()):
		return status.DefaultPublisher(), nil
	case err != nil && len(names) == 1: // a static tree, or a proxy that hides the status
		return names[0], ctx.Err()
	}
	return "", ctx.Err()
}

// CatalogFile returns one of a publisher's catalog files, unchecked: see [catalog.Read].
func (c *Client) CatalogFile(ctx context.Context, publisher, name string) ([]byte, error) {
	data, _, err := c.catalogFile(ctx, publisher, name, "")
	return data, err
}

func (c *Client) catalogFile(ctx context.Context, publisher, name, generation string) ([]byte, string, error) {
	path, err := c.origin.path(publisher, protocol.OpCatalog, 1)
	if err != nil {
		return nil, "", err
	}
	r := request{server: c.origin, path: path + manifest.Escape(name), header: noCache()}
	if generation != "" {
		r.path += "?" + protocol.GenerationQuery + "=" + url.QueryEscape(generation)
	}
	data, header, err := c.read(ctx, r, catalog.MaxFileSize)
	if statusOf(err) == http.StatusBadRequest {
		err = fmt.Errorf("%w (the classic pkg.depotd must be restarted before it serves a new publisher with a dot in its name)", err)
	}
	return data, header.Get(protocol.HeaderGeneration), err
}

func (c *Client) publisherCatalog(ctx context.Context, publisher string) (cachedCatalog, error) {
	attrs, generation, err := c.catalogFile(ctx, publisher, catalog.AttrsName, "")
	if errors.Is(err, fs.ErrNotExist) { // the classic tools leave a gap when they replace a catalog
		time.Sleep(firstPause)
		attrs, generation, err = c.catalogFile(ctx, publisher, catalog.AttrsName, "")
	}
	if errors.Is(err, fs.ErrNotExist) {
		return cachedCatalog{}, nil
	}
	if old := c.catalogs[publisher]; err != nil || old.attrs != nil && bytes.Equal(old.attrs, attrs) {
		return old, err
	}
	fresh := true
	fetch := func(name string) (data []byte, err error) {
		if name != catalog.AttrsName {
			data, _, err = c.catalogFile(ctx, publisher, name, generation)
			return data, err
		}
		if !fresh {
			attrs, generation, err = c.catalogFile(ctx, publisher, name, "")
		}
		fresh = false
		return attrs, err
	}
	// A static tree is uploaded a file at a time, so a mismatch may be gone in a moment.
	read, err := catalog.Read(fetch)
	for try := 1; try < c.opts.Tries && errors.Is(err, catalog.ErrDamaged); try++ {
		time.Sleep(firstPause)
		read, err = catalog.Read(fetch)
	}
	var entries []catalog.Entry
	if err == nil {
		entries, err = read.Entries()
	}
	if errors.Is(err, catalog.ErrDamaged) {
		err = fmt.Errorf("the catalog of %s at %s: %w", publisher, c.origin.base, err)
	}
	if err != nil {
		return cachedCatalog{}, err
	}
	result := cachedCatalog{attrs: attrs, updated: read.Attrs.LastModified.Time, entries: make([]repo.Entry, len(entries))}
	for i, e := range entries {
		result.entries[i] = repo.Entry(e)
	}
	return result, nil
}

// Manifest returns a stored manifest. Once the catalog has been read, it is checked against it.
func (c *Client) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	text, err := c.fetchManifest(ctx, f, nil)
	if err == nil && !c.listedAs(f, text) {
		// It may have been signed since a cache kept it, or since the catalog was read.
		_, err = c.Catalog(ctx)
		if err == nil {
			text, err = c.fetchManifest(ctx, f, noCache())
		}
		if err == nil && !c.listedAs(f, text) {
			err = fmt.Errorf("the manifest of %s at %s does not match its hash in the catalog; if it was signed with --no-catalog, rebuild the catalog", f, c.origin.base)
		}
	}
	if err != nil {
		return nil, err
	}
	c.notePayloads(f.Publisher, text)
	return text, nil
}

func (c *Client) fetchManifest(ctx context.Context, f manifest.FMRI, header http.Header) ([]byte, error) {
	path, err := c.origin.path(f.Publisher, protocol.OpManifest, 0)
	if err != nil {
		return nil, err
	}
	text, _, err := c.read(ctx, request{server: c.origin, path: path + protocol.ManifestArgument(f), header: header}, textfile.MaxSize)
	if err == nil && !c.origin.versions.Has(protocol.OpPublisher, 1) { // then the request named no publisher
		m, _ := manifest.Parse("", string(text))
		if got, err := m.FMRI(); err == nil && got.Publisher != "" && got.Publisher != f.Publisher {
			return nil, fmt.Errorf("%s at %s: %w", f, c.origin.base, fs.ErrNotExist)
		}
	}
	return text, unknownIsAbsent(err)
}

func (c *Client) listedAs(f manifest.FMRI, text []byte) bool {
	c.mu.Lock()
	want := c.manifests[f]
	c.mu.Unlock()
	return want == "" || want == catalog.HashManifest(text)
}

// unknownIsAbsent reads the 400 that a depot gives for a publisher that it does not have.
func unknownIsAbsent(err error) error {
	if statusOf(err) == http.StatusBadRequest {
		return fmt.Errorf("%w (%w)", err, fs.ErrNotExist)
	}
	return err
}
