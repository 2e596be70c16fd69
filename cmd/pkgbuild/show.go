package main

import (
	"bufio"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"pkgbuild/internal/build"
	"pkgbuild/manifest"
)

type shownPackage struct {
	Name     string         `json:"name"`
	FMRI     manifest.FMRI  `json:"fmri"`
	Actions  []string       `json:"actions"`
	Services []shownService `json:"services,omitempty"`
}

type shownService struct {
	Path string `json:"path"`
	Text string `json:"text"`
}

func newShowCmd(e *env) *cobra.Command {
	var f projectFlags
	var services bool
	cmd := &cobra.Command{
		Use:   "show [PATH...]",
		Short: "Print the final manifests, without building",
		Long: "Print each package's manifest as a build would publish it, but for the timestamp,\n" +
			"the signature and the attributes that describe compressed payloads.\n\n" + pathsHelp,
		Example: "  pkgbuild show --package network/hello\n  pkgbuild show --services",
	}
	f.register(cmd.Flags())
	cmd.Flags().BoolVar(&services, "services", false, "print the SMF manifests instead, such as those that service blocks write")
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		p, err := f.evaluate(c.Context(), e, paths, build.Skim)
		if err != nil {
			return err
		}
		return show(e, p.Packages, services, f.json)
	}
	return cmd
}

func show(e *env, packages []*build.Package, services, asJSON bool) error {
	var result struct {
		Packages []shownPackage `json:"packages"`
	}
	result.Packages = []shownPackage{}
	for _, pkg := range packages {
		if pkg.Depth == build.Publish {
			shown := shownPackage{Name: pkg.FMRI.Name, FMRI: pkg.FMRI}
			for _, a := range pkg.Manifest.Actions {
				shown.Actions = append(shown.Actions, a.String())
				if facts := pkg.Facts(a); services && facts != nil && facts.SMF != nil {
					shown.Services = append(shown.Services, shownService{a.Key(), facts.SMF.Text})
				}
			}
			result.Packages = append(result.Packages, shown)
		}
	}
	if asJSON {
		return printJSON(e, result)
	}
	if services {
		return showServices(e, result.Packages)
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

// showServices names each manifest on standard error, so that the output for a single one is valid XML.
func showServices(e *env, packages []shownPackage) error {
	for _, pkg := range packages {
		for _, service := range pkg.Services {
			fmt.Fprintf(e.stderr, "%s of %s:\n", service.Path, pkg.Name)
			if _, err := io.WriteString(e.stdout, service.Text); err != nil {
				return err
			}
		}
	}
	return nil
}
