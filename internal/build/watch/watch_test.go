package watch

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// fixture is a watcher that follows one tree, which starts with one file.
type fixture struct {
	*Watcher
	t       *testing.T
	tree    string
	notices []string
}

func newFixture(t *testing.T, create func(Options) *Watcher) *fixture {
	f := &fixture{t: t, tree: t.TempDir()}
	f.write("first")
	f.Watcher = create(Options{
		Settle: 5 * time.Millisecond,
		Grace:  10 * time.Millisecond,
		Notice: func(message string) { f.notices = append(f.notices, message) },
	})
	t.Cleanup(f.Close)
	f.follow(Inputs{Trees: []string{f.tree}})
	return f
}

// follow sets the inputs, and takes all that is in them as already seen.
func (f *fixture) follow(inputs Inputs) {
	f.Follow(f.t.Context(), inputs, time.Now().Add(time.Hour))
}

func (f *fixture) write(name string) {
	path := filepath.Join(f.tree, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		f.t.Error(err)
	}
	if err := os.WriteFile(path, []byte(name), 0o644); err != nil {
		f.t.Error(err)
	}
}

// expectSeen waits until the watcher has reported a state of the tree that has the named file.
func (f *fixture) expectSeen(name string) {
	f.t.Helper()
	ctx, cancel := context.WithTimeout(f.t.Context(), time.Minute)
	defer cancel()
	for {
		onlyMinor, err := f.Wait(ctx)
		if err != nil || onlyMinor {
			f.t.Fatalf("waiting for %s: only minor %v, error %v", name, onlyMinor, err)
		}
		for _, e := range f.TakeListings().Trees[f.tree] {
			if e.Path == name {
				return
			}
		}
	}
}

// expectPolling checks that the user was told once why events are not used, and that changes are
// seen all the same, both by Stale and during a Wait.
func (f *fixture) expectPolling(reason string) {
	f.t.Helper()
	f.write("second")
	if !f.Stale(f.t.Context()) {
		f.t.Error("a new file does not make the inputs stale")
	}
	f.expectSeen("second")

	later := time.AfterFunc(50*time.Millisecond, func() { f.write("new/folder/third") })
	defer later.Stop()
	f.expectSeen("new/folder/third")

	if f.events != nil {
		f.t.Error("the watcher still relies on events")
	}
	if len(f.notices) != 1 || !strings.HasPrefix(f.notices[0], "polling for changes: "+reason) {
		f.t.Errorf("the notices are %q, want one that gives the reason %q", f.notices, reason)
	}
}

func TestPollsWhenEventsAreUnavailable(t *testing.T) {
	withoutDescriptors := func(opts Options) *Watcher {
		var limit syscall.Rlimit
		if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
			t.Fatal(err)
		}
		none := limit
		none.Cur = 0
		if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &none); err != nil {
			t.Skipf("cannot lower the limit on open files: %v", err)
		}
		w := New(opts)
		if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
			t.Fatal(err)
		}
		return w
	}
	newFixture(t, withoutDescriptors).expectPolling("file events are unavailable")
}

func TestPollsOnceAFolderCannotBeWatched(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the test relies on inotify refusing a loop of links")
	}
	f := newFixture(t, New)
	if f.events == nil {
		t.Skipf("events do not work here: %q", f.notices)
	}
	loop := filepath.Join(t.TempDir(), "loop")
	if err := os.Symlink(loop, loop); err != nil {
		t.Fatal(err)
	}

	f.write("meanwhile") // Its event is lost when the watcher changes over.
	f.follow(Inputs{Trees: []string{f.tree}, Files: []string{filepath.Join(loop, "recipe")}})
	f.expectSeen("meanwhile")
	f.expectPolling("cannot watch " + loop)
}

func TestPollingReportsNothingWithoutAChange(t *testing.T) {
	f := newFixture(t, func(opts Options) *Watcher {
		opts.Poll = true
		return New(opts)
	})
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := f.Wait(ctx); err == nil {
		t.Error("Wait reported a change")
	}
	if f.notices != nil {
		t.Errorf("polling was asked for, and yet there are the notices %q", f.notices)
	}
}

// A build may learn of an input only by reading it, and the file may change before it is followed.
func TestANewInputIsStaleIfWrittenSinceItWasRead(t *testing.T) {
	for name, test := range map[string]struct {
		readAt time.Duration // from now
		stale  bool
	}{
		"read before it was written": {-time.Hour, true},
		"read after it was written":  {time.Hour, false},
	} {
		f := newFixture(t, New)
		include := filepath.Join(t.TempDir(), "include")
		if err := os.WriteFile(include, nil, 0o644); err != nil {
			t.Fatal(err)
		}
		f.Follow(t.Context(), Inputs{Trees: []string{f.tree}, Files: []string{include}}, time.Now().Add(test.readAt))
		if got := f.Stale(t.Context()); got != test.stale {
			t.Errorf("%s: Stale = %v", name, got)
		}
	}
}

// What is put in a folder between listing and watching it raises no event, so only a snapshot that
// was begun after the watch can be relied on.
func TestANewFolderIsListedAgainOnceItIsWatched(t *testing.T) {
	f := newFixture(t, New)
	if f.events == nil {
		t.Skipf("events do not work here: %q", f.notices)
	}
	f.write("new/file")
	if f.look(t.Context()).watched.IsZero() {
		t.Error("the snapshot is from before the new folder was watched")
	}
	if !f.look(t.Context()).watched.IsZero() {
		t.Error("the tree was listed twice, although no folder is new")
	}
}
