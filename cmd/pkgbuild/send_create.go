package main

import (
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/tool/pkgsend"
	"pkgbuild/repo"
)

func newSendCreateCmd(e *env, shared *sendFlags) *cobra.Command {
	var assignments []string
	cmd := &cobra.Command{
		Use:   "create-repository -s FOLDER [--set-property SECTION.NAME=VALUE]...",
		Short: "Make a repository of version 3, as the build of illumos does",
		Long: `Create-repository makes a repository of version 3, which has one publisher, in a folder
that is absent or empty. If the repository exists, it only sets the properties.
For new work, use pkgbuild repo create.`,
		Example: "  pkgbuild send -s repo create-repository --set-property publisher.prefix=on-nightly",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringArrayVar(&assignments, "set-property", nil, "set `SECTION.NAME=VALUE` in the repository")
	cmd.RunE = func(c *cobra.Command, _ []string) error {
		properties, err := parseDottedProperties(assignments)
		if err != nil {
			return err
		}
		text, err := shared.repository(e)
		if err != nil {
			return err
		}
		dir, err := location.ParsePath(text)
		if err != nil {
			return err
		}
		return pkgsend.CreateRepository(c.Context(), dir, properties)
	}
	return cmd
}

// parseDottedProperties parses the values of --set-property.
func parseDottedProperties(assignments []string) ([]repo.Property, error) {
	var properties []repo.Property
	for _, text := range assignments {
		section, rest, _ := strings.Cut(text, ".")
		p, err := repoconfig.ParseAssignment(section + "/" + rest)
		if err != nil || strings.Contains(section, "=") {
			return nil, usagef("--set-property takes SECTION.NAME=VALUE, not %q", text)
		}
		properties = append(properties, p)
	}
	return properties, nil
}
