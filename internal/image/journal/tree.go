// Package journal changes a directory tree as a whole or not at all.
//
// A [Tree] mirrors a folder, and records changes in memory. [Tree.Commit] builds all that is
// new in a work folder, writes a journal, and swaps old for new by renaming. A failure is undone at
// once, and after a kill [Recover] undoes it. No path is ever followed through a symbolic link, and
// the disk is reached only through an [os.Root].
package journal

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"syscall"
)

// Kind is the type of a node.
type Kind string

// The kinds, named as messages name them.
const (
	File    Kind = "file"
	Dir     Kind = "directory"
	Symlink Kind = "symbolic link"
	Special Kind = "special file"
)

// Content opens the bytes of a new file. It may be called from any goroutine.
type Content func(ctx context.Context) (io.ReadCloser, error)

// Bytes is content that is already in memory.
func Bytes(data []byte) Content {
	return func(context.Context) (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }
}

// Node is something at a path: on the disk now, or still to be made.
type Node struct {
	Kind  Kind
	Attrs Attrs // read only; see [Tree.SetAttrs]
	Size  int64

	disk     fs.FileInfo // nil if the node is new
	origin   string      // where its bytes are: the original path, or the place in the work folder
	children map[string]*Node
	isMount  bool // known once the children are
	content  Content
	target   string // of a new symbolic link
	linked   *Node  // the file that a new hard link shares
}

// IsNew reports whether the node is still to be made.
func (n *Node) IsNew() bool { return n.disk == nil }

// SameFile reports whether two nodes are, or will be, hard links to one file.
func (n *Node) SameFile(other *Node) bool {
	n = cmp.Or(n.linked, n)
	other = cmp.Or(other.linked, other)
	return n == other || !n.IsNew() && !other.IsNew() && os.SameFile(n.disk, other.disk)
}

// Tree is a folder with pending changes. Paths are clean, relative and slash-separated. A failure
// to read the disk makes the path look absent and is kept for [Tree.Err], which Commit checks.
type Tree struct {
	root         *os.Root
	top          *Node
	detached     []*Node // nodes of the disk that were taken from their places
	attrsChanged []*Node // nodes of the disk whose attributes were set
	err          error

	// last is the directory that was read last. Its finalizer closes it.
	last     *os.Root
	lastName string
}

// NewTree returns a tree without changes. It reads each directory when it is first looked into.
func NewTree(root *os.Root) *Tree {
	t := &Tree{root: root, top: &Node{Kind: Dir, children: map[string]*Node{}}}
	if info, err := root.Stat("."); err != nil {
		t.err = err
	} else {
		t.top = diskNode(".", info)
	}
	return t
}

// Err returns the first failure to read the disk, or the first impossible change.
func (t *Tree) Err() error { return t.err }

func diskNode(name string, info fs.FileInfo) *Node {
	kind := Special
	switch {
	case info.Mode().IsRegular():
		kind = File
	case info.IsDir():
		kind = Dir
	case info.Mode()&fs.ModeSymlink != 0:
		kind = Symlink
	}
	return &Node{Kind: kind, Attrs: attrsOf(info), Size: info.Size(), disk: info, origin: name}
}

func (t *Tree) childrenOf(n *Node) map[string]*Node {
	if n == nil || n.Kind != Dir {
		return nil
	}
	if n.children == nil {
		n.children = map[string]*Node{}
		dir, err := t.openDir(n)
		if err == nil {
			var infos []fs.FileInfo
			infos, err = dir.Readdir(-1)
			for _, info := range infos {
				n.children[info.Name()] = diskNode(path.Join(n.origin, info.Name()), info)
			}
			dir.Close()
		}
		t.err = cmp.Or(t.err, err)
	}
	return n.children
}

// openDir starts from the last directory if that is the parent. From the root, each level costs a call to the
// system, so going down a deep tree would take time by the square of its depth.
func (t *Tree) openDir(n *Node) (*os.File, error) {
	from, rest := t.root, n.origin
	if t.last != nil && t.lastName == path.Dir(n.origin) {
		from, rest = t.last, path.Base(n.origin)
	}
	n.isMount = isMountPoint(from, rest)
	dir, err := from.OpenRoot(rest)
	if err != nil {
		return nil, err
	}
	if t.last != nil {
		t.last.Close()
	}
	t.last = dir
	t.lastName = n.origin
	return dir.Open(".")
}

// Lookup returns what is at a path, or nil. Nothing lies beneath a symbolic link.
func (t *Tree) Lookup(name string) *Node {
	n := t.top
	if name == "." {
		return n
	}
	for part := range strings.SplitSeq(name, "/") {
		n = t.childrenOf(n)[part]
		if n == nil {
			return nil
		}
	}
	return n
}

// Names returns the entries of a directory, sorted.
func (t *Tree) Names(dir string) []string {
	return slices.Sorted(maps.Keys(t.childrenOf(t.Lookup(dir))))
}

// Target returns where a symbolic link points.
func (t *Tree) Target(n *Node) string {
	if n.IsNew() {
		return n.target
	}
	target, err := t.root.Readlink(n.origin)
	t.err = cmp.Or(t.err, err)
	return target
}

// Content returns the bytes of a file, even one that has since been removed from the tree.
func (t *Tree) Content(n *Node) Content {
	n = cmp.Or(n.linked, n)
	if n.IsNew() {
		return n.content
	}
	return func(context.Context) (io.ReadCloser, error) {
		return t.root.OpenFile(n.origin, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	}
}

// Remove takes away whatever is at a path, with all beneath it, and returns it.
func (t *Tree) Remove(name string) *Node {
	siblings := t.childrenOf(t.Lookup(path.Dir(name)))
	n := siblings[path.Base(name)]
	if n != nil {
		delete(siblings, path.Base(name))
		if !n.IsNew() {
			t.detached = append(t.detached, n)
		}
	}
	return n
}

// Put replaces whatever is at a path by a node that Remove returned. The parent must exist.
func (t *Tree) Put(name string, n *Node) *Node {
	siblings := t.childrenOf(t.Lookup(path.Dir(name)))
	if siblings == nil {
		t.err = cmp.Or(t.err, fmt.Errorf("cannot create %s: %s is not a directory", name, path.Dir(name)))
		return n
	}
	if siblings[path.Base(name)] != nil {
		t.Remove(name)
	}
	siblings[path.Base(name)] = n
	return n
}

// Mkdir puts an empty directory at a path. Its attributes must let this process fill it.
func (t *Tree) Mkdir(name string, attrs Attrs) *Node {
	return t.Put(name, &Node{Kind: Dir, Attrs: attrs, children: map[string]*Node{}})
}

// MkdirAll makes the directories of a path that are missing, with mode 0755.
func (t *Tree) MkdirAll(name string) {
	if t.Lookup(name) == nil {
		t.MkdirAll(path.Dir(name))
		t.Mkdir(name, WithMode(0o755))
	}
}

// Write puts a file at a path. The size only guides the order of the work.
func (t *Tree) Write(name string, attrs Attrs, size int64, content Content) *Node {
	return t.Put(name, &Node{Kind: File, Attrs: attrs, Size: size, content: content})
}

// WriteBytes puts a file of mode 0644 at a path, with the directories that it needs.
func (t *Tree) WriteBytes(name string, data []byte) {
	t.MkdirAll(path.Dir(name))
	t.Write(name, WithMode(0o644), int64(len(data)), Bytes(data))
}

// Symlink puts a symbolic link at a path.
func (t *Tree) Symlink(name, target string) { t.Put(name, &Node{Kind: Symlink, target: target}) }

// Link puts a hard link to a file at a path. The file must stay somewhere in the tree.
func (t *Tree) Link(name string, file *Node) {
	t.Put(name, &Node{Kind: File, Attrs: file.Attrs, Size: file.Size, linked: cmp.Or(file.linked, file)})
}

// SetAttrs changes the attributes of a file or directory.
func (t *Tree) SetAttrs(n *Node, attrs Attrs) {
	n.Attrs = attrs
	if !n.IsNew() {
		t.attrsChanged = append(t.attrsChanged, n)
	}
}
