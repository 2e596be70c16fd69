// Package inherit keeps a folder usable by those it belongs to when somebody else writes in it. What root
// makes there goes to the folder's owner, and a group that shares the folder may go on writing.
package inherit

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Rights are what a folder passes on.
type Rights struct {
	chown      bool
	uid, gid   int
	groupWrite bool
}

// From returns the rights of a folder. One that cannot be looked at passes on nothing.
func From(dir string) Rights {
	info, err := os.Stat(dir)
	if err != nil {
		return Rights{}
	}
	stat := info.Sys().(*syscall.Stat_t)
	const shared = fs.ModeSetgid | 0o020
	return Rights{chown: stat.Uid != 0 && os.Geteuid() == 0, uid: int(stat.Uid), gid: int(stat.Gid), groupWrite: info.Mode()&shared == shared}
}

// Apply passes the rights on to an open file or folder that this user has made. It does what it may, since
// some file systems have no owners.
func (r Rights) Apply(file *os.File) {
	if !r.any() {
		return
	}
	info, err := file.Stat()
	if err != nil {
		return
	}
	// A file with another name was not made here, and must not be given away.
	if stat := info.Sys().(*syscall.Stat_t); int(stat.Uid) != os.Geteuid() || !info.IsDir() && stat.Nlink != 1 {
		return
	}
	if r.chown {
		_ = file.Chown(r.uid, r.gid)
	}
	if r.groupWrite {
		mode := info.Mode() | 0o020
		if info.IsDir() {
			mode |= fs.ModeSetgid
		}
		_ = file.Chown(-1, r.gid)
		_ = file.Chmod(mode)
	}
}

// ApplyToTree is [Rights.Apply] for a path and all below it. It follows no symbolic link.
func (r Rights) ApplyToTree(path string) {
	if !r.any() {
		return
	}
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return
	}
	defer file.Close()
	// The folder comes last, so that its new owner cannot change what is being walked.
	names, _ := file.Readdirnames(-1)
	for _, name := range names {
		r.ApplyToTree(filepath.Join(path, name))
	}
	r.Apply(file)
}

func (r Rights) any() bool { return r.chown || r.groupWrite }
