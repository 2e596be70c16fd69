package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/image"
	"pkgbuild/internal/image/plan"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// planFlags are those of every subcommand that plans a change.
type planFlags struct {
	dryRun, quiet bool
}

func (ie *imageEnv) addPlanFlags(cmd *cobra.Command) *planFlags {
	f := &planFlags{}
	cmd.Flags().BoolVarP(&f.dryRun, "dry-run", "n", false, "plan, and change nothing")
	cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print only licenses and errors")
	cmd.Flags().BoolP("verbose", "v", false, "accepted as by pkg; the plan is always printed")
	cmd.Flags().BoolVar(&ie.opts.Sync, "sync", false, "wait for the disk, so that the change survives a loss of power")
	ignoreFlags(cmd, "no-index", "no-backup-be", "deny-new-be", "no-be-activate", "licenses")
	ie.addOriginFlags(cmd)
	ie.addJSONFlag(cmd)
	return f
}

// printResult prints what an operation did, or only the licenses at which it stopped.
func (ie *imageEnv) printResult(f *planFlags, result *image.Result, err error) error {
	if result == nil {
		return err
	}
	if ie.json {
		writeErr := printJSON(ie.env, result) // The result is printed even if the operation failed.
		return cmp.Or(err, writeErr)
	}
	var out strings.Builder
	for _, l := range result.Licenses {
		fmt.Fprintf(&out, "License %s of %s:\n\n%s\n\n", l.Name, l.Package.Display(), strings.TrimRight(l.Text, "\n"))
	}
	if !f.quiet && !errors.Is(err, image.ErrLicense) {
		for _, line := range result.Lines() {
			out.WriteString(line + "\n")
		}
		if f.dryRun {
			out.WriteString("This was a dry run; nothing has changed.\n")
		}
	}
	_, writeErr := fmt.Fprint(ie.text, out.String())
	return cmp.Or(err, writeErr)
}

// changeCmd makes a subcommand whose operands parse turns into a request.
func (ie *imageEnv) changeCmd(op image.Operation, use, short string, minimum int, parse func(*image.Request, []string) error) *cobra.Command {
	r := image.Request{Operation: op}
	var reject []string
	var ignoreMissing bool
	cmd := &cobra.Command{Use: use, Short: short, Args: cobra.MinimumNArgs(minimum)}
	f := ie.addPlanFlags(cmd)
	cmd.Flags().BoolVar(&r.Accept, "accept", false, "agree to the licenses that ask for it")
	cmd.Flags().BoolVar(&r.NoRefresh, "no-refresh", false, "use the catalogs as they were last read")
	if op != image.Uninstall && op != image.SetMediator {
		cmd.Flags().StringArrayVar(&reject, "reject", nil, "leave out, or remove, the packages that match `PATTERN`")
	}
	if op == image.Uninstall || op == image.Update {
		cmd.Flags().BoolVar(&ignoreMissing, "ignore-missing", false, "pass over the operands that name no installed package")
	}
	cmd.RunE = func(c *cobra.Command, args []string) (err error) {
		if err := parse(&r, args); err != nil {
			return err
		}
		r.Reject, err = query.ParsePatterns(reject)
		if err != nil {
			return err
		}
		return ie.with(c, !f.dryRun, func(img *image.Image) error {
			if ignoreMissing && len(r.Patterns) > 0 {
				r.Patterns = installedPatterns(img, r)
				if len(r.Patterns) == 0 {
					return image.ErrNothingToDo
				}
			}
			result, err := img.Change(c.Context(), r)
			return ie.printResult(f, result, err)
		})
	}
	return cmd
}

// installedPatterns returns the patterns of a request that name something installed. The version in
// a pattern of an update is the one to go to, so there only the name counts.
func installedPatterns(img *image.Image, r image.Request) []manifest.Pattern {
	var patterns []manifest.Pattern
	for _, p := range r.Patterns {
		matches := func(e repo.Entry) bool {
			return p.Match(e.FMRI) || r.Operation == image.Update && p.MatchName(e.FMRI.Name)
		}
		if slices.ContainsFunc(img.Installed(), matches) {
			patterns = append(patterns, p)
		}
	}
	return patterns
}

func (ie *imageEnv) changeCmds() []*cobra.Command {
	patterns := func(r *image.Request, args []string) (err error) {
		r.Patterns, err = query.ParsePatterns(args)
		return err
	}
	return []*cobra.Command{
		ie.changeCmd(image.Install, "install PACKAGE...", "Install packages, or move them to the versions named", 1, patterns),
		ie.changeCmd(image.Update, "update [PACKAGE...]", "Update installed packages, or all of them", 0, patterns),
		ie.changeCmd(image.Uninstall, "uninstall PACKAGE...", "Remove packages", 1, patterns),
		ie.changeCmd(image.ChangeVariant, "change-variant NAME=VALUE...", "Set variants, and change the files to match", 1,
			func(r *image.Request, args []string) (err error) {
				r.Variants, err = parseSettings(args, manifest.VariantPrefix)
				return err
			}),
		ie.changeCmd(image.ChangeFacet, "change-facet NAME=true|false|none...", "Set facets, and change the files to match", 1,
			func(r *image.Request, args []string) (err error) {
				r.Facets, r.ForgetFacets, err = parseFacets(args)
				return err
			}),
		ie.setMediatorCmd(), ie.unsetMediatorCmd(),
	}
}

func (ie *imageEnv) setMediatorCmd() *cobra.Command {
	var chosen plan.Mediation
	cmd := ie.changeCmd(image.SetMediator, "set-mediator MEDIATOR...", "Choose the version or implementation that links lead to", 1,
		func(r *image.Request, names []string) error {
			if chosen == (plan.Mediation{}) {
				return usagef("give a version with -V, an implementation with -I, or both")
			}
			r.Mediators = map[string]plan.Mediation{}
			for _, name := range names {
				r.Mediators[name] = chosen
			}
			return checkMediators(chosen, names)
		})
	cmd.Flags().StringVarP(&chosen.Version, "version", "V", "", "choose this `VERSION`")
	cmd.Flags().StringVarP(&chosen.Implementation, "implementation", "I", "", "choose the implementation `NAME`")
	return cmd
}

func (ie *imageEnv) unsetMediatorCmd() *cobra.Command {
	var version, implementation bool
	cmd := ie.changeCmd(image.SetMediator, "unset-mediator MEDIATOR...", "Let the packages decide a mediator again", 1,
		func(r *image.Request, names []string) error {
			if version || !implementation {
				r.ForgetVersions = names
			}
			if implementation || !version {
				r.ForgetImplementations = names
			}
			return checkMediators(plan.Mediation{}, names)
		})
	cmd.Flags().BoolVarP(&version, "version", "V", false, "forget only the chosen version")
	cmd.Flags().BoolVarP(&implementation, "implementation", "I", false, "forget only the chosen implementation")
	return cmd
}

func checkMediators(chosen plan.Mediation, names []string) error {
	for _, name := range names {
		if err := chosen.Check(name); err != nil {
			return asUsage(err)
		}
	}
	return nil
}

// withPatterns is like [imageEnv.with], for a subcommand whose operands name packages.
func (ie *imageEnv) withPatterns(c *cobra.Command, args []string, write bool, do func(*image.Image, []manifest.Pattern) error) error {
	patterns, err := query.ParsePatterns(args)
	if err != nil {
		return err
	}
	return ie.with(c, write, func(img *image.Image) error { return do(img, patterns) })
}

func (ie *imageEnv) avoidCmd() *cobra.Command {
	cmd := &cobra.Command{Use: "avoid [PACKAGE...]", Short: "Keep group dependencies from bringing packages in, or list those avoided"}
	ie.addJSONFlag(cmd)
	cmd.RunE = func(c *cobra.Command, args []string) error {
		return ie.withPatterns(c, args, len(args) > 0, func(img *image.Image, patterns []manifest.Pattern) error {
			if len(patterns) > 0 {
				return img.Avoid(c.Context(), patterns)
			}
			if ie.json {
				return printJSON(ie.env, append([]string{}, img.Avoided()...))
			}
			return ie.printLines(img.Avoided())
		})
	}
	return cmd
}

func (ie *imageEnv) unavoidCmd() *cobra.Command {
	return &cobra.Command{
		Use: "unavoid PACKAGE...", Short: "Stop avoiding packages", Args: cobra.MinimumNArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			return ie.withPatterns(c, args, true, func(img *image.Image, patterns []manifest.Pattern) error {
				return img.Unavoid(c.Context(), patterns)
			})
		},
	}
}
