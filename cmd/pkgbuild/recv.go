package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/internal/store/recv"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

type recvCmd struct {
	*env
	recv.Job
	source, dest         string
	from, to             origin.Options
	match                recv.Match
	mogFiles, publishers []string

	archive, raw, keepGzip, clone, newest bool
	recursive, verbose, json              bool
}

func newRecvCmd(e *env) *cobra.Command {
	r := &recvCmd{env: e, match: recv.AllTimestamps, from: origin.Options{Getenv: e.getenv}, to: origin.Options{Getenv: e.getenv}}
	cmd := &cobra.Command{
		Use:   "recv -s SOURCE -d DESTINATION [flags] PATTERN...",
		Short: "Copy packages between repositories and archives (pkgrecv)",
		Long: `Recv copies packages from a folder, an archive, a depot or a bucket to an existing
repository, to a new archive (-a) or to plain folders (--raw). It checks every
payload, compresses nothing again, and skips what the destination has. It leaves
out a package with an invalid action; the others arrive together or not at all.

` + patternHelp + `

$PKG_SRC and $PKG_DEST stand in for -s and -d. It exits 3 if it copied something
though a pattern matched nothing or a package was left out.`,
		Example: `  pkgbuild recv -s hello.p5p -d /srv/repo '*'
  pkgbuild recv -s /srv/repo -a -d hello.p5p -r -m latest hello
  pkgbuild recv -s https://pkg.example.com/ -d /srv/mirror --clone -p '*'`,
		RunE: func(c *cobra.Command, args []string) error { return r.run(c.Context(), args) },
	}
	flags := classicFlags(cmd)
	flags.SetInterspersed(true)
	flags.StringVarP(&r.source, "source", "s", "", "read from `SOURCE`: a path or an address")
	flags.StringVarP(&r.dest, "destination", "d", "", "write to `DESTINATION`")
	flags.BoolVarP(&r.archive, "archive", "a", false, "the destination is a new .p5p archive")
	flags.BoolVar(&r.raw, "raw", false, "write DESTINATION/NAME/VERSION/manifest, with the payloads beside it")
	flags.BoolVarP(&r.keepGzip, "keep-compressed", "k", false, "with --raw, leave the payloads compressed")
	flags.VarP(&r.match, "match", "m", "all-timestamps, all-versions (the newest timestamp of each) or latest")
	flags.BoolVarP(&r.recursive, "recursive", "r", false, "also copy what the packages depend on")
	flags.StringArrayVar(&r.mogFiles, "mog-file", nil, "apply the transforms in `FILE` (- for standard input); drops signatures")
	flags.BoolVar(&r.clone, "clone", false, "make the destination an exact copy, deleting what the source lacks")
	flags.StringArrayVarP(&r.publishers, "publisher", "p", nil, "with --clone, copy this `PUBLISHER`, or '*' for all")
	flags.BoolVar(&r.newest, "newest", false, "only list the newest version of each package")
	flags.StringVarP(&r.CacheDir, "cache", "c", "", "keep fetched payloads in `DIR`, so that an interrupted copy can resume")
	flags.BoolVarP(&r.DryRun, "dry-run", "n", false, "say what would happen, and change nothing")
	flags.BoolVarP(&r.verbose, "verbose", "v", false, "name each package")
	flags.BoolVar(&r.json, "json", false, "print the result as JSON")
	flags.StringVar(&r.from.Key, "key", "", "the private key `FILE` for the source's server")
	flags.StringVar(&r.from.Cert, "cert", "", "the client certificate `FILE` for the source's server")
	flags.StringVar(&r.to.Key, "dkey", "", "the private key `FILE` for the destination's server")
	flags.StringVar(&r.to.Cert, "dcert", "", "the client certificate `FILE` for the destination's server")
	addDebugFlag(flags, "", "plan", "transport", "mogrify")
	return cmd
}

func (r *recvCmd) checkUsage(args []string) error {
	switch {
	case r.source == "":
		return usagef("name the source with -s or $PKG_SRC")
	case r.clone && (len(args)+len(r.mogFiles) > 0 || r.archive || r.raw || r.newest || r.CacheDir != ""):
		return usagef("--clone copies whole publishers to a repository: it takes no patterns, -a, -c, --raw, --newest or --mog-file")
	case !r.clone && len(r.publishers) > 0:
		return usagef("-p goes with --clone; to copy some of a publisher's packages, use a pattern such as 'pkg://%s/*'", r.publishers[0])
	case r.newest && len(args) > 0:
		return usagef("--newest takes no patterns")
	case r.newest:
		return nil
	case r.dest == "":
		return usagef("name the destination with -d or $PKG_DEST")
	case !r.clone && len(args) == 0:
		return usagef("give at least one package pattern; '*' means all")
	}
	return nil
}

func (r *recvCmd) run(ctx context.Context, args []string) error {
	r.source = cmp.Or(r.source, r.getenv("PKG_SRC"))
	r.dest = cmp.Or(r.dest, r.getenv("PKG_DEST"))
	if err := r.checkUsage(args); err != nil {
		return err
	}
	source, err := location.Parse(r.source)
	if err != nil {
		return err
	}
	r.Source, err = origin.OpenAt(ctx, source, r.from)
	if err != nil {
		return err
	}
	defer r.Source.Close()
	if r.newest {
		return r.listNewest(ctx)
	}
	dest, err := location.Parse(r.dest)
	if err != nil {
		return err
	}
	if r.clone {
		return r.cloneTo(ctx, dest)
	}
	patterns, err := query.ParsePatterns(args)
	if err != nil {
		return err
	}
	r.Transforms, err = interruptible(ctx, r.loadTransforms)
	if err != nil {
		return err
	}
	var result recv.Result
	var unmatched error
	err = origin.Settled(ctx, r.Source, func() error {
		selection, err := recv.Select(ctx, r.Source, patterns, r.match, r.recursive)
		if err != nil {
			return err
		}
		unmatched = selection.Unmatched
		r.console.Report(selection.Warnings)
		result, err = r.copySelected(ctx, selection, source, dest)
		return err
	})
	if err != nil {
		return err
	}
	if err := r.print(result); err != nil {
		return err
	}
	problems := result.Invalid
	problems.Add(unmatched)
	return partly(len(result.Copied) > 0, problems.Err())
}

func (r *recvCmd) copySelected(ctx context.Context, selection recv.Selection, source, dest location.Location) (recv.Result, error) {
	if len(selection.Entries) == 0 {
		return recv.Result{}, selection.Unmatched
	}
	r.Entries = r.catalogued(ctx, r.Source, selection.Entries)
	if len(r.Entries) == 0 {
		return recv.Result{}, diag.Errorf(diag.Position{}, "the matching packages are in no catalog of %s", source).Hintf("Make one with pkgrepo rebuild.")
	}
	r.SkipInvalid = true
	return r.copy(ctx, dest)
}

func (r *recvCmd) cloneTo(ctx context.Context, dest location.Location) error {
	folder, err := origin.OpenFolder(dest)
	if err != nil {
		return err
	}
	result, err := r.Clone(ctx, folder, r.publishers)
	if err != nil && len(result.Copied)+len(result.Removed) == 0 {
		return err
	}
	return errors.Join(err, r.print(result))
}

func (r *recvCmd) loadTransforms() (*recv.Transforms, error) {
	if len(r.mogFiles) == 0 {
		return nil, nil
	}
	input, err := mogrify.Load(mogrify.Options{Stdin: r.stdin}, r.mogFiles...)
	if err != nil {
		return nil, err
	}
	actions, err := input.Actions()
	return &recv.Transforms{Rules: input.Rules, Actions: actions}, err
}

func (r *recvCmd) copy(ctx context.Context, dest location.Location) (recv.Result, error) {
	if r.archive || r.raw {
		path, err := dest.Path()
		if err != nil {
			return recv.Result{}, err
		}
		if r.archive {
			return r.ToArchive(ctx, path)
		}
		return r.ToFolders(ctx, path, r.keepGzip)
	}
	target, err := origin.OpenTargetAt(ctx, dest, r.to)
	if errors.Is(err, fs.ErrNotExist) {
		err = diag.Errorf(diag.Position{}, "%v", err).Hintf("Make one with pkgbuild repo create, or add -a to write an archive.")
	}
	if err != nil {
		return recv.Result{}, err
	}
	defer target.Close()
	return r.ToTarget(ctx, target)
}

func (r *recvCmd) print(result recv.Result) error {
	if r.json {
		return printJSON(r.env, result)
	}
	for _, line := range result.Printed {
		fmt.Fprintln(r.stdout, line)
	}
	if r.verbose || r.DryRun {
		for _, f := range result.Copied {
			fmt.Fprintln(r.stdout, "+", f)
		}
		for _, f := range result.Removed {
			fmt.Fprintln(r.stdout, "-", f)
		}
	}
	fmt.Fprintln(r.stderr, result.Summary(r.DryRun))
	return nil
}

func (r *recvCmd) listNewest(ctx context.Context) error {
	c, err := origin.Names(ctx, r.Source)
	if err != nil {
		return err
	}
	newest := []manifest.FMRI{}
	for _, e := range recv.Latest.Keep(c.Entries) {
		newest = append(newest, e.FMRI)
		if !r.json {
			fmt.Fprintln(r.stdout, e.FMRI.Display())
		}
	}
	if r.json {
		return printJSON(r.env, newest)
	}
	return nil
}
