package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/internal/store/repack"
	"pkgbuild/internal/tool/promote"
	"pkgbuild/lang"
)

type promoteFlags struct {
	promote.Job
	from, to             string
	fromRemote, toRemote origin.Options
	signing              signerFlags
	json                 bool
}

func newPromoteCmd(e *env) *cobra.Command {
	f := promoteFlags{fromRemote: origin.Options{Getenv: e.getenv}, toRemote: origin.Options{Getenv: e.getenv}}
	cmd := &cobra.Command{
		Use:   "promote --from SOURCE --to DESTINATION PACKAGE[@VERSION]...",
		Short: "Copy a release, with what it needs, once it is proven to install",
		Long: `Promote copies packages and what they need, at the versions that the release's incorporation pins,
or else that were published with them. It never takes a later snapshot. It leaves out what the
destination already meets, and creates the destination if that is absent.

It first proves that the packages install, and that they upgrade from the destination's. It then
commits all of them or none. With a key it signs them on the way.`,
		Example: `  pkgbuild promote --from staging --to release -n hello@1.4
  pkgbuild promote --from staging --to s3://example-packages/stable -k signer.key -c signer.pem hello-incorporation`,
		Args: operands("package"),
		RunE: func(c *cobra.Command, args []string) error { return f.run(c.Context(), e, args) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.from, "from", "", "read from `SOURCE`: a folder, an archive, a depot or a bucket")
	flags.StringVar(&f.to, "to", "", "add to `DESTINATION`, which may be any of those too")
	flags.BoolVarP(&f.DryRun, "dry-run", "n", false, "verify, and show what would change, but write nothing")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	flags.BoolVar(&f.Backport, "backport", false, "allow versions below the destination's newest")
	flags.BoolVar(&f.NoVerify, "no-verify", false, "do not prove that the packages install")
	addTargetSystemFlags(flags, &f.Verify)
	f.signing.addFlags(flags)
	flags.StringVar(&f.fromRemote.Key, "skey", "", "the private key `FILE` for the source's server")
	flags.StringVar(&f.fromRemote.Cert, "scert", "", "the client certificate `FILE` for the source's server")
	flags.StringVar(&f.toRemote.Key, "dkey", "", "the private key `FILE` for the destination's server")
	flags.StringVar(&f.toRemote.Cert, "dcert", "", "the client certificate `FILE` for the destination's server")
	return cmd
}

func (f *promoteFlags) run(ctx context.Context, e *env, args []string) (err error) {
	if f.from == "" || f.to == "" {
		return usagef("name the source with --from, and the destination with --to")
	}
	if err := lang.Platform(f.Verify.Platform).Check(); err != nil {
		return asUsage(err)
	}
	if f.signing.isGiven() {
		f.Signer, err = f.signing.signer(e)
		if err != nil {
			return err
		}
	}
	destination, err := location.Parse(f.to)
	if err != nil {
		return err
	}
	result, err := f.promote(ctx, e, destination, args)
	e.console.Report(result.Warnings)
	if f.json {
		return errors.Join(err, printJSON(e, struct {
			*promote.Result
			Errors diag.List `json:"errors,omitempty"`
		}{result, withoutSecrets(diag.From(err))}))
	}
	return errors.Join(err, printPromotion(e, result, destination, err == nil))
}

// promote never returns a nil result.
func (f *promoteFlags) promote(ctx context.Context, e *env, destination location.Location, args []string) (*promote.Result, error) {
	result := &promote.Result{Packages: []promote.Package{}, DryRun: f.DryRun}
	patterns, err := query.ParsePatterns(args)
	if err != nil {
		return result, err
	}
	f.From, err = origin.Open(ctx, f.from, f.fromRemote)
	if err != nil {
		return result, err
	}
	defer f.From.Close()
	f.Catalog, err = f.From.Catalog(ctx)
	if err != nil {
		return result, err
	}
	var notes []string
	f.Named, notes, err = promote.Named(f.Catalog, patterns)
	if err != nil {
		return result, err
	}
	if len(notes) > 1 {
		notes[0] += fmt.Sprintf(" (and %d more)", len(notes)-1)
	}
	if len(notes) > 0 {
		e.console.Note(notes[0])
	}
	f.To, err = promote.OpenDestination(ctx, destination, f.Named, f.toRemote)
	if err != nil {
		return result, err
	}
	defer f.To.Close()
	result, err = f.Run(ctx)
	if repacked, ok := f.To.(*repack.Archive); ok {
		err = errors.Join(err, renewSidecars(ctx, e, repacked))
	}
	return result, err
}

func printPromotion(e *env, result *promote.Result, destination location.Location, succeeded bool) error {
	out := bufio.NewWriter(e.stdout)
	promoted := 0
	for _, p := range result.Packages {
		status := string(p.Status)
		if p.Status == promote.Promoted {
			promoted++
			if result.DryRun {
				status = "would promote"
			}
		}
		fmt.Fprintf(out, "%-10s %s (%s)", status, p.FMRI.Display(), p.Reason)
		if p.Against.Name != "" {
			fmt.Fprintf(out, ", after %s", p.Against.Version.Short())
		}
		fmt.Fprintln(out)
		for _, line := range p.Changes {
			fmt.Fprintln(out, "  "+line)
		}
	}
	if result.Verified != nil {
		_ = result.Verified.Write(out) // the flush reports a failure
	}
	err := out.Flush()
	switch count := wording.Count(promoted, "package"); {
	case !succeeded:
	case promoted == 0:
		fmt.Fprintf(e.stderr, "%s has all of it already.\n", destination)
	case result.DryRun:
		fmt.Fprintf(e.stderr, "Would promote %s to %s.\n", count, destination)
	default:
		fmt.Fprintf(e.stderr, "Promoted %s to %s (%s, %s).\n", count, destination, wording.Count(result.Payloads, "payload"), wording.Size(result.Bytes))
	}
	return err
}
