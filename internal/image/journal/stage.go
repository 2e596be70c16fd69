package journal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"pkgbuild/internal/base/parallel"
)

// A batch of files shares one open directory and one worker.
const (
	batchFiles = 64
	batchBytes = 1 << 20
)

// staging is the difference between a tree and the disk. A new directory is built whole in the work
// folder, so that one rename delivers all that is in it.
type staging struct {
	tree    *Tree
	work    string
	journal journal
	slots   int

	workOf    map[string]string // by directory; see [staging.workFor]
	otherWork []string          // the work folders on other mounts

	slotOf           map[*Node]string // where each detached node waits
	kept             map[string]bool  // the original paths of the disk nodes still in the tree
	dirs             []*Node          // the new directories that have slots
	links, hardLinks []*Node
	batches          []*batch
}

type batch struct {
	dir   string
	files []*Node
	names []string // the final paths, for errors
	size  int64
}

// slot returns a free place, from which a node can be renamed into a directory of the disk.
func (s *staging) slot(dir string) string {
	s.slots++
	return path.Join(s.workFor(dir), strconv.Itoa(s.slots))
}

// slotFor returns that of a detached node. Most go with their parents, and never need one.
func (s *staging) slotFor(n *Node) string {
	if s.slotOf[n] == "" {
		s.slotOf[n] = s.slot(path.Dir(n.origin))
	}
	return s.slotOf[n]
}

func newStaging(t *Tree, work string) *staging {
	s := &staging{tree: t, work: work, journal: journal{Format: format}, slotOf: map[*Node]string{}, kept: map[string]bool{}, workOf: map[string]string{}}
	for _, n := range t.detached {
		s.slotOf[n] = ""
	}
	s.walk(".", t.top)

	// What is deleted together with its parent need not move. Children move before parents.
	slices.SortFunc(t.detached, func(a, b *Node) int { return cmp.Compare(b.origin, a.origin) })
	for _, n := range slices.Compact(t.detached) {
		if s.kept[n.origin] || s.kept[path.Dir(n.origin)] {
			s.journal.Out = append(s.journal.Out, move{n.origin, s.slotFor(n)})
		}
	}
	for _, n := range t.attrsChanged {
		if old := attrsOf(n.disk); s.kept[n.origin] && !n.Attrs.matches(old) {
			s.journal.Attrs = append(s.journal.Attrs, attrChange{n.origin, old, n.Attrs})
		}
	}
	slices.SortStableFunc(s.batches, func(a, b *batch) int { return cmp.Compare(b.size/batchBytes, a.size/batchBytes) })
	return s
}

func (s *staging) walk(name string, dir *Node) {
	if !dir.IsNew() {
		s.kept[dir.origin] = true
	}
	var open *batch
	for _, base := range slices.Sorted(maps.Keys(dir.children)) {
		n := dir.children[base]
		final := path.Join(name, base)
		switch {
		case !n.IsNew():
			if _, moved := s.slotOf[n]; moved {
				s.journal.In = append(s.journal.In, move{final, s.slotFor(n)})
			}
		case dir.IsNew():
			n.origin = dir.origin + "/" + base
		default:
			n.origin = s.slot(dir.origin)
			s.journal.In = append(s.journal.In, move{final, n.origin})
		}
		switch {
		case !n.IsNew():
			s.walk(final, n)
		case n.Kind == Dir:
			if !dir.IsNew() {
				s.dirs = append(s.dirs, n)
			}
			s.walk(final, n)
		case n.Kind == Symlink:
			s.links = append(s.links, n)
		case n.linked != nil:
			s.hardLinks = append(s.hardLinks, n)
		default:
			if open == nil || len(open.files) == batchFiles || open.size+n.Size > batchBytes {
				open = &batch{dir: path.Dir(n.origin)}
				s.batches = append(s.batches, open)
			}
			open.files = append(open.files, n)
			open.names = append(open.names, final)
			open.size += n.Size
		}
	}
}

// build makes every new node in the work folder.
func (s *staging) build(ctx context.Context, workers int) error {
	root := s.tree.root
	err := parallel.Each(ctx, len(s.dirs), workers, func(_ context.Context, i int) error {
		work, err := root.OpenRoot(path.Dir(s.dirs[i].origin))
		if err != nil {
			return err
		}
		defer work.Close()
		return makeDirs(work, s.dirs[i])
	})
	if err != nil {
		return err
	}
	if err := parallel.Each(ctx, len(s.batches), workers, s.writeBatch); err != nil {
		return err
	}
	for _, n := range s.links {
		if err := root.Symlink(n.target, n.origin); err != nil {
			return err
		}
	}
	for _, n := range s.hardLinks {
		if err := root.Link(n.linked.origin, n.origin); err != nil {
			return err
		}
	}
	return nil
}

// makeDirs makes a directory and the new ones beneath it, each through its open parent.
func makeDirs(parent *os.Root, n *Node) error {
	name := path.Base(n.origin)
	if err := parent.Mkdir(name, 0o700); err != nil {
		return err
	}
	dir, err := parent.OpenRoot(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	for _, child := range n.children {
		if child.Kind == Dir && child.IsNew() {
			if err := makeDirs(dir, child); err != nil {
				return err
			}
		}
	}
	f, err := dir.OpenFile(".", os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	return errors.Join(n.Attrs.applyTo(f), f.Close())
}

var buffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

func (s *staging) writeBatch(ctx context.Context, index int) error {
	b := s.batches[index]
	dir, err := s.tree.root.OpenRoot(b.dir)
	if err != nil {
		return err
	}
	defer dir.Close()
	buffer := buffers.Get().(*[256 << 10]byte)
	defer buffers.Put(buffer)
	for i, n := range b.files {
		if err := writeFile(ctx, dir, n, buffer[:]); err != nil {
			return fmt.Errorf("%s: %w", b.names[i], err)
		}
	}
	return nil
}

func writeFile(ctx context.Context, dir *os.Root, n *Node, buffer []byte) error {
	content, err := n.content(ctx)
	if err != nil {
		return err
	}
	defer content.Close()
	// O_NONBLOCK means nothing to a regular file, and spares the calls that would set and clear it.
	name := path.Base(n.origin)
	f, err := dir.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return err
	}
	err = copyFull(ctx, f, content, buffer)
	if err == nil {
		err = n.Attrs.applyTo(f)
	}
	err = errors.Join(err, f.Close())
	if err != nil || n.Attrs.ModTime.IsZero() {
		return err
	}
	return dir.Chtimes(name, time.Time{}, n.Attrs.ModTime)
}

// copyFull fills the buffer before each write, since a decompressor yields little at a time.
func copyFull(ctx context.Context, w io.Writer, r io.Reader, buffer []byte) error {
	for filled := 0; ctx.Err() == nil; {
		n, err := r.Read(buffer[filled:])
		end := err == io.EOF // a wrapped EOF is a failure
		if err != nil && !end {
			return err
		}
		filled += n
		if filled == len(buffer) || end && filled > 0 {
			if _, err := w.Write(buffer[:filled]); err != nil {
				return err
			}
			filled = 0
		}
		if end {
			return nil
		}
	}
	return ctx.Err()
}
