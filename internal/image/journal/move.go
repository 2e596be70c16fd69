package journal

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"
	"syscall"
)

// Some nodes cannot be renamed: a directory in a lower layer of a container, and what is salvaged to
// another file system. Such a node is copied, and then deleted. A record of that move lies in the work
// folder, by which recovery first drops or finishes it. So to the journal it is still one step.
const (
	copyingName = "copying" // the record, while the copy is being made
	copiedName  = "copied"  // the record, once the copy is whole
	partialName = ".pkgbuild-copy"
)

// copyMove is a move that is done by copying.
type copyMove struct{ From, To string }

// partial returns where the copy is made.
func (m copyMove) partial() string { return path.Join(path.Dir(m.To), partialName) }

func (r runner) move(from, to string) error {
	if err := rename(r.root, from, to); !errors.Is(err, syscall.EXDEV) {
		return err
	}
	m := copyMove{from, to}
	copying := path.Join(r.Work, copyingName)
	return r.run(append([]func() error{
		func() error { return r.root.WriteFile(copying, []byte(from+"\x00"+to), 0o600) },
		func() error { return r.copyNode(from, m.partial()) },
		r.synced(func() error { return r.root.Rename(copying, path.Join(r.Work, copiedName)) }),
	}, r.finishing(m)...))
}

// finishing returns the steps that follow once the copy is whole. Each may be repeated.
func (r runner) finishing(m copyMove) []func() error {
	place := func() error {
		if !r.exists(m.partial()) {
			return nil
		}
		return r.root.Rename(m.partial(), m.To)
	}
	return []func() error{place, func() error { return r.root.RemoveAll(m.From) }, r.remove(copiedName)}
}

// settleCopy drops or finishes a move by copying that was cut short.
func (r runner) settleCopy() error {
	if m, ok := r.readMove(copiedName); ok {
		return r.run(r.finishing(m))
	}
	if m, ok := r.readMove(copyingName); ok {
		return r.run([]func() error{func() error { return r.root.RemoveAll(m.partial()) }, r.remove(copyingName)})
	}
	return nil
}

func (r runner) readMove(name string) (copyMove, bool) {
	record, _ := r.root.ReadFile(path.Join(r.Work, name))
	from, to, whole := strings.Cut(string(record), "\x00")
	return copyMove{from, to}, whole
}

// copyNode copies a node with all below it. It links where it can, which keeps hard links and saves space.
func (r runner) copyNode(from, to string) error {
	info, err := r.root.Lstat(from)
	if err != nil {
		return err
	}
	attrs := attrsOf(info)
	switch diskNode(from, info).Kind {
	case Symlink:
		target, err := r.root.Readlink(from)
		if err != nil {
			return err
		}
		if err := r.root.Symlink(target, to); err != nil {
			return err
		}
		return unlessForbidden(r.root.Lchown(to, attrs.UID, attrs.GID))
	case Dir:
		err = r.copyDir(from, to)
	case File:
		if r.root.Link(from, to) == nil {
			return nil
		}
		err = r.copyFile(from, to)
	default:
		return r.root.Link(from, to)
	}
	if err != nil {
		return err
	}
	return r.setAttrs(to, attrs)
}

func (r runner) copyDir(from, to string) error {
	if isMountPoint(r.root, from) {
		return fmt.Errorf("cannot move %s, which is a mount point", from)
	}
	dir, err := r.root.Open(from)
	if err != nil {
		return err
	}
	names, err := dir.Readdirnames(-1)
	if err := errors.Join(err, dir.Close()); err != nil {
		return err
	}
	if err := r.root.Mkdir(to, 0o700); err != nil {
		return err
	}
	for _, name := range names {
		if err := r.copyNode(path.Join(from, name), path.Join(to, name)); err != nil {
			return err
		}
	}
	return nil
}

func (r runner) copyFile(from, to string) error {
	source, err := r.root.OpenFile(from, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer source.Close()
	file, err := r.root.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, source)
	return errors.Join(err, file.Close())
}
