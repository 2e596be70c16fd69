package publish

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/build/watch"
	"pkgbuild/lang"
)

// WatchOptions adjust [Watch]. Load and Report are required.
type WatchOptions struct {
	Options
	// Load reads the recipes, as lang.Load does, before each build.
	Load func() (*lang.Project, error)
	// Report is told of each build, as [Build] would return it.
	Report func(*Result, error)
	// Notice is told when the watcher polls, or waits for a tree to fill.
	Notice func(message string)

	Poll   bool          // look for changes at intervals, without file events
	Settle time.Duration // the quiet that ends a burst of changes; 0 means 100 ms
	Grace  time.Duration // the same while much of a tree is missing; 0 means 5 s
}

var errOvertaken = errors.New("the inputs changed during the build")

// Watch builds, and builds again whenever an input changes, until the context ends. A failed
// build is reported and does not end it. A build that a change overtakes is discarded.
func Watch(ctx context.Context, opts WatchOptions) {
	if opts.Notice == nil {
		opts.Notice = func(string) {}
	}
	w := &watching{
		WatchOptions: opts,
		watcher:      watch.New(watch.Options{Poll: opts.Poll, Settle: opts.Settle, Grace: opts.Grace, Notice: opts.Notice}),
	}
	defer w.watcher.Close()
	// A build that only a minor input set off is reported only if it has something new to say.
	mustReport, lastFailure := true, ""
	for {
		result, err := w.build(ctx)
		if ctx.Err() != nil && err != nil && !result.Changed() {
			return
		}
		overtaken := errors.Is(err, errOvertaken) || err != nil && w.watcher.Stale(ctx)
		if !overtaken || result.Changed() {
			failure := ""
			if err != nil {
				failure = err.Error()
			} else {
				w.Upgrade = false // the lock is renewed once
			}
			if mustReport || result.Changed() || failure != lastFailure {
				opts.Report(result, err)
			}
			mustReport = false
			lastFailure = failure
		}
		onlyMinor, err := w.watcher.Wait(ctx)
		if err != nil {
			return
		}
		mustReport = mustReport || !onlyMinor
	}
}

type watching struct {
	WatchOptions
	watcher *watch.Watcher
	// What the packages were made of when the recipes last loaded. It stays watched while they do not.
	trees, files []string
}

func (w *watching) build(ctx context.Context) (*Result, error) {
	started, listed := time.Now(), w.watcher.TakeListings()
	project, err := w.Load()
	if err != nil {
		w.follow(ctx, project, started)
		return newResult(false), err
	}
	defer w.follow(ctx, project, started) // in case the build fails before it assembles
	return buildWatched(ctx, project, w.Options, hooks{
		watching: true, listed: listed,
		assembled: func(trees, files []string) {
			w.trees, w.files = trees, files
			w.follow(ctx, project, started)
		},
		ready: func() error {
			if w.watcher.Stale(ctx) {
				return errOvertaken
			}
			return nil
		},
	})
}

func (w *watching) follow(ctx context.Context, project *lang.Project, since time.Time) {
	trees := plan.Options{Ignore: w.outputFiles(), CacheDir: w.CacheDir, Watching: true}
	inputs := watch.Inputs{
		Trees: w.trees, Files: slices.Concat(project.Inputs, w.files), Listed: project.InputDirs,
		Minor: []string{project.LockPath()}, Ignore: trees.Ignored(project),
	}
	if s := project.Signing; s != nil {
		inputs.Files = slices.DeleteFunc(slices.Concat(inputs.Files, []string{s.Key, s.Certificate}, s.Chain), func(name string) bool { return name == "" })
	}
	for _, source := range project.Sources {
		if path, err := location.ParsePath(source.Origin); err == nil {
			catalogs, _ := filepath.Glob(filepath.Join(path, "publisher", "*", "catalog", "catalog.attrs"))
			inputs.Minor = append(append(inputs.Minor, path), catalogs...)
		}
	}
	w.watcher.Follow(ctx, inputs, since)
}
