package journal

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// unowned is the UID or GID that leaves the owner to the system.
const unowned = -1

// Attrs are the settable properties of a file or directory.
type Attrs struct {
	Mode    uint32 // the low twelve bits, as chmod takes them
	UID     int
	GID     int
	ModTime time.Time // zero leaves it to the system
}

// WithMode returns attributes that fix nothing but the mode.
func WithMode(mode uint32) Attrs { return Attrs{Mode: mode, UID: unowned, GID: unowned} }

func attrsOf(info fs.FileInfo) Attrs {
	stat := info.Sys().(*syscall.Stat_t)
	return Attrs{Mode: uint32(stat.Mode & 0o7777), UID: int(stat.Uid), GID: int(stat.Gid), ModTime: info.ModTime()} //nolint:unconvert // 16 bits on darwin
}

// applyTo sets the owner first, because that clears the set-id bits.
func (a Attrs) applyTo(f *os.File) error {
	if a.UID != unowned || a.GID != unowned {
		if err := unlessForbidden(f.Chown(a.UID, a.GID)); err != nil {
			return err
		}
	}
	return f.Chmod(a.fileMode())
}

// unlessForbidden passes over a chown that the user, or the user namespace, may not make.
func unlessForbidden(err error) error {
	if errors.Is(err, syscall.EPERM) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}

func (a Attrs) fileMode() fs.FileMode {
	mode := fs.FileMode(a.Mode & 0o777)
	for i, bit := range [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid} {
		if a.Mode&(0o1000<<i) != 0 {
			mode |= bit
		}
	}
	return mode
}

// matches reports whether actual has every attribute that a specifies.
func (a Attrs) matches(actual Attrs) bool {
	return a.Mode == actual.Mode && (a.UID == unowned || a.UID == actual.UID) &&
		(a.GID == unowned || a.GID == actual.GID) && (a.ModTime.IsZero() || a.ModTime.Equal(actual.ModTime))
}
