package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/internal/store/repack"
	"pkgbuild/internal/store/sign"
)

type signFlags struct {
	repository, algorithm string
	key, keyEnv, cert     string
	passphraseEnv         string
	chain                 []string
	remote                origin.Options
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
	flags.StringVarP(&f.algorithm, "algorithm", "a", "", "`NAME`: "+strings.Join(sign.Algorithms(), ", ")+" (default rsa-sha256, or sha256 without a key)")
	flags.StringVarP(&f.key, "key", "k", "", "the private RSA key, a PEM `FILE`")
	flags.StringVar(&f.keyEnv, "key-env", "", "take the PEM key from the environment `VARIABLE`")
	flags.StringVar(&f.passphraseEnv, "passphrase-env", "", "take the passphrase of an encrypted key from the environment `VARIABLE`")
	flags.StringVarP(&f.cert, "certificate", "c", "", "the key's certificate, a PEM `FILE`")
	flags.StringArrayVarP(&f.chain, "intermediate", "i", nil, "a certificate of the chain, a PEM `FILE`; may be repeated")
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
	config, err := f.config(e)
	if err != nil {
		return asUsage(err)
	}
	signer, err := sign.NewSigner(config)
	if errors.Is(err, sign.ErrNoPassphrase) {
		return diag.Errorf(diag.Position{}, "%v", err).Hintf("Put it in an environment variable, and name that with --passphrase-env.")
	}
	if err != nil {
		return err
	}
	for _, problem := range signer.Problems() {
		e.console.Report(diag.List{diag.Warningf(diag.Position{}, "%v", problem).Hintf("Images that check signatures will not install these packages.")})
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

func (f *signFlags) config(e *env) (c sign.Config, err error) {
	haveKey := f.key != "" || f.keyEnv != ""
	switch {
	case f.key != "" && f.keyEnv != "":
		return c, usagef("give the key with -k or --key-env, not both")
	case haveKey != (f.cert != ""):
		return c, usagef("a key (-k) and its certificate (-c) go together")
	case !haveKey && len(f.chain) > 0:
		return c, usagef("-i needs a key (-k) and its certificate (-c)")
	case strings.Contains(f.key+f.keyEnv, "-----BEGIN"): // an error about the name would print the key
		return c, usagef("-k takes the name of a file and --key-env that of a variable, not the key itself")
	}
	c.Algorithm = f.algorithm
	if err := sign.CheckAlgorithm(f.algorithm, haveKey); err != nil || !haveKey {
		return c, err
	}
	c.Key, err = f.readKey(e)
	if err != nil {
		return c, err
	}
	if f.passphraseEnv != "" {
		c.Passphrase = e.getenv(f.passphraseEnv)
	}
	c.Certificate, err = sign.ReadFile(f.cert)
	if err != nil {
		return c, err
	}
	for _, file := range f.chain {
		text, err := sign.ReadFile(file)
		if err != nil {
			return c, err
		}
		c.Chain = append(c.Chain, text)
	}
	return c, nil
}

func (f *signFlags) readKey(e *env) ([]byte, error) {
	if f.keyEnv == "" {
		return sign.ReadFile(f.key)
	}
	key := e.getenv(f.keyEnv)
	if key == "" {
		return nil, usagef("the variable named by --key-env is empty")
	}
	return []byte(key), nil
}
