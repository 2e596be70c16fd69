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
	result := &repo.Catalog{}
	hashes := map[manifest.FMRI]string{}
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
	publishers, err := c.describePublishers(ctx)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrNotExist) {
		return c.publishersOfOnlyCatalog(ctx)
	}
	if err != nil {
		return nil, err
	}
	var names []string
	for _, p := range publishers {
		names = append(names, p.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

func (c *Client) publishersOfOnlyCatalog(ctx context.Context) ([]string, error) {
	only, err := c.publisherCatalog(ctx, "")
	if err != nil {
		return nil, err
	}
	if only.attrs == nil {
		return nil, fmt.Errorf("%s has neither publisher/0/ nor catalog/1/%s", c.origin.base, catalog.AttrsName)
	}
	var names []string
	for _, e := range only.entries {
		names = append(names, e.FMRI.Publisher)
	}
	slices.Sort(names)
	return slices.Compact(names), nil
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

// publisherCatalog returns the zero value for a publisher without a catalog.
func (c *Client) publisherCatalog(ctx context.Context, publisher string) (cachedCatalog, error) {
	f := &catalogFetcher{ctx: ctx, client: c, publisher: publisher}
	err := f.fetchAttrs()
	if errors.Is(err, fs.ErrNotExist) { // the classic tools leave a gap when they replace a catalog
		time.Sleep(firstPause)
		err = f.fetchAttrs()
	}
	if errors.Is(err, fs.ErrNotExist) {
		return cachedCatalog{}, nil
	}
	if err != nil {
		return cachedCatalog{}, err
	}
	if old := c.catalogs[publisher]; old.attrs != nil && bytes.Equal(old.attrs, f.attrs) {
		return old, nil
	}
	result, err := f.read()
	if errors.Is(err, catalog.ErrDamaged) {
		err = fmt.Errorf("the catalog of %s at %s: %w", publisher, c.origin.base, err)
	}
	return result, err
}

// catalogFetcher downloads the files of one catalog, asking for the parts that belong to its catalog.attrs.
type catalogFetcher struct {
	ctx       context.Context
	client    *Client
	publisher string

	attrs      []byte
	generation string
	attrsUsed  bool // so the next request for catalog.attrs wants a new one
}

func (f *catalogFetcher) fetchAttrs() (err error) {
	f.attrs, f.generation, err = f.client.catalogFile(f.ctx, f.publisher, catalog.AttrsName, "")
	return err
}

// fetch is a [catalog.Fetch].
func (f *catalogFetcher) fetch(name string) ([]byte, error) {
	if name != catalog.AttrsName {
		data, _, err := f.client.catalogFile(f.ctx, f.publisher, name, f.generation)
		return data, err
	}
	if f.attrsUsed {
		if err := f.fetchAttrs(); err != nil {
			return nil, err
		}
	}
	f.attrsUsed = true
	return f.attrs, nil
}

func (f *catalogFetcher) read() (cachedCatalog, error) {
	// A static tree is uploaded a file at a time, so a mismatch may be gone in a moment.
	c, err := catalog.Read(f.fetch)
	for try := 1; try < f.client.opts.Tries && errors.Is(err, catalog.ErrDamaged); try++ {
		time.Sleep(firstPause)
		c, err = catalog.Read(f.fetch)
	}
	if err != nil {
		return cachedCatalog{}, err
	}
	entries, err := c.Entries()
	if err != nil {
		return cachedCatalog{}, err
	}
	result := cachedCatalog{attrs: f.attrs, updated: c.Attrs.LastModified.Time, entries: make([]repo.Entry, len(entries))}
	for i, e := range entries {
		result.entries[i] = repo.Entry(e)
	}
	return result, nil
}

// Manifest returns a stored manifest. Once the catalog has been read, it is checked against it.
func (c *Client) Manifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	text, err := c.fetchManifest(ctx, f, nil)
	if err != nil {
		return nil, err
	}
	if !c.listedAs(f, text) {
		text, err = c.refetchManifest(ctx, f)
		if err != nil {
			return nil, err
		}
	}
	c.notePayloads(f.Publisher, text)
	return text, nil
}

// refetchManifest reads both the catalog and a manifest again, since the package may have been signed
// after either of them was read or cached.
func (c *Client) refetchManifest(ctx context.Context, f manifest.FMRI) ([]byte, error) {
	for try := range c.opts.Tries {
		time.Sleep(time.Duration(try) * firstPause) // A signer replaces the manifest a moment before the catalog.
		if _, err := c.Catalog(ctx); err != nil {
			return nil, err
		}
		text, err := c.fetchManifest(ctx, f, noCache())
		if err != nil || c.listedAs(f, text) {
			return text, err
		}
	}
	return nil, fmt.Errorf("the manifest of %s at %s does not match its hash in the catalog; if it was signed with --no-catalog, rebuild the catalog", f, c.origin.base)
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
