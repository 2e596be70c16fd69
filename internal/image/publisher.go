package image

import (
	"cmp"
	"context"
	"crypto/x509"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/image/journal"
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
	NoRefresh               bool // take the origins on trust
}

func (img *Image) unknownPublisher(name string) error {
	var names []string
	for _, p := range img.Config.Publishers {
		names = append(names, p.Name)
	}
	return errorf("the image has no publisher %s", name).Hintf("%s", wording.Hint(name, names, "The command publisher lists them."))
}

// publisherEdit is the settings being made of an image's own.
type publisherEdit struct {
	img          *Image
	config       *Config
	certificates map[string][]*x509.Certificate // to store, by publisher
	changed      []string
}

func (img *Image) editPublishers() *publisherEdit {
	return &publisherEdit{img: img, config: img.Config.clone(), certificates: map[string][]*x509.Certificate{}}
}

func (e *publisherEdit) apply(ctx context.Context, c PublisherChange) (err error) {
	for _, file := range []*string{&c.Key, &c.Cert} {
		if *file != "" {
			*file, err = filepath.Abs(*file)
			if err != nil {
				return err
			}
		}
	}
	if c.From == "" {
		return e.applyTo(ctx, c.Name, c)
	}
	offered, err := e.publishersIn(ctx, c)
	if err != nil {
		return err
	}
	offered = slices.DeleteFunc(offered, func(p Publisher) bool { return c.Name != "" && p.Name != c.Name })
	if len(offered) == 0 {
		return fmt.Errorf("%s has no publisher %s", shown(c.From), cmp.Or(c.Name, "at all"))
	}
	for _, p := range offered {
		lacking := func(offered, have []string) []string {
			return slices.DeleteFunc(offered, func(location string) bool {
				full, _ := canonical(location)
				return slices.Contains(have, full)
			})
		}
		one, have := c, e.config.publisher(p.Name)
		one.AddOrigins = slices.Concat(lacking(p.Origins, have.Origins), c.AddOrigins)
		one.AddMirrors = slices.Concat(lacking(p.Mirrors, have.Mirrors), c.AddMirrors)
		if err := e.applyTo(ctx, p.Name, one); err != nil {
			return err
		}
	}
	return nil
}

func (e *publisherEdit) publishersIn(ctx context.Context, c PublisherChange) (publishers []Publisher, err error) {
	if isP5I(c.From) {
		return readP5I(ctx, c.From)
	}
	location, err := canonical(c.From)
	if err != nil {
		return nil, err
	}
	listed, err := e.img.storesOf(Publisher{Origins: []string{location}, Key: c.Key, Cert: c.Cert})[0].catalog(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range RankedPublishers(listed) {
		publishers = append(publishers, Publisher{Name: name, Origins: []string{location}})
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
	p.Disabled, p.NonSticky = (p.Disabled || c.Disable) && !c.Enable, (p.NonSticky || c.NonSticky) && !c.Sticky
	if p.Properties == nil {
		p.Properties = Properties{}
	}
	if c.Properties != nil {
		err = c.Properties(p.Properties)
	}
	err = cmp.Or(err, p.Properties.check(), e.editTrust(&p, c))
	if err != nil {
		return err
	}
	if !c.NoRefresh {
		e.changed = append(e.changed, name)
		for _, st := range e.img.storesOf(p)[len(p.Origins)-len(c.AddOrigins):] {
			if listed, err := st.catalog(ctx); err != nil {
				return err
			} else if len(listed.Publishers) > 0 && !listed.HasPublisher(name) {
				return errorf("%s has no publisher %s", shown(st.location), name).Hintf("It has: %s.", strings.Join(RankedPublishers(listed), ", "))
			}
		}
	}
	return e.place(p, c)
}

func (e *publisherEdit) place(p Publisher, c PublisherChange) error {
	at := e.config.Rank(p.Name)
	if at < 0 {
		at = len(e.config.Publishers)
	} else {
		e.config.Publishers = slices.Delete(e.config.Publishers, at, at+1)
	}
	if neighbour := cmp.Or(c.Before, c.After); neighbour != "" {
		at = e.config.Rank(neighbour)
		if at < 0 {
			return fmt.Errorf("the image has no other publisher %s to rank %s by", neighbour, p.Name)
		} else if c.Before == "" {
			at++
		}
	} else if c.First {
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
		e, tree := img.editPublishers(), journal.NewTree(img.root)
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
		e, tree := img.editPublishers(), journal.NewTree(img.root)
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
