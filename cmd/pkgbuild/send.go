package main

import (
	"bufio"
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/store/bundle"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/tool/pkgsend"
	"pkgbuild/manifest"
)

// allowTimestamp is the debugging switch of pkgsend with which tests publish a given version.
const allowTimestamp = "allow-timestamp"

// sendFlags may come before the subcommand, as in pkgsend.
type sendFlags struct {
	repo  string
	debug *debugSwitches
}

func (f *sendFlags) repository(e *env) (string, error) {
	location := cmp.Or(f.repo, e.getenv("PKG_REPO"))
	if location == "" {
		return "", usagef("no repository: give -s, or set PKG_REPO")
	}
	return location, nil
}

func newSendCmd(e *env) *cobra.Command {
	var shared sendFlags
	cmd := &cobra.Command{Use: "send", Short: "Generate a manifest, or publish one (pkgsend)"}
	cmd.PersistentFlags().StringVarP(&shared.repo, "repo", "s", "", "the repository's `LOCATION` (default $PKG_REPO)")
	shared.debug = addDebugFlag(cmd.PersistentFlags(), "the `SWITCH` allow-timestamp keeps the manifest's own timestamp", allowTimestamp)
	cmd.AddCommand(newSendGenerateCmd(e), newSendPublishCmd(e, &shared), newSendCreateCmd(e, &shared))
	return cmd
}

func newSendGenerateCmd(e *env) *cobra.Command {
	var opts pkgsend.GenerateOptions
	cmd := &cobra.Command{
		Use:     "generate SOURCE...",
		Short:   "Print an action for each entry of a folder, tar archive or SVR4 package",
		Example: "  pkgbuild send generate proto | pkgbuild fmt >hello.p5m",
		Args:    cobra.MinimumNArgs(1),
	}
	cmd.Flags().StringArrayVarP(&opts.Timestamps, "timestamp", "T", nil, "keep the modification time of base names that match `GLOB`")
	cmd.Flags().StringArrayVar(&opts.Targets, "target", nil, "among hard links, make `PATH` the file")
	cmd.Flags().BoolVarP(&opts.RealOwners, "owners", "u", false, "use the real owners and groups, not root and bin")
	cmd.RunE = func(c *cobra.Command, sources []string) error {
		bundles, done, err := openBundles(c.Context(), sources)
		defer done()
		if err != nil {
			return err
		}
		out := bufio.NewWriter(e.stdout)
		var problems diag.List
		for _, b := range bundles {
			for _, a := range pkgsend.Generate(b, opts) {
				line, err := pkgsend.Line(a)
				if err != nil {
					problems.Add(err)
					continue
				}
				fmt.Fprintln(out, line)
			}
			problems = append(problems, b.Unsupported...)
		}
		problems.Add(out.Flush())
		return problems.Err()
	}
	return cmd
}

func openBundles(ctx context.Context, paths []string) (bundles []*bundle.Bundle, done func(), _ error) {
	done = func() {
		for _, b := range bundles {
			b.Close()
		}
	}
	for _, path := range paths {
		b, err := bundle.Open(ctx, path)
		if err != nil {
			return bundles, done, err
		}
		bundles = append(bundles, b)
	}
	return bundles, done, nil
}

type sendPublishFlags struct {
	*sendFlags
	opts    pkgsend.PublishOptions
	remote  origin.Options
	bundles []string
}

func newSendPublishCmd(e *env, shared *sendFlags) *cobra.Command {
	f := sendPublishFlags{sendFlags: shared, remote: origin.Options{Getenv: e.getenv}}
	cmd := &cobra.Command{
		Use:     "publish [MANIFEST...]",
		Short:   "Publish the package that the manifests, or standard input, describe",
		Example: "  pkgbuild send publish -s repo -d proto hello.p5m",
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.opts.Dirs, "dir", "d", nil, "seek payloads in `DIR`")
	flags.StringArrayVarP(&f.bundles, "bundle", "b", nil, "seek payloads in a tar archive or SVR4 package at `PATH`")
	flags.StringArrayVarP(&f.opts.Timestamps, "timestamp", "T", nil, "keep the modification time of base names that match `GLOB`")
	flags.BoolVar(&f.opts.NoCatalog, "no-catalog", false, "leave listing the package to repo refresh")
	flags.Bool("no-index", false, "accepted for pkgsend; no index is kept")
	flags.Bool("fmri-in-manifest", false, "accepted for pkgsend; the FMRI always is")
	flags.StringVar(&f.remote.Key, "key", "", "the client's TLS key `FILE`")
	flags.StringVar(&f.remote.Cert, "cert", "", "the client's TLS certificate `FILE`")
	cmd.RunE = func(c *cobra.Command, args []string) error { return runSendPublish(c.Context(), e, f, args) }
	return cmd
}

func runSendPublish(ctx context.Context, e *env, f sendPublishFlags, files []string) error {
	location, err := f.repository(e)
	if err != nil {
		return err
	}
	if !e.classic { // pkgsend always uses the clock
		f.opts.Time, err = sourceDateEpoch(e)
		if err != nil {
			return err
		}
	}
	f.opts.KeepTimestamp = f.debug.has(allowTimestamp)
	f.opts.Payloads.Remote = origin.IsRemote(location)
	m, err := joinManifests(ctx, e, files)
	if err != nil {
		return err
	}
	target, err := origin.OpenTarget(ctx, location, f.remote)
	if err != nil {
		return err
	}
	defer target.Close()
	bundles, done, err := openBundles(ctx, f.bundles)
	defer done()
	f.opts.Bundles = bundles
	if err != nil {
		return err
	}
	published, err := pkgsend.Publish(ctx, target, m, f.opts)
	if err == nil {
		fmt.Fprintf(e.stdout, "%s\nPUBLISHED\n", published)
	}
	return err
}

// joinManifests reads the files, or else standard input, as one manifest.
func joinManifests(ctx context.Context, e *env, files []string) (*manifest.Manifest, error) {
	if len(files) == 0 {
		files = []string{"-"}
	}
	joined := &manifest.Manifest{}
	var problems diag.List
	for _, name := range files {
		text, err := readOperand(ctx, e, name)
		problems.Add(err)
		if name == "-" {
			name = "<stdin>"
		}
		m, err := manifest.Parse(name, text)
		problems.Add(err)
		joined.Actions = append(joined.Actions, m.Actions...)
	}
	return joined, problems.Err()
}
