package main

import (
	"bufio"
	"fmt"

	"github.com/spf13/cobra"

	"pkgbuild/internal/build"
	"pkgbuild/manifest"
)

type shownPackage struct {
	Name    string        `json:"name"`
	FMRI    manifest.FMRI `json:"fmri"`
	Actions []string      `json:"actions"`
}

func newShowCmd(e *env) *cobra.Command {
	var f projectFlags
	cmd := &cobra.Command{
		Use:   "show [PATH...]",
		Short: "Print the final manifests, without building",
		Long: "Print each package's manifest as a build would publish it, but for the timestamp,\n" +
			"the signature and the attributes that describe compressed payloads.\n\n" + pathsHelp,
		Example: "  pkgbuild show --package network/hello",
	}
	f.register(cmd.Flags())
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		p, err := f.evaluate(c.Context(), e, paths, build.Skim)
		if err != nil {
			return err
		}
		return show(e, p.Packages, f.json)
	}
	return cmd
}

func show(e *env, packages []*build.Package, asJSON bool) error {
	var result struct {
		Packages []shownPackage `json:"packages"`
	}
	result.Packages = []shownPackage{}
	for _, pkg := range packages {
		if pkg.Depth == build.Publish {
			shown := shownPackage{Name: pkg.FMRI.Name, FMRI: pkg.FMRI}
			for _, a := range pkg.Manifest.Actions {
				shown.Actions = append(shown.Actions, a.String())
			}
			result.Packages = append(result.Packages, shown)
		}
	}
	if asJSON {
		return printJSON(e, result)
	}
	out := bufio.NewWriter(e.stdout)
	for i, pkg := range result.Packages {
		if i > 0 {
			fmt.Fprintln(out)
		}
		for _, action := range pkg.Actions {
			fmt.Fprintln(out, action)
		}
	}
	return out.Flush()
}
