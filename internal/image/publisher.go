package image

import (
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
)

// PublisherChange adds or changes publishers. What it leaves at the zero value stays as it is.
type PublisherChange struct {
	Name string // may be empty if From is not
	From string // a store or .p5i file: each of its publishers, or only Name, gets it as an origin

	AddOrigins, RemoveOrigins []string // "*" removes all
	AddMirrors, RemoveMirrors []string
	Key, Cert                 string

	Enable, Disable, Sticky, NonSticky bool
	First                              bool
	Before, After                      string // the publisher next to which it ranks

	Approve, Revoke, Forget []string // certificate files; hashes for the last two
	Properties              func(Properties) error
	NoRefresh               bool // do not read the origins
}

func (img *Image) unknownPublisher(name string) error {
	var names []string
	for _, p := range img.Config.Publishers {
		names = append(names, p.Name)
	}
	return errorf("the image has no publisher %s", name).Hintf("%s", wording.Hint(name, names, "The command publisher lists them."))
}

// publisherEdit is a copy of an image's settings that is being changed.
type publisherEdit struct {
	img          *Image
	config       *Config
	certificates map[string][]*x509.Certificate // to store, by publisher
	changed      []string                       // the publishers whose catalogs are to be read again
}

func (img *Image) editPublishers() *publisherEdit {
	return &publisherEdit{img: img, config: img.Config.clone(), certificates: map[string][]*x509.Certificate{}}
}

func (e *publisherEdit) apply(ctx context.Context, c PublisherChange) (err error) {
	c.Key, err = absoluteOrEmpty(c.Key)
	if err != nil {
		return err
	}
	c.Cert, err = absoluteOrEmpty(c.Cert)
	if err != nil {
		return err
	}
	if c.From == "" {
		return e.applyTo(ctx, c.Name, c)
	}
	from, err := location.Parse(c.From)
	if err != nil {
		return err
	}
	offered, err := e.publishersIn(ctx, from, c)
	if err != nil {
		return err
	}
	offered = slices.DeleteFunc(offered, func(p Publisher) bool { return c.Name != "" && p.Name != c.Name })
	if len(offered) == 0 {
		return fmt.Errorf("%s has no publisher %s", from, cmp.Or(c.Name, "at all"))
	}
	for _, p := range offered {
		have := e.config.publisher(p.Name)
		change := c
		change.AddOrigins = slices.Concat(missingFrom(have.Origins, p.Origins), c.AddOrigins)
		change.AddMirrors = slices.Concat(missingFrom(have.Mirrors, p.Mirrors), c.AddMirrors)
		if err := e.applyTo(ctx, p.Name, change); err != nil {
			return err
		}
	}
	return nil
}

func absoluteOrEmpty(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	return filepath.Abs(path)
}

// publishersIn returns the publishers of a .p5i file or a store, with the origins that it gives them.
func (e *publisherEdit) publishersIn(ctx context.Context, from location.Location, c PublisherChange) ([]Publisher, error) {
	if isP5I(from) {
		return readP5I(ctx, from, origin.Options{Key: c.Key, Cert: c.Cert, Getenv: e.img.opts.Remote.Getenv})
	}
	text, err := canonical(from)
	if err != nil {
		return nil, err
	}
	if c.NoRefresh && c.Name != "" { // This is how an image is set up while its server cannot be reached.
		return []Publisher{{Name: c.Name, Origins: []string{text}}}, nil
	}
	stores := e.img.storesOf(Publisher{Origins: []string{text}, Key: c.Key, Cert: c.Cert})
	listed, err := stores[0].catalog(ctx)
	if err != nil {
		return nil, err
	}
	var publishers []Publisher
	for _, name := range RankedPublishers(listed) {
		publishers = append(publishers, Publisher{Name: name, Origins: []string{text}})
	}
	return publishers, nil
}

func (e *publisherEdit) applyTo(ctx context.Context, name string, c PublisherChange) (err error) {
	if err := manifest.CheckPublisher(name); err != nil {
		return err
	}
	p := e.config.publisher(name)
	p.Origins, err = editLocations(p.Origins, c.RemoveOrigins, c.AddOrigins, "an origin of "+name)
	if err != nil {
		return err
	}
	p.Mirrors, err = editLocations(p.Mirrors, c.RemoveMirrors, c.AddMirrors, "a mirror of "+name)
	if err != nil {
		return err
	}
	p.Key = cmp.Or(c.Key, p.Key)
	p.Cert = cmp.Or(c.Cert, p.Cert)
	p.Disabled = (p.Disabled || c.Disable) && !c.Enable
	p.NonSticky = (p.NonSticky || c.NonSticky) && !c.Sticky
	if p.Properties == nil {
		p.Properties = Properties{}
	}
	if c.Properties != nil {
		if err := c.Properties(p.Properties); err != nil {
			return err
		}
	}
	if err := p.Properties.check(); err != nil {
		return err
	}
	if err := e.editTrust(&p, c); err != nil {
		return err
	}
	if !c.NoRefresh {
		e.changed = append(e.changed, name)
		added := e.img.storesOf(p)[len(p.Origins)-len(c.AddOrigins):]
		if err := checkOrigins(ctx, added, name); err != nil {
			return err
		}
	}
	return e.place(p, c)
}

// checkOrigins refuses a store that cannot be read, or that has only other publishers.
func checkOrigins(ctx context.Context, stores []*store, publisher string) error {
	for _, st := range stores {
		listed, err := st.catalog(ctx)
		if err != nil {
			return err
		}
		if len(listed.Publishers) > 0 && !listed.HasPublisher(publisher) {
			return errorf("%s has no publisher %s", st.loc, publisher).Hintf("It has: %s.", strings.Join(RankedPublishers(listed), ", "))
		}
	}
	return nil
}

// place puts a publisher at its rank in the search order.
func (e *publisherEdit) place(p Publisher, c PublisherChange) error {
	at := e.config.Rank(p.Name)
	if at < 0 {
		at = len(e.config.Publishers)
	} else {
		e.config.Publishers = slices.Delete(e.config.Publishers, at, at+1)
	}
	neighbour := cmp.Or(c.Before, c.After)
	switch {
	case neighbour != "" && e.config.Rank(neighbour) < 0:
		return fmt.Errorf("the image has no other publisher %s to rank %s by", neighbour, p.Name)
	case c.Before != "":
		at = e.config.Rank(c.Before)
	case c.After != "":
		at = e.config.Rank(c.After) + 1
	case c.First:
		at = 0
	}
	e.config.Publishers = slices.Insert(e.config.Publishers, at, p)
	return nil
}

// write adds the new settings, and the catalogs that they lead to, to a tree.
func (e *publisherEdit) write(ctx context.Context, tree *journal.Tree) error {
	known, err := e.img.readOrigins(ctx, e.config, func(name string) bool { return slices.Contains(e.changed, name) }, e.img.staleOrigin)
	if err != nil {
		return err
	}
	e.img.writeKnown(tree, known)
	e.img.writeConfig(tree, e.config)
	for _, p := range e.config.Publishers {
		tree.MkdirAll(e.img.state(layout.Publisher(p.Name)))
		e.img.writeCertificates(tree, p.Name, e.certificates[p.Name])
	}
	return nil
}

// SetPublisher adds or changes publishers, and reads their catalogs.
func (img *Image) SetPublisher(ctx context.Context, c PublisherChange) error {
	return img.logged("set-publisher", func(*Event) error {
		e := img.editPublishers()
		tree := journal.NewTree(img.root)
		if err := e.apply(ctx, c); err != nil {
			return err
		}
		if err := e.write(ctx, tree); err != nil {
			return err
		}
		return img.commit(ctx, tree)
	})
}

// UnsetPublishers forgets publishers. Their installed packages stay.
func (img *Image) UnsetPublishers(ctx context.Context, names []string) error {
	return img.logged("remove-publisher", func(*Event) error {
		e := img.editPublishers()
		tree := journal.NewTree(img.root)
		for _, name := range names {
			i := e.config.Rank(name)
			if i < 0 {
				return img.unknownPublisher(name)
			}
			e.config.Publishers = slices.Delete(e.config.Publishers, i, i+1)
		}
		if err := e.write(ctx, tree); err != nil {
			return err
		}
		return img.commit(ctx, tree)
	})
}
