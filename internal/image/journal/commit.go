package journal

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"pkgbuild/internal/base/atomicfile"
)

// format is the version of the journal. A later release must still undo this one.
const format = 1

// The work folder holds the slots, which have numbers for names, and these.
const (
	// Name is that of the journal. While it exists, the change is not complete.
	Name = "journal"
	// While the mark exists, the slots hold the new nodes rather than only the old.
	markName = "placing"
)

// journal lists the steps of a commit. It needs no record of progress: a node has moved out if its
// slot is full and, once the mark exists, has moved in if its slot is empty.
type journal struct {
	Format  int
	Attrs   []attrChange
	Out, In []move
}

type attrChange struct {
	Path     string
	Old, New Attrs
}

type move struct{ Path, Slot string }

// Options adjust a commit.
type Options struct {
	// Work is the folder for the journal and the staged files. It must belong to this commit alone:
	// the caller holds a lock.
	Work    string
	Workers int  // files written at once; 0 for one a core
	Sync    bool // wait for the disk, so that the change also survives a loss of power
	// BeforeStep, if set, is called before every step that touches the image, forwards or
	// backwards. An error counts as that step's failure.
	BeforeStep func() error

	syncAll func(dir string) error // in place of [atomicfile.SyncAll]
}

// Commit carries out the changes. After an error the folder is as it was. Either way the tree is
// spent. The context is honoured until the swap begins.
func (t *Tree) Commit(ctx context.Context, opts Options) error {
	if t.err != nil {
		return t.err
	}
	if _, err := Recover(t.root, opts); err != nil {
		return err
	}
	if opts.Workers == 0 {
		opts.Workers = runtime.GOMAXPROCS(0)
	}
	err := t.apply(ctx, runner{t.root, opts})
	_, undoErr := Recover(t.root, opts)
	if err == nil {
		return nil // what could not be cleared away is tried again next time
	}
	return errors.Join(err, undoErr)
}

func (t *Tree) apply(ctx context.Context, r runner) error {
	if err := t.root.MkdirAll(path.Dir(r.Work), 0o755); err != nil {
		return err
	}
	if err := t.root.Mkdir(r.Work, 0o700); err != nil {
		return err
	}
	s := newStaging(t, r.Work)
	if err := r.makeOtherWork(s.otherWork); err != nil {
		return err
	}
	if err := s.build(ctx, r.Workers); err != nil {
		return err
	}
	return r.run(r.forward(&s.journal))
}

// Pending reports whether a commit is under way or was cut short.
func Pending(root *os.Root, work string) bool {
	_, err := root.Lstat(path.Join(work, Name))
	return err == nil
}

// Recover undoes a commit that was cut short, if there is one, and clears the work folder. It may
// itself be cut short. The caller holds the lock.
func Recover(root *os.Root, opts Options) (undone bool, err error) {
	r := runner{root, opts}
	j, err := r.read()
	if j != nil {
		err = r.settleCopy()
	}
	if j != nil && err == nil {
		err = r.run(r.backward(j))
	}
	if err != nil {
		return false, fmt.Errorf("cannot undo the unfinished operation in %s: %w", path.Join(root.Name(), opts.Work), err)
	}
	return j != nil, r.clearWork()
}

type runner struct {
	root *os.Root
	Options
}

func (r runner) run(steps []func() error) error {
	for _, step := range steps {
		if r.BeforeStep != nil {
			if err := r.BeforeStep(); err != nil {
				return err
			}
		}
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (r runner) forward(j *journal) []func() error {
	steps := []func() error{func() error { return r.write(j) }}
	for _, a := range j.Attrs {
		steps = append(steps, func() error { return r.setAttrs(a.Path, a.New) })
	}
	for _, m := range j.Out {
		steps = append(steps, func() error { return r.move(m.Path, m.Slot) })
	}
	steps = append(steps, r.synced(func() error { return r.root.Mkdir(path.Join(r.Work, markName), 0o700) }))
	for _, m := range j.In {
		steps = append(steps, func() error {
			if r.exists(m.Path) { // made meanwhile, or the file system ignores case
				return &fs.PathError{Op: "create", Path: m.Path, Err: fs.ErrExist}
			}
			return r.move(m.Slot, m.Path)
		})
	}
	return append(steps, r.remove(Name))
}

func (r runner) backward(j *journal) (steps []func() error) {
	moveBack := func(from, to, slot string, full bool) func() error {
		return func() error {
			if r.exists(slot) != full || !r.exists(from) {
				return nil
			}
			return r.move(from, to)
		}
	}
	if r.exists(path.Join(r.Work, markName)) {
		for _, m := range slices.Backward(j.In) {
			steps = append(steps, moveBack(m.Path, m.Slot, m.Slot, false))
		}
		steps = append(steps, r.remove(markName))
	}
	for _, m := range slices.Backward(j.Out) {
		steps = append(steps, moveBack(m.Slot, m.Path, m.Slot, true))
	}
	for _, a := range slices.Backward(j.Attrs) {
		steps = append(steps, func() error {
			if !r.exists(a.Path) {
				return nil
			}
			return r.setAttrs(a.Path, a.Old)
		})
	}
	return append(steps, r.remove(Name))
}

func (r runner) exists(name string) bool {
	_, err := r.root.Lstat(name)
	return err == nil
}

func (r runner) remove(name string) func() error {
	return r.synced(func() error { return r.root.Remove(path.Join(r.Work, name)) })
}

// synced wraps a step in two syncs, so that it reaches the disk after all that came before it, and
// before all that follows.
func (r runner) synced(step func() error) func() error {
	if !r.Sync {
		return step
	}
	return func() error {
		if err := r.syncEveryMount(); err != nil {
			return err
		}
		if err := step(); err != nil {
			return err
		}
		return r.syncEveryMount()
	}
}

func (r runner) syncEveryMount() error {
	syncAll := r.syncAll
	if syncAll == nil {
		syncAll = atomicfile.SyncAll
	}
	dirs := []string{"."} // Where a sync takes no whole file system, it takes all below this.
	if atomicfile.SyncsFileSystem {
		dirs = append(r.otherWork(), r.Work)
	}
	for _, dir := range dirs {
		if err := syncAll(filepath.Join(r.root.Name(), dir)); err != nil {
			return err
		}
	}
	return nil
}

func (r runner) setAttrs(name string, a Attrs) error {
	info, err := r.root.Lstat(name)
	if err != nil || a.matches(attrsOf(info)) || info.Mode()&fs.ModeSymlink != 0 {
		return err
	}
	if err := unlessForbidden(r.root.Lchown(name, a.UID, a.GID)); err != nil {
		return err
	}
	if err := r.root.Chmod(name, a.fileMode()); err != nil {
		return err
	}
	return r.root.Chtimes(name, time.Time{}, a.ModTime)
}

// write uses gob, which unlike JSON keeps file names that are not UTF-8.
func (r runner) write(j *journal) error {
	name := path.Join(r.Work, Name)
	f, err := r.root.Create(name + ".new")
	if err != nil {
		return err
	}
	if err := errors.Join(gob.NewEncoder(f).Encode(j), f.Close()); err != nil {
		return err
	}
	return r.synced(func() error { return r.root.Rename(name+".new", name) })()
}

// read returns nil if there is no journal.
func (r runner) read() (*journal, error) {
	f, err := r.root.Open(path.Join(r.Work, Name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var j journal
	if err := gob.NewDecoder(f).Decode(&j); err != nil {
		return nil, fmt.Errorf("the journal is damaged: %w", err)
	}
	if j.Format > format {
		return nil, errors.New("a later release of pkgbuild began it; use that one")
	}
	return &j, nil
}
