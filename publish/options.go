package publish

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/payload"
)

// Options adjust a build. The zero value builds every package into the declared outputs.
type Options struct {
	// Repositories and Archives, if there are any, replace the declared outputs.
	Repositories, Archives []string
	SBOM, Checksum         bool // write these beside every archive

	Packages []string // name globs; none means those that the project has selected, or else all
	Shard    Shard

	DryRun    bool // write nothing, and report what would change
	Review    bool // report what changes in a real build too
	Immutable bool // other content under a published version is an error
	Locked    bool // fail rather than change the lock file
	Upgrade   bool // resolve against the sources afresh
	Verify    bool // install from each output first, and publish nothing if that fails
	NoSign    bool // ignore the signing block
	Keep      int  // if set, how many timestamps of each built version a repository keeps

	Time        time.Time // of the packages and catalogs; zero means now
	Compression Compression
	Jobs        int    // 0 uses every core
	CacheDir    string // "" reads every file, and every stored payload that is reused

	Getenv   func(string) string     // for credentials; nil means os.Getenv
	Progress func(done, total int64) // bytes of payload; called from many goroutines
}

// maxJobs bounds memory: each job holds a few MiB.
const maxJobs = 1024

// Validate says what is wrong with the options, in the terms of the command's flags. [Build] calls it.
func (o Options) Validate() error {
	switch {
	case o.Jobs < 0 || o.Jobs > maxJobs:
		return fmt.Errorf("--jobs must be from 1 to %d", maxJobs)
	case o.Keep < 0:
		return errors.New("--keep must be at least 1")
	case o.Locked && o.Upgrade:
		return errors.New("--locked forbids what --upgrade does: give one of them")
	}
	if !o.Shard.isWhole() {
		if err := o.Shard.check(); err != nil {
			return err
		}
	}
	_, err := o.Compression.level()
	return err
}

// Compression trades time for size. The zero value is [Default].
type Compression string

// The levels of compression.
const (
	Fast    Compression = "fast"
	Default Compression = "default"
	Best    Compression = "best"
)

// UnmarshalText accepts the name of a level.
func (c *Compression) UnmarshalText(text []byte) error {
	*c = Compression(text)
	_, err := c.level()
	return err
}

// MarshalText returns the name of the level.
func (c Compression) MarshalText() ([]byte, error) { return []byte(c), nil }

func (c Compression) level() (payload.Level, error) {
	switch c {
	case Fast:
		return payload.Fast, nil
	case Best:
		return payload.Best, nil
	case Default, "":
		return payload.Default, nil
	}
	return 0, fmt.Errorf("unknown compression %q: choose fast, default or best", string(c))
}

// Shard is one of Count parts of a project, counted from 1. The zero value is the whole. A shard
// leaves out the incorporations and the declared archives, which need every part to be finished.
type Shard struct{ Index, Count int }

// UnmarshalText accepts "I/N".
func (s *Shard) UnmarshalText(text []byte) error {
	index, count, _ := strings.Cut(string(text), "/")
	s.Index, _ = strconv.Atoi(index)
	s.Count, _ = strconv.Atoi(count)
	return s.check()
}

// MarshalText returns "I/N", or nothing for the whole.
func (s Shard) MarshalText() ([]byte, error) {
	if s.isWhole() {
		return nil, nil
	}
	return fmt.Appendf(nil, "%d/%d", s.Index, s.Count), nil
}

func (s Shard) isWhole() bool { return s == Shard{} }

func (s Shard) check() error {
	if s.Index < 1 || s.Index > s.Count {
		return errors.New("a shard is I/N, with I from 1 to N")
	}
	return nil
}

// has goes by the name alone, so that adding a package moves no other.
func (s Shard) has(d build.Declaration) bool {
	if s.isWhole() {
		return true
	}
	sum := sha256.Sum256([]byte(d.Name))
	return d.Recipe != nil && binary.BigEndian.Uint64(sum[:])%uint64(s.Count) == uint64(s.Index-1)
}

// outputFiles returns what the build writes in place of the declared outputs.
func (o Options) outputFiles() []string {
	return plan.OutputFiles(o.Repositories, o.Archives)
}
