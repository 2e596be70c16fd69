package lsp

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"pkgbuild/diag"
	"pkgbuild/internal/build"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
)

// pause is how long typing must rest before the staged tree is read.
const pause = 200 * time.Millisecond

// project is what is known of the recipes in one folder, and of the project that they belong to.
type project struct {
	dir    string
	cancel context.CancelFunc // ends the analysis that is running
	done   chan struct{}      // closed when that has ended

	// While the text has mistakes, these stay as the last sound text left them.
	loaded   *lang.Project
	facts    *platform.Facts
	packages []*build.Package

	inputs   []string             // the files that the last analysis read
	broken   bool                 // the findings are those of a text that did not load
	findings map[string]diag.List // by file, as they were last published
}

// projectOf returns the project of a document. That is an empty one if the document is no recipe on disk.
func (s *server) projectOf(d *document) *project {
	if p := s.projects[filepath.Dir(d.path)]; p != nil && d.path != "" {
		return p
	}
	return &project{}
}

// reanalyse starts a new analysis of each project that a document is part of.
func (s *server) reanalyse(d *document) {
	if dir := filepath.Dir(d.path); isRecipe(d.path) && s.projects[dir] == nil {
		s.projects[dir] = &project{dir: dir}
	}
	for dir, p := range s.projects {
		if dir != filepath.Dir(d.path) && !slices.Contains(p.inputs, d.path) {
			continue
		}
		if p.cancel != nil {
			p.cancel()
		}
		if s.openRecipeIn(dir) == nil {
			delete(s.projects, dir)
			s.publish(p, nil)
			continue
		}
		s.start(p)
	}
}

func isRecipe(path string) bool { return strings.HasSuffix(path, lang.Suffix) }

func (s *server) openRecipeIn(dir string) *document {
	for _, path := range slices.Sorted(maps.Keys(s.documents)) {
		if isRecipe(path) && filepath.Dir(path) == dir {
			return s.documents[path]
		}
	}
	return nil
}

// start runs an analysis after the one before it has ended, so that fast typing does not pile them up.
func (s *server) start(p *project) {
	ctx, cancel := context.WithCancel(s.background)
	previous := p.done
	done := make(chan struct{})
	p.cancel = cancel
	p.done = done
	opts := s.loadOptions()
	s.workers.Go(func() {
		defer close(done)
		defer cancel()
		if previous != nil {
			<-previous
		}
		if ctx.Err() == nil {
			s.analyse(ctx, p, opts)
		}
	})
}

func (s *server) loadOptions() lang.Options {
	opts := lang.Options{
		Getenv: s.Getenv, Platform: lang.Platform(s.settings.Platform), Confine: true, Allow: s.settings.Allow,
		Unsaved: map[string]string{},
	}
	for _, name := range slices.Sorted(maps.Keys(s.settings.Vars)) {
		opts.Vars = append(opts.Vars, name+"="+s.settings.Vars[name])
	}
	for path, d := range s.documents {
		if isRecipe(d.path) {
			opts.Unsaved[path] = d.text
		}
	}
	return opts
}

func (s *server) analyse(ctx context.Context, p *project, opts lang.Options) {
	loaded, err := lang.Load([]string{p.dir}, opts)
	s.unlessCancelled(ctx, func() {
		p.inputs = loaded.Inputs
		if err == nil {
			p.loaded = loaded
		}
		// The findings of the checks stay until there are new ones, or they would flicker with each key.
		if err != nil || p.broken {
			s.publish(p, append(diag.From(err), loaded.Warnings...))
		}
		p.broken = err != nil
	})
	if err != nil {
		return
	}
	select {
	case <-ctx.Done():
		return
	case <-time.After(pause):
	}
	facts, _ := platform.Load(string(loaded.Platform)) // the evaluation reports a failure
	result, err := plan.Evaluate(ctx, loaded, plan.Selection{}, plan.Options{CacheDir: s.CacheDir, Getenv: s.Getenv, Watching: true})
	s.unlessCancelled(ctx, func() {
		p.facts = facts
		if result.Packages != nil {
			p.packages = result.Packages
		}
		s.publish(p, append(diag.From(err), result.Warnings...))
	})
}

// unlessCancelled runs a function under the lock. An edit cancels under that lock, so the text is still the one analysed.
func (s *server) unlessCancelled(ctx context.Context, do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() == nil {
		do()
	}
}
