package outline

import (
	"context"
	"encoding/json"
	"io"

	"pkgbuild/depend"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Library returns what is in one file of an outline, or nil. Since that takes its payload, it is cached.
func Library(ctx context.Context, src repo.Source, e repo.Entry, file *manifest.Action, cacheDir string) (*depend.Facts, error) {
	cached := cacheEntry(cacheDir, e, "library "+file.Key()+" "+file.Tags().String())
	var facts *depend.Facts
	if text, ok := cached.read(); ok && json.Unmarshal(text, &facts) == nil {
		return facts, nil
	}
	m, err := repo.ReadManifest(ctx, src, e)
	if err != nil {
		return nil, err
	}
	for a := range m.OfType(manifest.File) {
		if a.Key() != file.Key() || !a.AgreesWith(file.Tags()) {
			continue
		}
		facts, err = scanPayload(ctx, src, e.FMRI.Publisher, a)
		if err != nil {
			return nil, err
		}
		break
	}
	if text, err := json.Marshal(facts); err == nil {
		cached.write(text)
	}
	return facts, nil
}

// scanPayload goes through a scratch file, since the tables of a library lie all over it.
func scanPayload(ctx context.Context, src repo.Source, publisher string, a *manifest.Action) (*depend.Facts, error) {
	content, err := repo.OpenContent(ctx, src, publisher, a)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	f, err := scratch.Unnamed("")
	if err != nil {
		return nil, err
	}
	defer f.Close()
	size, err := io.Copy(f, content)
	if err != nil {
		return nil, err
	}
	return depend.Scan(f, size)
}
