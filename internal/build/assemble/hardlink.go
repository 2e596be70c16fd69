package assemble

import (
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/store/bundle"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// groupHardLinks keeps the first name of each inode as the file, and links the others to it. A
// name that a manifest or block declares as a file stays one.
func (j *job) groupHardLinks() {
	type inode struct {
		device, number uint64
		archive        io.ReaderAt
	}
	var shared []*manifest.Action
	for _, a := range j.actions {
		if n := j.notes[a]; a.Type == manifest.File && n.shared && !j.unlinked[a.Key()] {
			shared = append(shared, a)
		}
	}
	slices.SortStableFunc(shared, func(a, b *manifest.Action) int { return strings.Compare(a.Key(), b.Key()) })
	first := map[inode]*manifest.Action{}
	for _, a := range shared {
		n := j.notes[a]
		id := inode{n.file.Stamp.Device, n.file.Stamp.Inode, n.file.Data}
		file := first[id]
		if file == nil {
			first[id], n.isTarget = a, true
		} else if n.scanned {
			a.Type, a.Payload, n.linkedTo = manifest.Hardlink, "", file
			a.DeleteFunc(func(name string) bool { return slices.Contains([]string{"owner", "group", "mode", "preserve"}, name) })
			a.Set("target", bundle.LinkTarget(a.Key(), file.Key()))
		}
	}
}

// orphansHardLinks reports whether a transform dropped the file of a group of hard links. If so
// the next attempt will choose another name for it.
func (j *job) orphansHardLinks(dropped []mogrify.Dropped) bool {
	again := false
	for _, d := range dropped {
		if n := j.notes[d.Action]; n != nil && n.isTarget {
			j.unlinked[n.path], again = true, true
		}
	}
	return again
}

// retargetHardLinks follows the moves that transforms made, unless one set the target itself.
func (j *job) retargetHardLinks(m *manifest.Manifest) {
	for a := range m.OfType(manifest.Hardlink) {
		if target, _ := a.Lookup("target"); j.notes[a] != nil && j.notes[a].linkedTo != nil && target.By == nil {
			a.Set("target", bundle.LinkTarget(a.Key(), j.notes[a].linkedTo.Key()))
		}
	}
}
