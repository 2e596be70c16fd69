package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/internal/store/repack"
	"pkgbuild/internal/store/sign"
)

type signFlags struct {
	signerFlags
	repository string
	remote     origin.Options
	sign.Options
	json bool
}

func newSignCmd(e *env) *cobra.Command {
	var f signFlags
	cmd := &cobra.Command{
		Use:   "sign -s REPO [-k KEY -c CERT [-i CERT]...] PATTERN...",
		Short: "Sign published packages (pkgsign)",
		Long: `Add a signature to every published version that a pattern matches. The FMRIs stay as they are.
Without a key the signature is a bare digest, which shows damage but not who made the package.

A package that has this very signature is left alone. If a pattern matches nothing, nothing is
signed. The exit status is 3 if some packages were signed and others could not be.`,
		Example: `  pkgbuild sign -s out/repo -k signer.key -c signer.pem -i intermediate.pem '*'
  pkgbuild sign -s https://pkg.example.com --key-env SIGNING_KEY -c signer.pem hello@latest`,
		RunE: func(c *cobra.Command, args []string) error { return f.run(c.Context(), e, args) },
	}
	flags := cmd.Flags()
	flags.SetInterspersed(!e.classic)
	flags.StringVarP(&f.repository, "source", "s", "", "sign in `REPO`, a folder, URL or .p5p archive (default $PKG_REPO)")
	f.addFlags(flags)
	flags.BoolVarP(&f.DryRun, "dry-run", "n", false, "say what would be signed")
	flags.BoolVar(&f.NoCatalog, "no-catalog", false, "leave the old manifest hashes in the catalog, until it is rebuilt")
	flags.Bool("no-index", false, "accepted, and does nothing")
	flags.StringVar(&f.remote.Key, "dkey", "", "the key `FILE` for client TLS")
	flags.StringVar(&f.remote.Cert, "dcert", "", "the certificate `FILE` for client TLS")
	flags.BoolVar(&f.json, "json", false, "print the result as JSON")
	addDebugFlag(flags, "")
	return cmd
}

func (f *signFlags) run(ctx context.Context, e *env, args []string) error {
	location := cmp.Or(f.repository, e.getenv("PKG_REPO"))
	switch {
	case location == "":
		return usagef("name the repository with -s or PKG_REPO")
	case len(args) == 0:
		return usagef("name the packages to sign; '*' is all of them")
	}
	signer, err := f.signer(e)
	if err != nil {
		return err
	}
	patterns, err := query.ParsePatterns(args)
	if err != nil {
		return err
	}
	f.remote.Getenv = e.getenv
	f.Exact = e.classic
	target, err := openToSign(ctx, location, f.remote)
	if err != nil {
		return err
	}
	defer target.Close()
	result, err := sign.Packages(ctx, signer, target, patterns, f.Options)
	if err != nil {
		return err
	}
	if f.json {
		err = printJSON(e, result)
	} else {
		for _, signed := range result.Signed {
			fmt.Fprintln(e.stdout, "Signed", signed.Display())
		}
	}
	if signed, ok := target.(*repack.Archive); ok {
		result.Failures.Add(renewSidecars(ctx, e, signed))
	}
	if len(result.Failures) > 0 && len(result.Signed) > 0 {
		return exit(exitPartial, result.Failures)
	}
	return cmp.Or(result.Failures.Err(), err)
}
