package image

import (
	"context"
	"fmt"
	"io"

	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// maxLicense bounds the text of a license that is shown.
const maxLicense = 16 << 20

// IsInstalled reports whether that very version is installed.
func (img *Image) IsInstalled(f manifest.FMRI) bool {
	e, ok := img.Find(f.Name)
	return ok && e.FMRI.Compare(f) == 0
}

// manifestText returns the stored manifest of a package that is installed or on offer. It is safe
// for concurrent use.
func (img *Image) manifestText(ctx context.Context, e repo.Entry) ([]byte, error) {
	if img.IsInstalled(e.FMRI) {
		installed, _ := img.Find(e.FMRI.Name)
		return img.installedText(installed)
	}
	return fromAny(ctx, img, e.FMRI.Publisher, "the manifest of "+e.FMRI.Display(), func(source repo.Source) ([]byte, error) {
		return repo.ReadManifestText(ctx, source, e)
	})
}

// Manifest returns the manifest of a package that is installed or on offer. It is safe for concurrent use.
func (img *Image) Manifest(ctx context.Context, e repo.Entry) (*manifest.Manifest, error) {
	text, err := img.manifestText(ctx, e)
	if err != nil {
		return nil, err
	}
	return parseManifest(e.FMRI, text)
}

// parseManifest refuses the manifest of another package, which might bear a good signature.
func parseManifest(f manifest.FMRI, text []byte) (*manifest.Manifest, error) {
	if err := layout.CheckFMRI(f); err != nil {
		return nil, err
	}
	m, err := manifest.Parse(f.String(), string(text))
	if err != nil {
		return nil, err
	}
	if named, err := m.FMRI(); err == nil && (named.Name != f.Name || !f.Version.Matches(named.Version)) {
		return nil, fmt.Errorf("the manifest stored as %s is that of %s", f.Display(), named.Display())
	}
	return m, nil
}

func (img *Image) content(pkg *plan.Package, a *manifest.Action) journal.Content {
	return func(ctx context.Context) (io.ReadCloser, error) {
		return fromAny(ctx, img, pkg.FMRI.Publisher, "the payload "+a.Payload, func(source repo.Source) (io.ReadCloser, error) {
			return repo.OpenContent(ctx, source, pkg.FMRI.Publisher, a)
		})
	}
}

// LicenseText returns the text of a license action, from the image if that has it.
func (img *Image) LicenseText(ctx context.Context, pkg *plan.Package, a *manifest.Action) (string, error) {
	if name := plan.LicensePath(img.stateDir, pkg, a); img.IsInstalled(pkg.FMRI) && img.exists(name) {
		text, err := img.readFile(name, maxLicense)
		return string(text), err
	}
	content, err := img.content(pkg, a)(ctx)
	if err != nil {
		return "", err
	}
	defer content.Close()
	text, err := io.ReadAll(io.LimitReader(content, maxLicense+1))
	if len(text) > maxLicense {
		return "", fmt.Errorf("the license %s of %s is larger than %d MiB", a.Key(), pkg, maxLicense>>20)
	}
	return string(text), err
}
