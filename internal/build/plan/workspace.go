// Package plan works out the final manifests of a project.
//
// Each stage takes the value that the one before it returned:
//
//	Declare ─▶ Assemble ─▶ Complete ─▶ Store
//	       └─▶ OrderIncorporations ─▶ Incorporate
//
// A build calls them itself, since it has payloads to store and timestamps to give in between.
// [Evaluate] calls them all, and writes nothing but the cache.
package plan

import (
	"cmp"
	"context"
	"sync"

	"pkgbuild/diag"
	"pkgbuild/internal/build/assemble"
	"pkgbuild/internal/build/autodepend"
	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/payload"
	"pkgbuild/lang"
)

// Options say how a project's inputs are read.
type Options struct {
	Ignore    []string // more paths that belong to no package, beyond [OwnFiles]
	Watching  bool     // leave out the temporary files of editors
	Listed    bundle.Listings
	CacheDir  string // "" for none
	Payloads  payload.Options
	Progress  func(done, total int64)
	AllChecks bool // also those that matter only in a distribution
	Locked    bool
	Upgrade   bool
	Getenv    func(string) string
}

// Ignored returns what is left out of every tree.
func (o Options) Ignored(project *lang.Project) bundle.Ignored {
	ignored := bundle.Ignore(append(OwnFiles(project, o.CacheDir), o.Ignore...)...)
	ignored.EditorFiles = o.Watching
	return ignored
}

// Workspace is what the stages read from: the trees, the cache, the platform and the sources.
type Workspace struct {
	Project  *lang.Project
	Platform *platform.Facts
	Sources  *autodepend.Sources

	opts       Options
	assembler  *assemble.Assembler
	cache      func() *cache.Cache
	background sync.WaitGroup
}

// Open reads the platform's facts and the lock file. The caller closes the workspace.
func Open(ctx context.Context, project *lang.Project, opts Options) (*Workspace, error) {
	withDefaults := *project
	withDefaults.Platform = cmp.Or(project.Platform, lang.Illumos)
	w := &Workspace{Project: &withDefaults, opts: opts}
	var err error
	w.Platform, err = platform.Load(string(w.Project.Platform))
	if err != nil {
		return nil, err
	}
	w.Sources, err = autodepend.OpenSources(ctx, w.Project, autodepend.SourceOptions{
		CacheDir: opts.CacheDir, Locked: opts.Locked, Upgrade: opts.Upgrade, Getenv: opts.Getenv,
	})
	if err != nil {
		return nil, err
	}
	w.assembler = assemble.New(w.Project, w.Platform, opts.Ignored(project), opts.Listed)

	// The cache is loaded while the trees are walked.
	w.cache = sync.OnceValue(func() *cache.Cache { return cache.Open(opts.CacheDir, project.Dir) })
	w.background.Go(func() { w.cache() })
	return w, nil
}

// Close frees the sources, and the scratch files in which the content of packages may lie.
func (w *Workspace) Close() {
	w.background.Wait()
	w.assembler.Close()
	_ = w.Sources.Close()
}

// Log is what a stage has to tell the user, whether or not it failed.
type Log struct {
	Warnings diag.List
	Printed  []string // by the print operations of transforms
}

// Add appends another log.
func (l *Log) Add(other Log) {
	l.Warnings = append(l.Warnings, other.Warnings...)
	l.Printed = append(l.Printed, other.Printed...)
}

// split returns the warnings among some findings as a log, and the rest as an error.
func split(findings diag.List) (Log, error) {
	var log Log
	var problems diag.List
	for _, d := range findings {
		if d.Severity == diag.Warning {
			log.Warnings = append(log.Warnings, d)
		} else {
			problems = append(problems, d)
		}
	}
	return log, problems.Err()
}
