package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/internal/store/verify"
	"pkgbuild/repo"
)

// systemExemptions is the folder of ignore files that pkgrepo reads without being asked.
const systemExemptions = "/usr/share/pkg/ignored_deps"

type repoVerifyOptions struct {
	verify.Options
	allDependencies      bool
	ignoreFiles, disable []string
	platform             string
}

func (o *repoVerifyOptions) addFlags(cmd *cobra.Command, r *repoCmd) {
	flags := cmd.Flags()
	system := "illumos"
	if r.classic {
		system = "none" // pkgrepo looks in the repository alone
	}
	flags.BoolVarP(&o.allDependencies, "all-dependencies", "d", false, "exempt no dependency, not even those on the platform")
	flags.StringArrayVarP(&o.ignoreFiles, "ignore", "i", nil, "exempt the dependencies in `FILE`, with lines such as pkg=a depend=b")
	flags.StringArrayVar(&o.disable, "disable", nil, "leave out a `CHECK`; the only one is \"dependency\"")
	flags.StringVar(&o.platform, "platform", system, "the `SYSTEM` whose base packages count as present, such as illumos, omnios or none")
	flags.StringVar(&o.TrustAnchors, "trust-anchors", "", "trust the CA certificates in `DIR`, in place of repository/trust-anchor-directory")
	cmd.PreRunE = func(*cobra.Command, []string) error { return o.complete(r.exemptionsDir()) }
}

// exemptionsDir returns the folder whose files are all read as if given with -i, or "".
func (r *repoCmd) exemptionsDir() string {
	dir := r.debug.values["ignored_deps"]
	if dir == "" && r.classic {
		return systemExemptions
	}
	return dir
}

// complete turns the flags about dependencies into options.
func (o *repoVerifyOptions) complete(exemptionsDir string) error {
	for _, check := range o.disable {
		if !strings.EqualFold(check, "dependency") {
			return usagef("only the dependency check can be disabled, not %q", check)
		}
	}
	if len(o.disable) > 0 {
		if o.allDependencies || len(o.ignoreFiles) > 0 {
			return usagef("-d and -i adjust the check that --disable turns off")
		}
		return nil
	}
	facts, err := platform.Load(o.platform)
	if err != nil {
		return asUsage(err)
	}
	o.Dependencies = &verify.DependencyOptions{All: o.allDependencies, Present: facts.HasPackage}
	entries, err := os.ReadDir(exemptionsDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		o.ignoreFiles = append(o.ignoreFiles, filepath.Join(exemptionsDir, entry.Name()))
	}
	for _, name := range o.ignoreFiles {
		text, err := textfile.Read(name)
		if err != nil {
			return err
		}
		exemptions, err := verify.ParseExemptions(name, text)
		if err != nil {
			return err
		}
		o.Dependencies.Exemptions = append(o.Dependencies.Exemptions, exemptions...)
	}
	return nil
}

func (r *repoCmd) verifyCmd() *cobra.Command {
	var opts repoVerifyOptions
	cmd := &cobra.Command{
		Use:   "verify [--strict] [-p PUBLISHER]... -s REPOSITORY",
		Short: "Check manifests, payloads, signatures, the catalog and dependencies",
		Long: `Verify reads every manifest and payload, checks each signature, and checks that the
repository or the base system meets each dependency. Any failure there is an error.

It also checks chash, sizes and the catalog, which decide whether packages install
over HTTP. Those findings are warnings, unless --strict is given.`,
		Example: "  pkgbuild repo verify --strict -s /srv/repo\n  pkgbuild repo verify --disable dependency -s hello.p5p",
		Args:    noOperands,
		RunE: r.onSource(func(ctx context.Context, src repo.Source, _ []string) error {
			if err := r.refuseAsClassic(src, "verify"); err != nil {
				return err
			}
			return r.onPublishers(ctx, src, func(selected []string) error {
				opts.Publishers = selected
				opts.Remote.Getenv = r.getenv
				report, err := verify.Check(ctx, src, opts.Options)
				if err != nil {
					return err
				}
				return r.printVerdict(report)
			})
		}),
	}
	opts.addFlags(cmd, r)
	cmd.Flags().BoolVar(&opts.Strict, "strict", false, "treat warnings as errors")
	r.publisherFlag(cmd)
	r.jsonFlag(cmd)
	return cmd
}

// refuseAsClassic keeps the exit status that scripts know from pkgrepo.
func (r *repoCmd) refuseAsClassic(src repo.Source, command string) error {
	if folder, ok := src.(*repo.Repository); !r.classic || ok && folder.Version() == 4 {
		return nil
	}
	return diag.Errorf(diag.Position{}, "pkgrepo %s works only on a version-4 repository in a folder", command).
		Hintf("pkgbuild repo %s has no such limit.", command)
}

func (r *repoCmd) printVerdict(report *verify.Report) error {
	failures := report.Count(diag.Error)
	if r.json {
		if err := printJSON(r.env, report); err != nil {
			return err
		}
	} else {
		r.printFindings(report)
		fmt.Fprintf(r.stderr, "Checked %s and %s: %s, %s.\n", wording.Count(report.Packages, "package"), wording.Count(report.Payloads, "payload"),
			wording.Count(failures, "error"), wording.Count(report.Count(diag.Warning), "warning"))
	}
	if failures > 0 {
		return exit(exitFailure, nil)
	}
	return nil
}

func (r *repoCmd) printFindings(report *verify.Report) {
	if r.classic {
		report.Print(r.text)
		return
	}
	r.console.Report(report.Diagnostics())
}

func (r *repoCmd) fixCmd() *cobra.Command {
	var opts repoVerifyOptions
	var verbose bool
	cmd := &cobra.Command{
		Use:   "fix [-v] [-p PUBLISHER]... -s FOLDER",
		Short: "Move damaged packages to quarantine, and mend the catalog",
		Long: `Fix moves each damaged payload, and each manifest that is damaged or needs a damaged
or missing payload, to publisher/NAME/pkg5-quarantine. It then makes the catalog
again, and verifies what is left. It deletes nothing.`,
		Example: "  pkgbuild repo fix -v -s /srv/repo",
		Args:    noOperands,
		RunE: r.onFolder(func(ctx context.Context, folder *repo.Repository, _ []string) error {
			if err := r.refuseAsClassic(folder, "fix"); err != nil {
				return err
			}
			return r.onPublishers(ctx, folder, func(selected []string) error {
				opts.Publishers = selected
				opts.Remote.Getenv = r.getenv
				return r.fix(ctx, folder, opts.Options, verbose)
			})
		}),
	}
	opts.addFlags(cmd, r)
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "say what was wrong with each package")
	r.publisherFlag(cmd)
	r.jsonFlag(cmd)
	return cmd
}

func (r *repoCmd) fix(ctx context.Context, folder *repo.Repository, opts verify.Options, verbose bool) error {
	report, err := verify.Fix(ctx, folder, opts, func(found *verify.Report, q verify.Quarantined) {
		if r.json {
			return
		}
		for _, f := range found.Findings {
			if verbose && f.Publisher == q.Publisher {
				fmt.Fprintln(r.text, "Found:", f)
			}
		}
		for _, f := range q.Packages {
			fmt.Fprintln(r.text, "Quarantined", f)
		}
		if q.Dir != "" {
			fmt.Fprintln(r.text, "The damaged files are now in", q.Dir)
		}
		fmt.Fprintf(r.text, "Made the catalog of %s again.\n", q.Publisher)
	})
	if err != nil {
		return err
	}
	return r.printVerdict(report)
}
