package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/image"
	"pkgbuild/internal/image/inventory"
	"pkgbuild/manifest"
)

func (ie *imageEnv) settingCmds() []*cobra.Command {
	edit := func(use, short string, args cobra.PositionalArgs, do func(image.Properties, []string) error) *cobra.Command {
		return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(c *cobra.Command, args []string) error {
			return ie.with(c, true, func(img *image.Image) error {
				return img.EditProperties(c.Context(), c.Name(), func(p image.Properties) error { return do(p, args) })
			})
		}}
	}
	return []*cobra.Command{
		ie.showCmd("publisher", inventory.Publishers), ie.showCmd("property", inventory.Properties),
		ie.showCmd("variant", inventory.Variants), ie.showCmd("facet", inventory.Facets), ie.showCmd("mediator", inventory.Mediators),
		edit("set-property NAME VALUE...", "Set a property, such as signature-policy", cobra.MinimumNArgs(2),
			func(p image.Properties, args []string) error { return p.SetWords(args[0], args[1:]...) }),
		edit("add-property-value NAME VALUE", "Add to a property that is a list", cobra.ExactArgs(2),
			func(p image.Properties, args []string) error { return p.AddValue(args[0], args[1]) }),
		edit("remove-property-value NAME VALUE", "Remove from a property that is a list", cobra.ExactArgs(2),
			func(p image.Properties, args []string) error { return p.RemoveValue(args[0], args[1]) }),
		edit("unset-property NAME...", "Give properties their defaults again", cobra.MinimumNArgs(1),
			func(p image.Properties, names []string) (err error) {
				for _, name := range names {
					err = errors.Join(err, p.Unset(name))
				}
				return err
			}),
	}
}

// showCmd makes a subcommand that prints the named settings of one kind, or all.
func (ie *imageEnv) showCmd(kind string, list func(context.Context, *image.Image) (inventory.Table, error)) *cobra.Command {
	cmd := &cobra.Command{Use: kind + " [NAME...]", Short: "Show the " + kind + " settings of the image"}
	ie.addTableFlags(cmd)
	cmd.RunE = func(c *cobra.Command, names []string) error {
		return ie.with(c, false, func(img *image.Image) error {
			table, err := list(c.Context(), img)
			table.Rows = slices.DeleteFunc(table.Rows, func(row []string) bool {
				return len(names) > 0 && !slices.ContainsFunc(names, func(name string) bool {
					return manifest.MatchGlob(strings.TrimPrefix(name, kind+"."), row[0])
				})
			})
			if err == nil && len(names) > 0 && len(table.Rows) == 0 {
				err = fmt.Errorf("the image has no %s %s", kind, strings.Join(names, " or "))
			}
			if err != nil {
				return err
			}
			return ie.printTable(table)
		})
	}
	return cmd
}
