package journal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pkgbuild/internal/base/atomicfile"

	"github.com/google/go-cmp/cmp"
)

const work = "state/work"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRoot(t *testing.T) *os.Root {
	root, err := os.OpenRoot(t.TempDir())
	must(t, err)
	t.Cleanup(func() { root.Close() })
	must(t, root.Mkdir("state", 0o755))
	return root
}

// picture describes everything in a tree, outside the state.
func picture(t *testing.T, tree *Tree, dir string) map[string]string {
	all := map[string]string{}
	for _, base := range tree.Names(dir) {
		name := path.Join(dir, base)
		switch n := tree.Lookup(name); {
		case name == "state":
		case n.Kind == Dir:
			all[name] = fmt.Sprintf("dir %o", n.Attrs.Mode)
			maps.Copy(all, picture(t, tree, name))
		case n.Kind == Symlink:
			all[name] = "link " + tree.Target(n)
		default:
			content, err := tree.Content(n)(t.Context())
			must(t, err)
			text, err := io.ReadAll(content)
			must(t, errors.Join(err, content.Close()))
			all[name] = fmt.Sprintf("file %o %s", n.Attrs.Mode, text)
		}
	}
	return all
}

// scramble makes random changes of every kind, among so few names that they collide.
func scramble(tree *Tree, rng *rand.Rand, changes int) {
	pick := func() string {
		name := "."
		for n := tree.Lookup(name); n != nil && n.Kind == Dir && (name == "." || rng.IntN(3) > 0); n = tree.Lookup(name) {
			name = path.Join(name, []string{"a", "b", "c\xff"}[rng.IntN(3)])
		}
		return name
	}
	for range changes {
		name := pick()
		switch n := tree.Lookup(name); rng.IntN(8) {
		case 0:
			tree.Remove(name)
		case 1:
			tree.Symlink(name, "../a")
		case 2:
			tree.Write(name, WithMode(0o640), 1, Bytes(fmt.Append(nil, rng.IntN(1000))))
		case 3, 4:
			if n != nil {
				moved := tree.Remove(name)
				tree.Put(pick(), moved)
			}
		case 5:
			if n != nil && n.Kind != Symlink {
				tree.SetAttrs(n, WithMode(0o700|rng.Uint32N(0o100)))
			}
		default:
			if n == nil || n.Kind != Dir {
				tree.Mkdir(name, WithMode(0o750))
			}
		}
	}
}

// killAt ends a call before its nth step as a kill would, with nothing tidied up.
func killAt(n int, call func(Options)) (killed bool) {
	defer func() {
		if r := recover(); r != nil && !killed {
			panic(r)
		}
	}()
	call(Options{Work: work, BeforeStep: func() error {
		n--
		if n < 0 {
			killed = true
			panic("killed")
		}
		return nil
	}})
	return false
}

func TestKillAtEveryStep(t *testing.T) { killAtEveryStep(t, 25) }

// No node can be renamed here, as no directory can in a lower layer of a container.
func TestKillAtEveryStepOfMovesByCopying(t *testing.T) {
	rename = func(root *os.Root, from, _ string) error {
		if _, err := root.Lstat(from); err != nil {
			return err
		}
		return syscall.EXDEV
	}
	t.Cleanup(func() { rename = (*os.Root).Rename })
	killAtEveryStep(t, 6)
}

func TestKillAtEveryStepWithTheStateOnAnotherMount(t *testing.T) {
	rename = func(root *os.Root, from, to string) error {
		if strings.HasPrefix(from, "state/") == strings.HasPrefix(to, "state/") {
			return root.Rename(from, to)
		}
		if path.Base(from) != atomicfile.NoSuchName {
			t.Errorf("%s is moved to %s, on another mount", from, to)
		}
		return syscall.EXDEV
	}
	t.Cleanup(func() { rename = (*os.Root).Rename })
	killAtEveryStep(t, 20)
}

func killAtEveryStep(t *testing.T, seeds uint64) {
	kills := 0
	for seed := range seeds {
		root := newRoot(t)
		first := NewTree(root)
		scramble(first, rand.New(rand.NewPCG(seed, 1)), 40)
		must(t, first.Commit(t.Context(), Options{Work: work}))
		before := picture(t, NewTree(root), ".")
		for step := 0; ; step++ {
			tree := NewTree(root)
			scramble(tree, rand.New(rand.NewPCG(seed, 2)), 12)
			want := picture(t, tree, ".")
			killed := killAt(step, func(opts Options) { must(t, tree.Commit(t.Context(), opts)) })
			if killed {
				kills, want = kills+1, before
				for again := 0; killAt(again, func(opts Options) { _, _ = Recover(root, opts) }); {
					again++ // the undoing is killed too, later each time
				}
			}
			if diff := cmp.Diff(want, picture(t, NewTree(root), ".")); diff != "" {
				t.Fatalf("seed %d, step %d, killed %v:\n%s", seed, step, killed, diff)
			}
			if left := NewTree(root).Names("state"); len(left) > 0 {
				t.Fatalf("seed %d, step %d: %v is left", seed, step, left)
			}
			if !killed {
				break
			}
		}
	}
	if kills < 100 {
		t.Errorf("only %d kills were tried", kills)
	}
}

func TestFailureIsUndone(t *testing.T) {
	root, failure := newRoot(t), errors.New("no space")
	must(t, root.WriteFile("old", []byte("old"), 0o644))
	before := picture(t, NewTree(root), ".")
	for fail := -1; fail < 5; fail++ {
		tree, step := NewTree(root), 0
		tree.WriteBytes("old", []byte("new"))
		if fail < 0 {
			tree.Write("bad", WithMode(0o644), 1, func(context.Context) (io.ReadCloser, error) { return nil, failure })
		}
		err := tree.Commit(t.Context(), Options{Work: work, BeforeStep: func() error {
			step++
			if step-1 == fail {
				return failure
			}
			return nil
		}})
		if diff := cmp.Diff(before, picture(t, NewTree(root), ".")); !errors.Is(err, failure) || diff != "" || Pending(root, work) {
			t.Errorf("failing step %d: %v\n%s", fail, err, diff)
		}
	}
}

func TestLinksAreNotFollowed(t *testing.T) {
	root, outside := newRoot(t), t.TempDir()
	must(t, os.WriteFile(filepath.Join(outside, "x"), nil, 0o644))
	must(t, root.Symlink(outside, "out"))
	tree := NewTree(root)
	if tree.Remove("out/x") != nil {
		t.Error("found a file through a link")
	}
	tree.WriteBytes("out/y", nil)
	if err := tree.Commit(t.Context(), Options{Work: work}); err == nil || !strings.Contains(err.Error(), "not a directory") {
		t.Errorf("writing through a link: %v", err)
	}
	if _, err := os.Stat(filepath.Join(outside, "y")); !errors.Is(err, fs.ErrNotExist) {
		t.Error("wrote outside")
	}
}

func TestDamagedJournalIsKept(t *testing.T) {
	root := newRoot(t)
	must(t, root.Mkdir(work, 0o700))
	must(t, root.WriteFile(work+"/journal", []byte("rubbish"), 0o600))
	if _, err := Recover(root, Options{Work: work}); err == nil || !Pending(root, work) {
		t.Errorf("the work folder, which may hold the only copy of a file, must stay: %v", err)
	}
}

// What is on the disk at each wait is what a loss of power may leave, so no two stages may share one.
func TestSyncSeparatesTheStages(t *testing.T) {
	for sync, want := range map[bool][]string{
		false: nil,
		true: {
			"f=old 1=new", "f=old 1=new journal",
			"1=new 2=old journal", "1=new 2=old journal placing",
			"f=new 2=old journal placing", "f=new 2=old placing",
		},
	} {
		root := newRoot(t)
		must(t, root.WriteFile("f", []byte("old"), 0o644))
		tree := NewTree(root)
		tree.WriteBytes("f", []byte("new"))
		var got []string
		must(t, tree.Commit(t.Context(), Options{Work: work, Sync: sync, syncAll: func(string) error {
			var there []string
			for _, name := range []string{"f", work + "/1", work + "/2"} {
				if text, err := root.ReadFile(name); err == nil {
					there = append(there, path.Base(name)+"="+string(text))
				}
			}
			for _, name := range []string{Name, markName} {
				if _, err := root.Lstat(work + "/" + name); err == nil {
					there = append(there, name)
				}
			}
			got = append(got, strings.Join(there, " "))
			return nil
		}}))
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("sync %v:\n%s", sync, diff)
		}
	}
}

func TestAFileMadeMeanwhileIsNotReplaced(t *testing.T) {
	root := newRoot(t)
	tree := NewTree(root)
	tree.WriteBytes("a", []byte("ours"))
	tree.WriteBytes("b", []byte("ours"))
	must(t, root.WriteFile("b", []byte("theirs"), 0o600))

	if err := tree.Commit(t.Context(), Options{Work: work}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Commit = %v, want an error because b exists", err)
	}
	if diff := cmp.Diff(map[string]string{"b": "file 600 theirs"}, picture(t, NewTree(root), ".")); diff != "" {
		t.Error(diff)
	}
}

func TestAJournalOfALaterReleaseIsLeftAlone(t *testing.T) {
	root := newRoot(t)
	opts := Options{Work: work}
	must(t, root.Mkdir(work, 0o700))
	must(t, runner{root, opts}.write(&journal{Format: format + 1}))

	if _, err := Recover(root, opts); err == nil || !strings.Contains(err.Error(), "later release") {
		t.Errorf("Recover = %v, want a refusal", err)
	}
	if !Pending(root, work) {
		t.Error("the journal is gone")
	}
}
