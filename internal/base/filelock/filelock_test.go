package filelock

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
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
