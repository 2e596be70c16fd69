package outline

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const maxServiceSize = 64 << 20 // of an SMF manifest; depend scans no more

// withServices adds the list of services to an outline whose package was published without one. That takes
// payloads, so it is cached on its own.
func (x *Index) withServices(ctx context.Context, m *manifest.Manifest, e repo.Entry) error {
	if m.Find(depend.ServicesAttribute) != nil || !slices.ContainsFunc(m.Actions, isServiceManifest) {
		return nil
	}
	cached := cacheEntry(x.opts.CacheDir, e, "services")
	text, ok := cached.read()
	if !ok {
		whole, err := repo.ReadManifest(ctx, x.source, e)
		if err != nil {
			return err
		}
		before := len(whole.Actions)
		open := func(a *manifest.Action) (io.ReadCloser, error) {
			return repo.OpenContent(ctx, x.source, e.FMRI.Publisher, a)
		}
		if err := AddServices(whole, open); err != nil {
			return fmt.Errorf("%s: %w", e.FMRI.Short(), err)
		}
		text = (&manifest.Manifest{Actions: whole.Actions[before:]}).Bytes()
		cached.write(text)
	}
	lists, err := manifest.Parse(e.FMRI.String(), string(text))
	m.Actions = append(m.Actions, lists.Actions...)
	return err
}

func isServiceManifest(a *manifest.Action) bool {
	return a.Type == manifest.File && depend.IsServicePath(a.Key()) && strings.HasSuffix(a.Key(), ".xml")
}

// AddServices reads the SMF manifests of a package that was published without a list of its services,
// and adds that list.
func AddServices(m *manifest.Manifest, open func(file *manifest.Action) (io.ReadCloser, error)) error {
	if m.Find(depend.ServicesAttribute) != nil {
		return nil
	}
	for _, a := range slices.Collect(m.OfType(manifest.File)) {
		if !isServiceManifest(a) {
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
