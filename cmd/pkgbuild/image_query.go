package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/image"
	"pkgbuild/internal/image/inventory"
	"pkgbuild/internal/ips/search"
	"pkgbuild/manifest"
)

// matchStatus returns an error that exits 1 if nothing was found, and 3 if only some operands matched.
func matchStatus(found int, unmatched []manifest.Pattern, installed bool) error {
	where := "on offer"
	if installed {
		where = "that is installed"
	}
	var problems []error
	for _, p := range unmatched {
		problems = append(problems, fmt.Errorf("no package %s matches %s", where, p))
	}
	switch {
	case found == 0 && problems == nil:
		return fmt.Errorf("there is no such package %s", where)
	case found > 0 && problems != nil:
		return exit(exitPartial, errors.Join(problems...))
	}
	return errors.Join(problems...)
}

func (ie *imageEnv) listCmd() *cobra.Command {
	var all, every, newest, upgradable, quiet bool
	var layout inventory.ListLayout
	cmd := &cobra.Command{Use: "list [PACKAGE...]", Short: "List packages"}
	flags := cmd.Flags()
	flags.BoolVarP(&all, "all", "a", false, "also list the newest allowed version of what is not installed")
	flags.BoolVarP(&every, "every-version", "f", false, "with -a or -g, list every version")
	flags.BoolVarP(&newest, "newest", "n", false, "list the newest version of every package")
	flags.BoolVarP(&upgradable, "upgradable", "u", false, "list the installed packages that have a newer version")
	flags.BoolVarP(&layout.FMRIs, "verbose", "v", false, "show full FMRIs")
	flags.BoolVarP(&layout.Summaries, "summary", "s", false, "show summaries")
	flags.BoolVarP(&quiet, "quiet", "q", false, "tell only by the exit status")
	ignoreFlags(cmd, "no-refresh")
	ie.addTableFlags(cmd)
	ie.addOriginFlags(cmd)
	cmd.RunE = func(c *cobra.Command, args []string) error {
		scope := inventory.Installed
		available := all || ie.origins != nil
		switch {
		case every && !available:
			return usagef("-f needs -a or -g")
		case layout.FMRIs && layout.Summaries, all && newest, upgradable && (available || newest):
			return usagef("give only one of -s and -v, and only one of -a, -n and -u")
		case every:
			scope = inventory.Every
		case newest:
			scope = inventory.Newest
		case available:
			scope = inventory.Available
		case upgradable:
			scope = inventory.Upgradable
		}
		return ie.withPatterns(c, args, false, func(img *image.Image, patterns []manifest.Pattern) error {
			rows, unmatched, err := inventory.List(img, scope, patterns)
			layout.NoHeader = ie.noHeader
			switch {
			case err != nil || quiet:
			case ie.json:
				err = printJSON(ie.env, rows)
			default:
				err = layout.Write(ie.text, rows)
			}
			if err != nil {
				return err
			}
			err = matchStatus(len(rows), unmatched, !available && !newest)
			if quiet {
				return silenced(err)
			}
			return err
		})
	}
	return cmd
}

func (ie *imageEnv) infoCmd() *cobra.Command {
	var local, remote, license, quiet bool
	cmd := &cobra.Command{Use: "info [PACKAGE...]", Short: "Describe packages"}
	cmd.Flags().BoolVarP(&local, "local", "l", false, "describe installed packages (the default)")
	cmd.Flags().BoolVarP(&remote, "remote", "r", false, "describe the newest versions on offer")
	cmd.Flags().BoolVar(&license, "license", false, "print the licenses")
	cmd.Flags().BoolVarP(&quiet, "quiet", "q", false, "tell only by the exit status")
	ie.addJSONFlag(cmd)
	ie.addOriginFlags(cmd)
	cmd.RunE = func(c *cobra.Command, args []string) error {
		if local && (remote || ie.origins != nil) || remote && ie.origins == nil && len(args) == 0 {
			return usagef("-l goes with neither -r nor -g, and -r needs a package")
		}
		remote = remote || ie.origins != nil
		return ie.withPatterns(c, args, false, func(img *image.Image, patterns []manifest.Pattern) error {
			rows, unmatched, err := inventory.Select(img, remote, patterns)
			if err != nil {
				return err
			}
			switch {
			case quiet:
				return silenced(matchStatus(len(rows), unmatched, !remote))
			case license:
				err = ie.printLicenses(c, img, rows)
			default:
				err = ie.printInfo(c, img, rows)
			}
			if err != nil {
				return err
			}
			return matchStatus(len(rows), unmatched, !remote)
		})
	}
	return cmd
}

func (ie *imageEnv) printInfo(c *cobra.Command, img *image.Image, rows []inventory.Row) error {
	infos, err := inventory.Describe(c.Context(), img, rows)
	if err != nil {
		return err
	}
	if ie.json {
		return printJSON(ie.env, infos)
	}
	return inventory.WriteInfo(ie.text, infos)
}

func (ie *imageEnv) printLicenses(c *cobra.Command, img *image.Image, rows []inventory.Row) error {
	texts, without, err := inventory.Licenses(c.Context(), img, rows)
	if err != nil {
		return err
	}
	if ie.json {
		err = printJSON(ie.env, append([]image.LicenseText{}, texts...))
	} else {
		var lines []string
		for _, l := range texts {
			lines = append(lines, l.Text)
		}
		err = ie.printLines(lines)
	}
	if err != nil {
		return err
	}
	for _, f := range without {
		err = errors.Join(err, fmt.Errorf("%s has no license", f.Display()))
	}
	if err != nil && len(texts) > 0 {
		return exit(exitPartial, err)
	}
	return err
}

func (ie *imageEnv) contentsCmd() *cobra.Command {
	var q inventory.ContentsQuery
	var remote bool
	cmd := &cobra.Command{Use: "contents [PACKAGE...]", Short: "List the paths, or other attributes, of packages' actions"}
	flags := cmd.Flags()
	flags.BoolVarP(&remote, "remote", "r", false, "use the newest versions on offer")
	flags.BoolVarP(&q.Whole, "manifest", "m", false, "print whole manifests")
	flags.StringSliceVarP(&q.Types, "type", "t", nil, "only actions of these `TYPES`")
	flags.StringArrayVarP(&q.Match, "attribute", "a", nil, "only actions with `ATTRIBUTE=GLOB`")
	flags.StringSliceVarP(&q.Columns, "columns", "o", nil, "show these `ATTRIBUTES`")
	flags.StringSliceVarP(&q.SortBy, "sort", "s", nil, "sort by these `ATTRIBUTES`")
	ie.addTableFlags(cmd)
	ie.addOriginFlags(cmd)
	cmd.RunE = func(c *cobra.Command, args []string) error {
		switch {
		case remote && ie.origins == nil && len(args) == 0:
			return usagef("-r needs a package")
		case q.Whole && (q.Columns != nil || q.SortBy != nil || q.Types != nil || ie.noHeader):
			return usagef("-m goes with none of -H, -o, -s and -t")
		case slices.ContainsFunc(q.Match, func(match string) bool { return !strings.Contains(match, "=") }):
			return usagef("-a takes ATTRIBUTE=GLOB")
		case q.Types != nil && !slices.ContainsFunc(q.Types, func(name string) bool { return manifest.Type(name).Rank() >= 0 }):
			return usagef("-t takes types of action, such as file or link, not %q", strings.Join(q.Types, ","))
		}
		if err := inventory.CheckColumns(slices.Concat(q.Columns, q.SortBy)); err != nil {
			return asUsage(err)
		}
		remote = remote || ie.origins != nil
		ie.noHeader = ie.noHeader || q.Whole
		return ie.withPatterns(c, args, false, func(img *image.Image, patterns []manifest.Pattern) error {
			rows, unmatched, err := inventory.Select(img, remote, patterns)
			if err != nil {
				return err
			}
			table, err := inventory.Contents(c.Context(), img, rows, q)
			if err != nil {
				return err
			}
			if err := ie.printData(table); err != nil {
				return err
			}
			if unmatched != nil || len(rows) == 0 {
				return matchStatus(0, unmatched, !remote)
			}
			return nil
		})
	}
	return cmd
}

func (ie *imageEnv) searchCmd() *cobra.Command {
	var opts search.Options
	var local, remote bool
	var columns []string
	cmd := &cobra.Command{Use: "search QUERY...", Short: "Find the actions that have a token", Args: cobra.MinimumNArgs(1)}
	flags := cmd.Flags()
	flags.BoolVarP(&local, "local", "l", false, "search the installed packages")
	flags.BoolVarP(&remote, "remote", "r", false, "search the newest versions on offer (the default)")
	flags.BoolVarP(&opts.CaseSensitive, "case-sensitive", "I", false, "tell upper case from lower")
	flags.BoolVarP(&opts.Packages, "packages", "p", false, "show packages rather than actions")
	flags.BoolP("actions", "a", false, "show actions (the default)")
	flags.StringSliceVarP(&columns, "columns", "o", nil, "show these `ATTRIBUTES`")
	ie.addTableFlags(cmd)
	ie.addOriginFlags(cmd)
	cmd.RunE = func(c *cobra.Command, args []string) error {
		if local && remote {
			return usagef("give only one of -l and -r")
		}
		if err := inventory.CheckColumns(columns); err != nil {
			return asUsage(err)
		}
		query, err := search.Parse(strings.Join(args, " "), opts)
		if err != nil {
			return err
		}
		return ie.with(c, false, func(img *image.Image) error {
			table, err := inventory.Search(c.Context(), img, query, !local, columns)
			if err != nil {
				return err
			}
			if err := ie.printTable(table); err != nil {
				return err
			}
			if len(table.Rows) == 0 {
				return exit(exitFailure, nil)
			}
			return nil
		})
	}
	return cmd
}

func (ie *imageEnv) historyCmd() *cobra.Command {
	var long bool
	var last uint
	cmd := &cobra.Command{Use: "history", Short: "List the operations made on the image", Args: cobra.NoArgs}
	cmd.Flags().BoolVarP(&long, "long", "l", false, "also show the packages, drivers, actuators and errors")
	cmd.Flags().UintVarP(&last, "last", "n", 0, "show only the last `N`")
	ie.addTableFlags(cmd)
	cmd.RunE = func(c *cobra.Command, _ []string) error {
		return ie.with(c, false, func(img *image.Image) error {
			events, err := img.History()
			if err != nil {
				return err
			}
			if last > 0 && last < uint(len(events)) {
				events = events[uint(len(events))-last:]
			}
			if ie.json {
				return printJSON(ie.env, events)
			}
			return ie.printTable(inventory.History(events, long))
		})
	}
	return cmd
}
