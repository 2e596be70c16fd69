package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pkgbuild/diag"
	"pkgbuild/install"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/sign"
	"pkgbuild/lang"
	"pkgbuild/repo"
)

type verifyFlags struct {
	install.VerifyOptions
	remote      origin.Options
	upgradeFrom string
	junit       string
	json        bool
}

func newVerifyCmd(e *env) *cobra.Command {
	f := verifyFlags{remote: origin.Options{Getenv: e.getenv}}
	cmd := &cobra.Command{
		Use:   "verify SOURCE [PACKAGE...]",
		Short: "Prove that packages install, upgrade and go away",
		Long: `Install packages from a repository, archive or URL into a scratch image, check every action against
the disk, check that programs and scripts find their libraries and interpreters, uninstall, and check
that nothing is left. This is done for each architecture that the packages declare, on any host and
without root. Without PACKAGE, the newest version of every package is verified.

Dependencies must come from SOURCE, the platform, or the packages named with --assume.`,
		Example: `  pkgbuild verify hello.p5p
  pkgbuild verify repo hello --assume 'library/*' --junit report.xml
  pkgbuild verify hello-2.p5p --upgrade-from hello-1.p5p
  pkgbuild verify repo --upgrade-from previous`,
		Args: cobra.MinimumNArgs(1),
	}
	flags := cmd.Flags()
	addTargetSystemFlags(flags, &f.VerifyOptions)
	flags.StringVar(&f.upgradeFrom, "upgrade-from", "", "also install the release in `OLD`, edit its preserved files, and upgrade; \"previous\" is each package's preceding version in SOURCE")
	flags.StringVar(&f.Keep, "keep", "", "leave the images in `DIR`, with the packages installed")
	flags.BoolVar(&f.json, "json", false, "print the report as JSON")
	flags.StringVar(&f.junit, "junit", "", "also write the report to `FILE` as JUnit XML")
	flags.StringVar(&f.Signatures.Policy, "signature-policy", "", "`POLICY`: ignore, verify, require-signatures or require-names")
	flags.StringArrayVar(&f.Signatures.RequiredNames, "require-name", nil, "demand a signature whose chain has the common name `NAME`")
	flags.StringArrayVar(&f.Signatures.TrustAnchors, "trust-anchor", nil, "trust the certificates in the file or folder `PATH`")
	flags.StringArrayVar(&f.Signatures.CRLs, "crl", nil, "refuse the certificates that the list in `FILE` revokes")
	flags.BoolVar(&f.Signatures.FetchCRLs, "check-revocation", false, "download the revocation lists that certificates name")
	flags.StringArrayVar(&f.remote.Mirrors, "mirror", nil, "also fetch payloads from `URL`")
	flags.StringVar(&f.remote.Key, "key", "", "use the client key in `FILE`")
	flags.StringVar(&f.remote.Cert, "cert", "", "use the client certificate in `FILE`")
	cmd.RunE = func(c *cobra.Command, args []string) error {
		f.Packages = args[1:]
		report, err := f.verify(c.Context(), args[0])
		if err != nil {
			e.console.Report(diag.From(f.writeJUnit(reportOfFailure(err))))
			return err
		}
		return f.print(e, report)
	}
	return cmd
}

// addTargetSystemFlags adds the flags that say what a verification takes for granted.
func addTargetSystemFlags(flags *pflag.FlagSet, opts *install.VerifyOptions) {
	flags.StringVar(&opts.Platform, "platform", "illumos", platformHelp)
	flags.StringArrayVar(&opts.Assume, "assume", nil, "count the packages that match `GLOB` as installed")
	flags.StringArrayVar(&opts.Bypass, "bypass", nil, "do not look for the needed files that match `GLOB`")
}

func (f *verifyFlags) verify(ctx context.Context, address string) (*install.Report, error) {
	if err := lang.Platform(f.Platform).Check(); err != nil {
		return nil, asUsage(err)
	}
	if _, err := sign.ParsePolicy(cmp.Or(f.Signatures.Policy, string(sign.Verify))); err != nil {
		return nil, asUsage(err)
	}
	source, err := f.open(ctx, address)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	f.UpgradeFromPreceding = f.upgradeFrom == "previous"
	if f.upgradeFrom != "" && !f.UpgradeFromPreceding {
		f.remote.Mirrors = nil
		f.UpgradeFrom, err = f.open(ctx, f.upgradeFrom)
		if err != nil {
			return nil, err
		}
		defer f.UpgradeFrom.Close()
	}
	if f.Keep != "" { // A second try would find its folder taken.
		return install.Verify(ctx, source, f.VerifyOptions)
	}
	return f.verifySettled(ctx, source)
}

// verifySettled verifies again if that fails while the source is being changed.
func (f *verifyFlags) verifySettled(ctx context.Context, source repo.Source) (report *install.Report, err error) {
	_ = origin.Settled(ctx, source, func() error { // What it returns is in report or err.
		report, err = install.Verify(ctx, source, f.VerifyOptions)
		if err != nil || report.OK() {
			return err
		}
		var text strings.Builder
		_ = report.Write(&text) // Memory does not fail.
		return errors.New(text.String())
	})
	return report, err
}

func (f *verifyFlags) open(ctx context.Context, address string) (repo.Source, error) {
	loc, err := location.Parse(address)
	if err != nil {
		return nil, err
	}
	return origin.OpenAt(ctx, loc, f.remote)
}

func (f *verifyFlags) print(e *env, report *install.Report) (err error) {
	if f.json {
		err = printJSON(e, report)
	} else {
		err = report.Write(e.text)
	}
	err = errors.Join(err, f.writeJUnit(report))
	if err == nil && !report.OK() {
		return exit(exitFailure, nil)
	}
	return err
}

// reportOfFailure stands for a verification that could not be carried out, so that a CI system finds
// a failed test, and not the report of an earlier run.
func reportOfFailure(err error) *install.Report {
	step := install.Step{Name: "start", Failures: []string{location.Scrub(err.Error())}}
	return &install.Report{Runs: []install.Run{{Arch: "any architecture", Steps: []install.Step{step}}}}
}

func (f *verifyFlags) writeJUnit(report *install.Report) error {
	if f.junit == "" {
		return nil
	}
	var text bytes.Buffer
	if err := report.WriteJUnit(&text); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(f.junit), 0o777); err != nil {
		return err
	}
	return atomicfile.WriteAll(nil, atomicfile.Output{Path: f.junit, Content: &text})
}
