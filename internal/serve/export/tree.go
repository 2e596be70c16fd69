package export

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/base/filelock"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const (
	lockName = ".pkgbuild-lock"
	// partialDir holds files until they are whole. What a killed export left there goes with the next.
	partialDir = ".pkgbuild-partial"
	// A web server runs as another user, so the modes do not follow the umask.
	fileMode = 0o644
	dirMode  = 0o755
)

// tree is the folder of an export. It is the [recv.Tree] that packages are copied to, and the
// [repo.Source] from which the pages are rendered.
type tree struct {
	root *os.Root
	lock *filelock.Lock
	list *repo.Catalog

	mu   sync.Mutex
	dirs map[string]bool // that are known to exist
	kept map[string]bool // the files that belong to this export
}

// openTree makes the folder if need be, and waits for any other export to it.
func openTree(ctx context.Context, dir string) (*tree, error) {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		if err := os.MkdirAll(dir, dirMode); err != nil {
			return nil, err
		}
		if err := os.Chmod(dir, dirMode); err != nil {
			return nil, err
		}
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	t := &tree{root: root, dirs: map[string]bool{".": true}, kept: map[string]bool{}}
	if err := t.checkOurs(); err != nil {
		root.Close()
		return nil, err
	}
	t.lock, err = filelock.Acquire(ctx, filepath.Join(dir, lockName))
	if err != nil {
		root.Close()
		return nil, err
	}
	if err := root.MkdirAll(partialDir, 0o700); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// checkOurs refuses a folder in which an export would overwrite what is not an earlier one.
func (t *tree) checkOurs() error {
	for _, name := range []string{layout.Config, "cfg_cache"} {
		if t.has(name) {
			return diag.Errorf(diag.Position{}, "%s is a repository, and an export has another layout", t.root.Name()).
				Hintf("Name a new folder. To copy packages into a repository, use pkgbuild recv.")
		}
	}
	if t.has(protocol.Index) && !t.has(protocol.VersionsDir+protocol.Index) {
		return diag.Errorf(diag.Position{}, "%s holds a site of its own, whose %s an export would replace", t.root.Name(), protocol.Index).
			Hintf("Name a folder inside it, such as %s.", filepath.Join(t.root.Name(), "repo"))
	}
	return nil
}

func (t *tree) has(name string) bool {
	_, err := t.root.Lstat(name)
	return err == nil
}

func (t *tree) Close() error {
	err := t.root.RemoveAll(partialDir)
	t.lock.Remove()
	return errors.Join(err, t.root.Close())
}

func (t *tree) Catalog(context.Context) (*repo.Catalog, error) { return t.list, nil }

func (t *tree) Manifest(_ context.Context, f manifest.FMRI) ([]byte, error) {
	return t.root.ReadFile(protocol.Manifest(f))
}

func (t *tree) Payload(_ context.Context, publisher string, d repo.Digest) (io.ReadCloser, error) {
	return t.root.Open(protocol.Payload(publisher, d))
}

func (t *tree) PutPayload(publisher string, d repo.Digest, gzipped io.Reader) error {
	return t.write(protocol.Payload(publisher, d), gzipped)
}

func (t *tree) PutManifest(f manifest.FMRI, text []byte) error {
	_, err := t.update(protocol.Manifest(f), text)
	return err
}

func (t *tree) TempDir() string { return filepath.Join(t.root.Name(), partialDir) }

// keep marks a file as part of this export, so that clean leaves it.
func (t *tree) keep(name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.kept[name] = true
}

// update makes a file hold data, and reports whether it had to be written.
func (t *tree) update(name string, data []byte) (bool, error) {
	t.keep(name)
	if info, err := t.root.Stat(name); err == nil && info.Size() == int64(len(data)) {
		if old, err := t.root.ReadFile(name); err == nil && bytes.Equal(old, data) {
			return false, nil
		}
	}
	return true, t.write(name, bytes.NewReader(data))
}

// write gives a file its name once it is whole. It is durable after the next SyncAll.
func (t *tree) write(name string, content io.Reader) error {
	partial := partialDir + "/" + rand.Text()
	file, err := t.root.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
	if err != nil {
		return err
	}
	_, err = scratch.Copy(file, content)
	if err := errors.Join(err, file.Chmod(fileMode), file.Close()); err != nil {
		return err
	}
	if err := t.place(partial, name); err != nil {
		// The error's own path is relative to the root, so it is replaced by one that the user knows.
		return fmt.Errorf("write %s: %w", filepath.Join(t.root.Name(), name), errors.Unwrap(err))
	}
	return nil
}

func (t *tree) place(partial, name string) error {
	t.mu.Lock()
	err := t.makeDirs(path.Dir(name))
	t.mu.Unlock()
	if err != nil {
		return err
	}
	return t.root.Rename(partial, name)
}

// makeDirs makes a folder and its missing parents. The caller holds the mutex.
func (t *tree) makeDirs(dir string) error {
	if t.dirs[dir] {
		return nil
	}
	if err := t.makeDirs(path.Dir(dir)); err != nil {
		return err
	}
	err := t.root.Mkdir(dir, dirMode)
	if err == nil {
		err = t.root.Chmod(dir, dirMode)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	t.dirs[dir] = true
	return nil
}

// clean deletes under dir the files that ours accepts and that were not kept, and the folders that
// this leaves empty.
func (t *tree) clean(dir string, ours func(name string) bool) error {
	var dirs []string
	err := fs.WalkDir(t.root.FS(), path.Clean(dir), func(name string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return err
		case entry.IsDir():
			dirs = append(dirs, name)
		case !t.kept[name] && ours(name):
			return t.root.Remove(name)
		}
		return nil
	})
	for _, name := range slices.Backward(dirs) {
		_ = t.root.Remove(name) // if it is empty
	}
	return err
}
