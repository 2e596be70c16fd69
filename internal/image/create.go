package image

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"runtime"

	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/ips/solver"
	"pkgbuild/manifest"
)

// Settings describe a new image.
type Settings struct {
	Full       bool // else a user image
	Force      bool // the folder need not be empty, and an image in it is forgotten
	Variants   manifest.Combination
	Facets     map[string]bool
	Properties Properties
	Publishers []PublisherChange
}

// stateFolders are the folders that format 4 always has.
var stateFolders = []string{"cache/index", "cache/publisher", tmpDir, "gui_cache", historyDir, "license", plan.LostAndFound, "publisher", "ssl"}

// hostArch returns the variant.arch of this machine.
func hostArch() string {
	switch runtime.GOARCH {
	case "amd64", "386":
		return "i386"
	case "arm64":
		return "aarch64"
	case "sparc64":
		return "sparc"
	}
	return runtime.GOARCH
}

// Create makes an image in dir, and returns it open for writing.
func Create(ctx context.Context, dir string, s Settings, opts Options) (*Image, error) {
	opts.Write = true
	img := newImage(opts)
	if err := img.create(ctx, dir, s); err != nil {
		img.Close()
		return nil, err
	}
	return img, nil
}

func (img *Image) create(ctx context.Context, dir string, s Settings) error {
	if err := s.Properties.check(); err != nil {
		return err
	}
	if err := img.checkPlace(dir, s.Force); err != nil {
		return err
	}
	img.Config = configOf(nil)
	img.stateDir = plan.FullStateDir
	maps.Copy(img.Config.Filter.Variants, solver.GlobalZone(hostArch()).Variants)
	if !s.Full {
		img.stateDir = plan.UserStateDir
	}
	maps.Copy(img.Config.Filter.Variants, s.Variants)
	maps.Copy(img.Config.Filter.Facets, s.Facets)
	maps.Copy(img.Config.Properties, s.Properties)

	// The origins are read first, so that a bad one leaves nothing behind.
	edit := img.editPublishers()
	for _, change := range s.Publishers {
		if err := edit.apply(ctx, change); err != nil {
			return err
		}
	}
	if img.root == nil {
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
		if err := img.openRoot(dir); err != nil {
			return err
		}
	}
	if err := img.root.MkdirAll(img.stateDir, 0o755); err != nil { // for the lock
		return err
	}
	if err := img.takeLock(ctx); err != nil {
		return err
	}
	return img.logged("image-create", func(*Event) error {
		tree := journal.NewTree(img.root)
		for _, name := range []string{"license", "publisher", "state"} {
			tree.Remove(img.state(name))
		}
		tree.Remove(plan.FullStateDir + "/" + plan.ConfigName)
		tree.Remove(plan.UserStateDir + "/" + plan.ConfigName)
		for _, name := range stateFolders {
			tree.MkdirAll(img.state(name))
		}
		img.writeCatalog(tree, installedDir, nil)
		if err := edit.write(ctx, tree); err != nil {
			return err
		}
		return img.commit(ctx, tree)
	})
}

// checkPlace opens dir if it exists, and says why no image may be made there.
func (img *Image) checkPlace(dir string, force bool) error {
	err := img.openRoot(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	img.stateDir = img.findState()
	switch {
	case img.stateDir != "" && !force:
		return errorf("there is already an image in %s", dir).Hintf("Give -f to forget its packages and settings.")
	case img.stateDir != "" && !journal.Pending(img.root, img.state(workDir)):
		if err := img.readConfig(); err != nil {
			return err
		}
		return img.checkWritable()
	case !force && len(journal.NewTree(img.root).Names(".")) > 0:
		return errorf("%s is not empty", dir).Hintf("Give -f to make an image there all the same.")
	}
	return nil
}
