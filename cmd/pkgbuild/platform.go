package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
)

const platformHelp = "the target `SYSTEM`: illumos, omnios, helios, openindiana, solaris, none or FILE.platform"

func newPlatformCmd(e *env) *cobra.Command {
	cmd := &cobra.Command{Use: "platform", Short: "Ask about the target systems, or take a snapshot of one"}
	cmd.AddCommand(newPlatformListCmd(e), newPlatformProvidesCmd(e), newPlatformSnapshotCmd(e))
	return cmd
}

// loadPlatforms loads the platforms that a user names or, without any, the built-in systems.
func loadPlatforms(names []string) ([]*platform.Facts, error) {
	if len(names) == 0 {
		for _, name := range lang.Platforms() {
			names = append(names, string(name))
		}
	}
	var all []*platform.Facts
	for _, name := range names {
		facts, err := loadPlatform(name)
		if err != nil {
			return nil, err
		}
		all = append(all, facts)
	}
	return all, nil
}

// loadPlatform loads the platform that a flag or an operand names.
func loadPlatform(name string) (*platform.Facts, error) {
	if err := lang.Platform(name).Check(); err != nil {
		return nil, asUsage(err)
	}
	return platform.Load(name)
}

type listedPlatform struct {
	Name       string               `json:"name"`
	Base       lang.Platform        `json:"base,omitempty"`
	Packages   int                  `json:"packages"`
	Publishers []platform.Publisher `json:"publishers,omitempty"`
}

func newPlatformListCmd(e *env) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "list [SYSTEM...]", Short: "List the built-in platforms, or describe snapshots"}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	cmd.RunE = func(_ *cobra.Command, names []string) error {
		all, err := loadPlatforms(names)
		if err != nil {
			return err
		}
		var rows []listedPlatform
		for _, facts := range all {
			rows = append(rows, listedPlatform{facts.Name, facts.Base(), len(facts.PackageNames()), facts.Publishers()})
		}
		if asJSON {
			return printJSON(e, map[string][]listedPlatform{"platforms": rows})
		}
		table := tabwriter.NewWriter(e.text, 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, "PLATFORM\tBASE\tPACKAGES\tREPOSITORIES")
		for _, row := range rows {
			var origins []string
			for _, p := range row.Publishers {
				origins = append(origins, p.Origin)
			}
			fmt.Fprintf(table, "%s\t%s\t%d\t%s\n", row.Name, cmp.Or(row.Base, "-"), row.Packages, cmp.Or(strings.Join(origins, " "), "-"))
		}
		return table.Flush()
	}
	return cmd
}

// provided is an answer, with the platforms that give it.
type provided struct {
	platform.Answer
	Platforms []string `json:"platforms"`
}

func newPlatformProvidesCmd(e *env) *cobra.Command {
	var names []string
	var asJSON, origins bool
	cmd := &cobra.Command{
		Use:   "provides NAME_OR_PATH",
		Short: "Say which package has a library, program, service or account",
		Long: `Say which package of each built-in platform has a path, a service, an account,
or a file of that name, which may be a glob.`,
		Example: "  pkgbuild platform provides libssl.so.3\n  pkgbuild platform provides --platform omnios /usr/bin/python3.13",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().StringArrayVar(&names, "platform", nil, "ask only this `SYSTEM`, which may be a snapshot")
	cmd.Flags().BoolVar(&origins, "origins", false, "say how each fact is known")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		all, err := loadPlatforms(names)
		if err != nil {
			return err
		}
		answers, err := gatherAnswers(all, args[0])
		if err != nil {
			return err
		}
		if asJSON {
			return printJSON(e, map[string][]provided{"answers": answers})
		}
		return writeAnswers(e, answers, origins)
	}
	return cmd
}

func gatherAnswers(all []*platform.Facts, subject string) ([]provided, error) {
	var answers []provided
	for _, facts := range all {
		for _, answer := range facts.Provides(subject) {
			i := slices.IndexFunc(answers, func(p provided) bool { return p.Answer == answer })
			if i < 0 {
				i = len(answers)
				answers = append(answers, provided{Answer: answer})
			}
			answers[i].Platforms = append(answers[i].Platforms, facts.Name)
		}
		if err := facts.Err(); err != nil {
			return nil, err
		}
	}
	if len(answers) == 0 {
		return nil, diag.Errorf(diag.Position{}, "no package is known to have %s, on %s", subject, wording.Count(len(all), "platform")).
			Hintf("Try a glob, such as 'libssl*'. The built-in facts are a selection; `pkgbuild platform snapshot` reads all of a repository.")
	}
	return answers, nil
}

func writeAnswers(e *env, answers []provided, origins bool) error {
	table := tabwriter.NewWriter(e.text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PACKAGE\tPLATFORMS\tPROVIDES")
	for _, a := range answers {
		what := strings.TrimSpace(a.Type + " " + a.Path + " " + a.Detail)
		if !a.Origin.Confirmed {
			what += " (unconfirmed)"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", cmp.Or(a.Package, "(the base system)"), strings.Join(a.Platforms, ", "), what)
		if origins {
			fmt.Fprintf(table, "\t\t  %s\n", a.Origin.Text)
		}
	}
	return table.Flush()
}
