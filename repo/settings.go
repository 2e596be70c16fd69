package repo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/repoconfig"
)

// Property is one setting of a repository or a publisher: Section, Name, and Value or List.
type Property = repoconfig.Property

// ConfigFile returns pkg5.repository (cfg_cache in version 3), with the defaults filled in.
func (r *Repository) ConfigFile(context.Context) ([]byte, error) {
	f, err := r.reload()
	if err != nil {
		return nil, err
	}
	return f.config.Bytes(), nil
}

// PublisherFile returns the pub.p5i of a publisher. If it has none the error wraps [fs.ErrNotExist].
func (r *Repository) PublisherFile(_ context.Context, publisher string) ([]byte, error) {
	s, err := r.store(publisher)
	if err != nil {
		return nil, err
	}
	if f := r.format.Load(); f.version == 3 {
		return f.config.Publisher(publisher).Bytes(), nil
	}
	return readFile(s.path(layout.Info), repoconfig.MaxSize)
}

// Set changes settings of the repository: all of them or, after an error, none.
func (r *Repository) Set(ctx context.Context, properties ...Property) error {
	return r.configure(ctx, func(c *repoconfig.Config) error {
		for _, p := range properties {
			if err := c.Set(p); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *Repository) configure(ctx context.Context, change func(*repoconfig.Config) error) error {
	work, err := r.newWorkspace(r.dir)
	if err != nil {
		return err
	}
	defer work.close()
	if err := work.makeDirs(r.dir); err != nil {
		return err
	}
	// The classic tools have no lock for the settings; this one keeps our own changes apart.
	lock, err := filelock.Acquire(ctx, r.path(settingsLock))
	if err != nil {
		return err
	}
	defer lock.Remove()
	f, err := r.readFormat()
	if err != nil {
		return err
	}
	config, err := repoconfig.Parse(layout.Config, f.config.Bytes(), f.version) // a copy
	if err != nil {
		return err
	}
	if err := change(config); err != nil {
		return err
	}
	name := layout.Config
	if f.version == 3 {
		name = configName3
	}
	if err := work.replace(r.path(name), config.Bytes()); err != nil {
		return err
	}
	_, err = r.reload()
	return err
}

// needVersion4 refuses what a version-3 repository has no place for.
func (r *Repository) needVersion4(what string) error {
	if r.Version() == 4 {
		return nil
	}
	return diag.Errorf(diag.Position{}, "cannot %s: %s is a version-3 repository", what, r.dir).
		Hintf("Run pkgbuild repo upgrade -s %s first.", r.dir)
}

// AddPublisher creates a publisher, which becomes the default if it is the first. If it exists the
// error wraps [fs.ErrExist].
func (r *Repository) AddPublisher(ctx context.Context, publisher string) error {
	if err := r.needVersion4("add a publisher"); err != nil {
		return err
	}
	before, err := r.Publishers(ctx)
	if err != nil {
		return err
	}
	if slices.Contains(before, publisher) {
		return fmt.Errorf("publisher %s: %w", publisher, fs.ErrExist)
	}
	if err := r.SetPublisher(ctx, publisher); err != nil {
		return err
	}
	if len(before) > 0 {
		return nil
	}
	return r.configure(ctx, func(c *repoconfig.Config) error {
		c.SetDefault(cmp.Or(c.Default(), publisher))
		return nil
	})
}

// SetPublisher changes settings of a publisher, and creates it if it is new.
func (r *Repository) SetPublisher(ctx context.Context, publisher string, properties ...Property) error {
	// A trial comes first, so that a bad property does not leave a new publisher behind.
	if err := setAll(repoconfig.NewPublisher(publisher), properties); err != nil {
		return err
	}
	if err := r.needVersion4("set the properties of a publisher"); err != nil {
		return err
	}
	return r.change(ctx, publisher, func(s store, work *workspace) error {
		p, err := r.readPublisher(ctx, publisher)
		if err != nil {
			return err
		}
		if err := setAll(p, properties); err != nil {
			return err
		}
		return work.replace(s.path(layout.Info), p.Bytes())
	})
}

func setAll(p *repoconfig.Publisher, properties []Property) error {
	for _, property := range properties {
		if err := p.Set(property); err != nil {
			return err
		}
	}
	return nil
}

// readPublisher returns the settings of a publisher, which are the defaults if it has no pub.p5i.
func (r *Repository) readPublisher(ctx context.Context, publisher string) (*repoconfig.Publisher, error) {
	data, err := r.PublisherFile(ctx, publisher)
	if errors.Is(err, fs.ErrNotExist) {
		return repoconfig.NewPublisher(publisher), nil
	}
	if err != nil {
		return nil, err
	}
	return repoconfig.ParsePublisher(publisher, data)
}

// change runs do under the lock of a publisher, whose folder it creates if need be.
func (r *Repository) change(ctx context.Context, publisher string, do func(store, *workspace) error) (err error) {
	defer func() { err = r.explainDenied(err) }()
	s, err := r.store(publisher)
	if err != nil {
		return err
	}
	work, err := r.workspaceFor(s)
	if err != nil {
		return err
	}
	defer work.close()
	work.cover(s)
	if err := r.ensurePublisher(work, s, time.Now()); err != nil {
		return err
	}
	lock, err := work.lock(ctx, s)
	if err != nil {
		return err
	}
	defer lock.Release()
	return do(s, work)
}

// RemovePublishers deletes publishers with all their packages, or nothing if one is unknown. If the
// default goes, a sole survivor takes its place.
func (r *Repository) RemovePublishers(ctx context.Context, publishers ...string) error {
	if err := r.needVersion4("remove a publisher"); err != nil {
		return err
	}
	known, err := r.Publishers(ctx)
	if err != nil {
		return err
	}
	for _, publisher := range publishers {
		if !slices.Contains(known, publisher) {
			return absent(fmt.Sprintf("%s has no publisher %s", r.dir, publisher))
		}
	}
	for _, publisher := range publishers {
		err := r.change(ctx, publisher, func(s store, work *workspace) error {
			if err := work.discard(s.dir, layout.Catalog, layout.Manifests); err != nil {
				return err
			}
			work.dirty.add(r.path(layout.Publishers))
			return work.dirty.sync()
		})
		if err != nil {
			return err
		}
	}
	if !slices.Contains(publishers, r.format.Load().config.Default()) {
		return nil
	}
	remaining := slices.DeleteFunc(known, func(name string) bool { return slices.Contains(publishers, name) })
	newDefault := ""
	if len(remaining) == 1 {
		newDefault = remaining[0]
	}
	return r.configure(ctx, func(c *repoconfig.Config) error {
		c.SetDefault(newDefault)
		return nil
	})
}
