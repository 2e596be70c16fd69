package main

import (
	"context"
	"fmt"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/build/watch"
	"pkgbuild/lang"
	"pkgbuild/publish"
)

type watchFlags struct {
	buildFlags
	watch   publish.WatchOptions
	command string
	serve   string
}

func newWatchCmd(e *env) *cobra.Command {
	var f watchFlags
	cmd := &cobra.Command{
		Use:   "watch [PATH...]",
		Short: "Build, and build again whenever an input changes",
		Long: "Build as `pkgbuild build` does, then follow the recipes, the proto areas and all\n" +
			"that they read. An error is reported and does not end it; Ctrl-C does.\n\n" + pathsHelp,
		Example: "  pkgbuild watch --repo repo --keep 3 --serve 127.0.0.1:10000",
	}
	flags := cmd.Flags()
	f.register(flags)
	flags.StringVar(&f.command, "exec", "", "run the shell `COMMAND` after each publish")
	flags.StringVar(&f.serve, "serve", "", "serve the first output, read-only, at `ADDRESS`")
	flags.BoolVar(&f.watch.Poll, "poll", false, "look for changes at intervals, not by events")
	flags.DurationVar(&f.watch.Settle, "settle", watch.DefaultSettle, "build after this `TIME` without a change")
	flags.DurationVar(&f.watch.Grace, "grace", watch.DefaultGrace, "the same `TIME` while a tree is half gone")
	cmd.RunE = func(c *cobra.Command, paths []string) error { return runWatch(c.Context(), e, &f, paths) }
	return cmd
}

func runWatch(ctx context.Context, e *env, f *watchFlags, paths []string) (err error) {
	if f.watch.Settle <= 0 || f.watch.Grace <= 0 {
		return usagef("--settle and --grace must be positive, such as 500ms")
	}
	bar := e.console.NewProgress("packing")
	opts := f.watch
	opts.Options, err = f.options(e, bar)
	if err != nil {
		return err
	}
	server, err := listenForWatch(e, f.serve)
	if err != nil {
		return err
	}
	defer server.close()
	var started time.Time
	first := true
	opts.Load = func() (*lang.Project, error) {
		bar.Clear()
		started = time.Now()
		project, err := f.load(e, paths)
		server.noteAddresses(opts.Repositories, project)
		return project, err
	}
	opts.Notice = func(message string) {
		bar.Clear()
		e.console.Note(message)
	}
	opts.Report = func(result *publish.Result, failure error) {
		bar.Clear()
		outcome := fmt.Sprintf("built in %v", time.Since(started).Round(time.Millisecond))
		if err := reportBuild(e, result, failure, buildStyle{json: f.json, brief: !first}); err != nil {
			e.console.Report(diag.From(err))
			outcome = "the build failed"
		} else {
			server.serve(ctx, result)
			if f.command != "" && result.Changed() {
				runHook(ctx, e, f.command, result)
			}
		}
		first = first && failure != nil
		e.console.Note(fmt.Sprintf("%s %s; watching for changes", time.Now().Format(time.TimeOnly), outcome))
	}
	publish.Watch(ctx, opts)
	bar.Clear()
	return nil
}

// runHook runs the user's command. Its output goes to standard error, to keep the results apart.
func runHook(ctx context.Context, e *env, command string, result *publish.Result) {
	var published []string
	for _, pkg := range result.Packages {
		if pkg.Status == publish.Published {
			published = append(published, pkg.FMRI.String())
		}
	}
	hook := exec.CommandContext(ctx, "/bin/sh", "-c", command)
	hook.Env = append(hook.Environ(), "PKGBUILD_PUBLISHED="+strings.Join(published, " "))
	hook.Stdout, hook.Stderr, hook.WaitDelay = e.console.Raw(), e.console.Raw(), 2*time.Second
	hook.Cancel = func() error { return hook.Process.Signal(syscall.SIGTERM) }
	if err := hook.Run(); err != nil && ctx.Err() == nil {
		e.console.Report(diag.List{diag.Warningf(diag.Position{}, "--exec: %v", err)})
	}
}
