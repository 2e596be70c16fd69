package pkgdepend

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/image/plan"
	"pkgbuild/manifest"
)

// image is the installed packages of an image. It is only read, and never locked.
type image struct{ root, state string }

// OpenImage returns the image at root.
func OpenImage(root string) (System, error) {
	for _, state := range []string{plan.FullStateDir, plan.UserStateDir} {
		if _, err := os.Stat(filepath.Join(root, state, plan.ConfigName)); err == nil {
			return image{root, filepath.Join(root, state)}, nil
		}
	}
	return nil, diag.Errorf(diag.Position{}, "there is no image at %s", root).
		Hintf("Name one with -R, or resolve against a repository with --source, or against --platform illumos.")
}

// FindImage returns the nearest image at or above dir, which is absolute.
func FindImage(dir string) (System, error) {
	for {
		found, err := OpenImage(dir)
		if err == nil || filepath.Dir(dir) == dir {
			return found, err
		}
		dir = filepath.Dir(dir)
	}
}

func (im image) Packages(ctx context.Context) ([]manifest.FMRI, error) {
	if _, err := os.Stat(filepath.Join(im.state, "state", "catalog.db")); err == nil {
		return im.askClient(ctx)
	}
	dir := filepath.Join(im.state, "state", "installed")
	part, err := textfile.Read(filepath.Join(dir, catalog.BasePart))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil // nothing has been installed yet
	}
	if err != nil {
		return nil, err
	}
	fmris, err := catalog.ListUnchecked([]byte(part))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return fmris, nil
}

// askClient lists an image of format 5, whose state is a database private to pkg.
func (im image) askClient(ctx context.Context) ([]manifest.FMRI, error) {
	out, err := runSystemPkg(ctx, "-R", im.root, "list", "-Hv", "--no-refresh")
	if err != nil && !strings.Contains(err.Error(), "no packages installed") {
		return nil, diag.Errorf(diag.Position{}, "the image %s has format 5, which only the system's pkg can list, and that failed: %v", im.root, err).
			Hintf("Put that pkg on the PATH, or resolve against a repository with --source.")
	}
	var fmris []manifest.FMRI
	for line := range strings.Lines(string(out)) {
		if fields := strings.Fields(line); len(fields) > 0 {
			f, err := manifest.ParseFMRI(fields[0])
			if err != nil {
				return nil, fmt.Errorf("the output of pkg list: %w", err)
			}
			fmris = append(fmris, f)
		}
	}
	return fmris, nil
}

// Manifest goes by the names in the package's folder, since pkg list leaves out the build.
func (im image) Manifest(_ context.Context, f manifest.FMRI) (*manifest.Manifest, error) {
	dir := filepath.Join(im.state, "publisher", f.Publisher, "pkg", manifest.Escape(f.Name))
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		name, _ := url.PathUnescape(file.Name())
		if v, err := manifest.ParseVersion(name); err != nil || v.Compare(f.Version) != 0 {
			continue
		}
		path := filepath.Join(dir, file.Name())
		text, err := textfile.Read(path)
		if err != nil {
			return nil, err
		}
		return manifest.Parse(path, text)
	}
	return nil, fmt.Errorf("it is not in %s", dir)
}
