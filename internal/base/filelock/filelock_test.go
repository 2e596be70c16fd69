package filelock

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"pkgbuild/internal/base/notice"
)

func TestKeepsOutGoroutinesAndProcesses(t *testing.T) {
	if path := os.Getenv("TEST_LOCK"); path != "" {
		if _, err := Try(path); errors.Is(err, ErrBusy) {
			os.Exit(7)
		}
		return
	}
	path := filepath.Join(t.TempDir(), "lock")
	busyElsewhere := func() bool {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "TEST_LOCK="+path, "GORACE=atexit_sleep_ms=0")
		return child.Run() != nil && child.ProcessState.ExitCode() == 7
	}
	lock, err := Acquire(t.Context(), path)
	if err != nil {
		t.Fatal(err)
	}
	// This attempt must not release the lock by closing a descriptor of its own.
	if _, err := Try(filepath.Dir(path) + "/./lock"); !errors.Is(err, ErrBusy) {
		t.Errorf("in this process: got %v, want ErrBusy", err)
	}
	if !busyElsewhere() {
		t.Error("another process got the lock")
	}
	lock.Release()
	if info, err := os.Stat(path); err != nil || info.Size() != 0 || busyElsewhere() {
		t.Errorf("after Release: %v, %v", info, err)
	}
}

func TestALongWaitSaysForWhom(t *testing.T) {
	if path := os.Getenv("TEST_LOCK"); path != "" {
		if _, err := Try(path); err == nil {
			fmt.Println("locked")
			_, _ = io.ReadAll(os.Stdin)
		}
		return
	}
	path := filepath.Join(t.TempDir(), "lock")
	holder := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	holder.Env = append(os.Environ(), "TEST_LOCK="+path, "GORACE=atexit_sleep_ms=0")
	release, _ := holder.StdinPipe()
	locked, _ := holder.StdoutPipe()
	if err := holder.Start(); err != nil {
		t.Fatal(err)
	}
	if _, err := locked.Read(make([]byte, 1)); err != nil || probe(path) == nil {
		t.Fatalf("the other process has no lock: %v", err)
	}
	var said string
	ctx := notice.WithListener(t.Context(), func(message string) {
		said = message
		_ = release.Close()
	})
	if err := errors.Join(Await(ctx, path), holder.Wait()); err != nil || probe(path) != nil {
		t.Fatalf("the lock is still held: %v", err)
	}
	if !strings.HasPrefix(said, fmt.Sprintf("waiting for process %d on ", holder.Process.Pid)) || !strings.HasSuffix(said, path) {
		t.Errorf("it said %q", said)
	}
}
