// Package image keeps a folder of installed packages, with its state in the layout of format 4.
//
// It joins the solver, the planner and the journal to sources of packages. Every change, to the
// settings too, is one journalled commit under the lock that pkg uses; a commit that was cut short
// is undone when the image is next opened. It never changes the root directory of the machine, nor
// an image that the classic pkg made.
package image

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/image/journal"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Errors that callers tell apart.
var (
	ErrNothingToDo = errors.New("nothing to do")
	ErrLocked      = errors.New("another program is changing the image")
	ErrLicense     = errors.New("a license must be accepted")
)

// Paths within the state directory.
const (
	lockName    = "lock"
	tmpDir      = "cache/tmp"
	workDir     = tmpDir + "/operation"
	config3Name = "cfg_cache"
)

// Options say how an image is used.
type Options struct {
	// Write takes the lock, and lets the image be changed. Without it an operation is only planned.
	Write   bool
	Sync    bool           // make each commit durable
	Remote  origin.Options // for temporary origins; its Getenv serves all
	Command []string       // the command line, for the history
	Warn    func(*diag.Diagnostic)
	System  System

	beforeStep func() error // see [journal.Options]
}

// System is what a scratch image takes for granted of the machine that it stands in for.
type System struct {
	Packages []*manifest.Manifest // whose paths and accounts take part in conflicts
	Illumos  bool                 // refuse what the pkg of illumos refuses, whatever the host
	Anchors  []*x509.Certificate  // trusted beside the image's own
	CRLs     []*x509.RevocationList
	// Untrusted, if set, decides on a package whose signature is sound but leads to no anchor.
	Untrusted func(f manifest.FMRI, err error) error
}

// Image is an open image. It is not safe for concurrent use.
type Image struct {
	Config *Config // read only

	opts       Options
	root       *os.Root
	stateDir   string
	lock       *filelock.Lock
	privileged bool
	converting bool // from format 3

	installed []repo.Entry // sorted by name
	records   records
	packages  []*plan.Package // those of installed, once read
	stores    stores
}

// Open opens the image in dir.
func Open(ctx context.Context, dir string, opts Options) (*Image, error) {
	img := newImage(opts)
	if err := img.open(ctx, dir); err != nil {
		img.Close()
		return nil, err
	}
	return img, nil
}

func newImage(opts Options) *Image {
	if opts.Warn == nil {
		opts.Warn = func(*diag.Diagnostic) {}
	}
	return &Image{opts: opts, privileged: os.Geteuid() == 0}
}

func errorf(format string, args ...any) *diag.Diagnostic {
	return diag.Errorf(diag.Position{}, format, args...)
}

// openRoot refuses the machine's own root, under any name.
func (img *Image) openRoot(dir string) (err error) {
	img.root, err = os.OpenRoot(dir)
	if err != nil {
		return err
	}
	info, err := img.root.Stat(".")
	if err != nil {
		return err
	}
	if slash, _ := os.Stat("/"); os.SameFile(info, slash) {
		return errorf("%s is the root of this machine", dir).Hintf("pkgbuild works on images in folders. Use the system's pkg for the running system.")
	}
	return nil
}

// findState returns the state directory of the folder, or "" if it is no image.
func (img *Image) findState() string {
	for _, dir := range []string{plan.UserStateDir, plan.FullStateDir} {
		if img.exists(path.Join(dir, plan.ConfigName)) || img.exists(path.Join(dir, config3Name)) ||
			journal.Pending(img.root, path.Join(dir, workDir)) {
			return dir
		}
	}
	return ""
}

func (img *Image) open(ctx context.Context, dir string) error {
	err := img.openRoot(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err == nil {
		img.stateDir = img.findState()
	}
	if img.stateDir == "" {
		return errorf("there is no image in %s", dir).Hintf("Make one with: pkgbuild image create -F %s", dir)
	}
	pending := journal.Pending(img.root, img.state(workDir))
	if img.opts.Write && !pending {
		// Taking the lock writes a file, so first make sure that this image may be changed.
		if err := img.readConfig(); err != nil {
			return err
		}
		if err := img.checkWritable(); err != nil {
			return err
		}
	}
	if img.opts.Write || pending {
		if err := img.takeLock(ctx); err != nil {
			return err
		}
	}
	if err := img.load(); err != nil {
		return err
	}
	if img.opts.Write {
		return img.checkWritable()
	}
	return nil
}

// takeLock locks the image, and undoes an operation that was cut short. A writer fails at once if
// the lock is busy, while a reader waits for it.
func (img *Image) takeLock(ctx context.Context) (err error) {
	// The lock is opened by its full path, so no link may lead it elsewhere.
	for name := img.state(lockName); name != "."; name = path.Dir(name) {
		if info, err := img.root.Lstat(name); err == nil && info.Mode()&fs.ModeSymlink != 0 {
			return fmt.Errorf("%s is a symbolic link, and the state of an image must lie within it", img.abs(name))
		}
	}
	if img.opts.Write {
		img.lock, err = filelock.Try(img.abs(img.state(lockName)))
	} else {
		img.lock, err = filelock.Acquire(ctx, img.abs(img.state(lockName)))
	}
	if errors.Is(err, filelock.ErrBusy) {
		return fmt.Errorf("%w in %s (%v); try again when it has finished", ErrLocked, img.Dir(), errors.Unwrap(err)) //nolint:errorlint // it only names the holder
	}
	if err != nil {
		return err
	}
	// A commit works in this folder, so every plan must find it there, and not plan to make it.
	if err := img.root.MkdirAll(img.state(tmpDir), 0o755); err != nil {
		return err
	}
	undone, err := journal.Recover(img.root, img.journalOptions())
	if undone {
		img.opts.Warn(diag.Warningf(diag.Position{}, "an operation on %s was cut short, and has been undone", img.Dir()))
		img.record(Event{Operation: "roll-back", Start: time.Now()}, nil)
	}
	img.privileged = img.privileged && img.canChown()
	return err
}

// canChown asks the system, because the root of a user namespace may have no other ids.
func (img *Image) canChown() bool {
	probe := img.state(workDir)
	if img.root.Mkdir(probe, 0o700) != nil {
		return false
	}
	return errors.Join(img.root.Lchown(probe, 2, 2), img.root.Remove(probe)) == nil
}

// Close releases the image and its sources.
func (img *Image) Close() {
	img.stores.close()
	if img.lock != nil {
		img.lock.Release()
	}
	if img.root != nil {
		img.root.Close()
	}
}

// Dir returns the folder of the image, as it was named.
func (img *Image) Dir() string { return img.root.Name() }

func (img *Image) state(names ...string) string { return path.Join(img.stateDir, path.Join(names...)) }

func (img *Image) abs(name string) string { return filepath.Join(img.Dir(), name) }

func (img *Image) exists(name string) bool {
	_, err := img.root.Lstat(name)
	return err == nil
}

func (img *Image) journalOptions() journal.Options {
	return journal.Options{Work: img.state(workDir), Sync: img.opts.Sync, Workers: img.stores.workers(), BeforeStep: img.opts.beforeStep}
}

// view returns the image as package plan needs it, with a tree that has no changes yet.
func (img *Image) view() plan.Image {
	view := plan.Image{
		Tree: journal.NewTree(img.root), StateDir: img.stateDir, UserImage: img.stateDir == plan.UserStateDir,
		Privileged: img.privileged, Owners: img.records.owners(),
	}
	if img.opts.System.Illumos || runtime.GOOS == "illumos" || runtime.GOOS == "solaris" {
		view.Volatile = plan.VolatileDirs()
	}
	return view
}

// commit carries out the changes to a tree and reads the state again. It does nothing to an image
// that is not open for writing.
func (img *Image) commit(ctx context.Context, tree *journal.Tree) error {
	if !img.opts.Write {
		return tree.Err()
	}
	if err := tree.Commit(ctx, img.journalOptions()); err != nil {
		return err
	}
	return img.load()
}
