package journal

import (
	"errors"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"

	"pkgbuild/internal/base/atomicfile"
)

// A rename stays within one mount. So each other mount that a commit reaches gets a work folder of its
// own, at its top, and the main work folder has a list of those.
const (
	otherWorkName = ".pkgbuild-operation"
	otherWorkList = "elsewhere"
)

// rename is replaced by tests, which cannot mount anything.
var rename = (*os.Root).Rename

// sameMount reports whether nodes can be renamed from one directory of the disk to another.
func sameMount(root *os.Root, a, b string) bool {
	err := rename(root, path.Join(a, atomicfile.NoSuchName), path.Join(b, atomicfile.NoSuchName))
	if errors.Is(err, syscall.EXDEV) {
		return false
	}
	infoA, errA := root.Stat(a)
	infoB, errB := root.Stat(b)
	return errA != nil || errB != nil || infoA.Sys().(*syscall.Stat_t).Dev == infoB.Sys().(*syscall.Stat_t).Dev
}

func isMountPoint(root *os.Root, dir string) bool { return !sameMount(root, dir, path.Dir(dir)) }

// HoldsMount reports whether a directory cannot be removed, because it is a mount point or leads to one.
// It looks only as deep as the tree has been read.
func (t *Tree) HoldsMount(name string) bool {
	n := t.Lookup(name)
	t.childrenOf(n)
	return n != nil && t.holdsMount(n)
}

func (t *Tree) holdsMount(n *Node) bool {
	if n.Kind != Dir || n.IsNew() {
		return false
	}
	for _, child := range n.children {
		if t.holdsMount(child) {
			return true
		}
	}
	if n.children != nil {
		return n.isMount
	}
	return isMountPoint(t.root, n.origin)
}

// workFor returns the work folder that is on the same mount as a directory of the disk.
func (s *staging) workFor(dir string) string {
	if work, known := s.workOf[dir]; known {
		return work
	}
	var work string
	switch {
	case sameMount(s.tree.root, dir, s.work):
		work = s.work
	case dir == "." || isMountPoint(s.tree.root, dir):
		work = path.Join(dir, otherWorkName)
		s.otherWork = append(s.otherWork, work)
	default:
		work = s.workFor(path.Dir(dir))
	}
	s.workOf[dir] = work
	return work
}

// makeOtherWork lists the folders first, so that they are found after a kill.
func (r runner) makeOtherWork(folders []string) error {
	if len(folders) == 0 {
		return nil
	}
	if err := r.root.WriteFile(path.Join(r.Work, otherWorkList), []byte(strings.Join(folders, "\x00")), 0o600); err != nil {
		return err
	}
	for _, folder := range folders {
		if err := r.root.Mkdir(folder, 0o700); err != nil {
			return err
		}
	}
	return nil
}

// otherWork returns the work folders on other mounts.
func (r runner) otherWork() []string {
	list, _ := r.root.ReadFile(path.Join(r.Work, otherWorkList)) // most commits have none
	return slices.DeleteFunc(strings.Split(string(list), "\x00"), func(folder string) bool { return path.Base(folder) != otherWorkName })
}

// clearWork removes all the work folders, the one with the list last.
func (r runner) clearWork() error {
	for _, folder := range r.otherWork() {
		if err := r.root.RemoveAll(folder); err != nil {
			return err
		}
	}
	return r.root.RemoveAll(r.Work)
}
