package filelock

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"pkgbuild/internal/base/notice"
)

const (
	longestPause = 25 * time.Millisecond
	// patience is how long a wait may last before the user is told of it.
	patience = time.Second
)

// busyError is [ErrBusy] with a description of who holds the lock.
type busyError struct{ holder string }

func (e busyError) Error() string { return e.holder + " holds the lock" }

func (busyError) Is(target error) bool { return target == ErrBusy }

// retry calls try until the lock is no longer busy. It polls, because a wait in the kernel could not
// be cancelled.
func retry(ctx context.Context, path string, try func() error) error {
	started := time.Now()
	announced := false
	for pause := time.Millisecond; ; pause = min(2*pause, longestPause) {
		err := try()
		if !errors.Is(err, ErrBusy) {
			return err
		}
		if busy, ok := errors.AsType[busyError](err); ok && !announced && time.Since(started) > patience {
			notice.Sayf(ctx, "waiting for %s, which holds the lock %s", busy.holder, path)
			announced = true
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// Await waits as [Acquire] does, but does not take the lock, and needs no right to write.
func Await(ctx context.Context, path string) error {
	return retry(ctx, path, func() error { return probe(path) })
}

// probe returns an error if the lock is known to be held.
func probe(path string) error {
	id, err := reserve(path)
	if errors.Is(err, ErrBusy) {
		return err
	}
	if err != nil {
		return nil // Without its folder there is no lock.
	}
	defer held.Delete(id)
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil // Nobody has made the file, or there is no way to tell.
	}
	defer file.Close()
	if _, locked := lockingProcess(file); locked {
		return busyError{holderOf(file)}
	}
	return nil
}

// lockingProcess asks the system. The number is 0 or less for a process on another host, or in
// another container.
func lockingProcess(file *os.File) (pid int, locked bool) {
	query := unix.Flock_t{Type: unix.F_RDLCK}
	err := unix.FcntlFlock(file.Fd(), unix.F_GETLK, &query)
	return int(query.Pid), err == nil && query.Type != unix.F_UNLCK
}

// note returns what pkg5 writes in a lock file: the process, the host and the time, one to a line.
func note() string {
	host, _ := os.Hostname()
	return fmt.Sprintf("%d\n%s\n%s\n\n", os.Getpid(), host, time.Now().UTC().Format("20060102T150405Z"))
}

// holderOf describes the holder of a lock by its note or, without one, by what the system says.
func holderOf(file *os.File) string {
	var pid int
	var host string
	if n, _ := fmt.Fscanf(io.NewSectionReader(file, 0, 512), "%d\n%s\n", &pid, &host); n == 2 {
		return fmt.Sprintf("process %d on %s", pid, host)
	}
	if pid, locked := lockingProcess(file); locked && pid > 0 {
		return fmt.Sprintf("process %d", pid)
	}
	return "another program"
}
