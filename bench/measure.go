package main

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"time"
)

type bench struct {
	options
	dir string // the working directory of every command
}

// workload is one job, done by pkgbuild and then by its baselines.
type workload struct {
	name       string
	setup      []func() error
	contenders []contender
}

// contender is one way to do a workload. Its commands are for the shell, and may make "$OUT".
type contender struct {
	tool    string
	needs   string // a program without which it is left out
	before  string // not timed
	command string
	once    bool                          // too slow to repeat
	stored  string                        // a glob, within $OUT, of what counts as its output
	timed   func() (time.Duration, error) // in place of command
}

type result struct {
	tool           string
	time           time.Duration
	memory, output int64
}

func (b *bench) compile() error {
	cmd := exec.Command("go", "build", "-o", filepath.Join(b.dir, "bin")+"/", "./cmd/pkgbuild", "./bench/floor")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

func (b *bench) command(script string, env ...string) *exec.Cmd {
	cmd := exec.Command("bash", "-ec", script)
	cmd.Dir = b.dir
	cmd.Env = append(os.Environ(), "PATH="+b.dir+"/bin:"+os.Getenv("PATH"), "PKGBUILD_CACHE="+b.dir+"/cache")
	cmd.Env = append(cmd.Env, env...)
	return cmd
}

// shell runs a script, and returns the peak memory of its largest process.
func (b *bench) shell(script string, env ...string) (int64, error) {
	cmd := b.command(script, env...)
	if output, err := cmd.CombinedOutput(); err != nil {
		return 0, fmt.Errorf("%s: %w\n%s", script, err, output)
	}
	peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	return peak, nil
}

// measure takes turns among the contenders, so that a change in the machine's load affects all alike.
// Another goes first in each round, since a run pays for some of what the one before it left behind.
func (b *bench) measure(w workload) ([]result, error) {
	for _, step := range w.setup {
		if err := step(); err != nil {
			return nil, err
		}
	}
	contenders := slices.DeleteFunc(w.contenders, func(c contender) bool {
		_, err := exec.LookPath(c.needs)
		return c.needs != "" && err != nil
	})
	samples := make([][]result, len(contenders))
	for round := range b.runs {
		for turn := range contenders {
			i := (round + turn) % len(contenders)
			c := contenders[i]
			if round > 0 && c.once {
				continue
			}
			r, err := b.sample(c)
			if err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], r)
		}
	}
	var medians []result
	for _, all := range samples {
		slices.SortFunc(all, func(a, b result) int { return cmp.Compare(a.time, b.time) })
		median := all[len(all)/2]
		median.memory = slices.MaxFunc(all, func(a, b result) int { return cmp.Compare(a.memory, b.memory) }).memory
		medians = append(medians, median)
	}
	return medians, nil
}

// sample leaves its output in place until the end: ext4 is slow to reuse inodes that were just
// freed, which would be charged to the next contender.
func (b *bench) sample(c contender) (r result, err error) {
	parent, err := os.MkdirTemp(b.dir, "run")
	if err != nil {
		return r, err
	}
	out := filepath.Join(parent, "out")
	if _, err := b.shell(c.before+"\nsync", "OUT="+out); err != nil {
		return r, err
	}
	r.tool = c.tool
	if c.timed != nil {
		r.time, err = c.timed()
		return r, err
	}
	started := time.Now()
	r.memory, err = b.shell(c.command, "OUT="+out)
	r.time = time.Since(started)
	if c.stored != "" {
		r.output = sizeOf(filepath.Join(out, c.stored))
	}
	return r, err
}

func sizeOf(glob string) (total int64) {
	matches, _ := filepath.Glob(glob)
	for _, root := range matches {
		_ = filepath.WalkDir(root, func(_ string, d fs.DirEntry, err error) error {
			if err == nil && !d.IsDir() {
				if info, err := d.Info(); err == nil {
					total += info.Size()
				}
			}
			return err
		})
	}
	return total
}
