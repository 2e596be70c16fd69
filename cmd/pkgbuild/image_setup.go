package main

import (
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/image"
	"pkgbuild/manifest"
)

func addTransportFlags(cmd *cobra.Command, c *image.PublisherChange) {
	cmd.Flags().StringArrayVarP(&c.AddOrigins, "add-origin", "g", nil, "add the origin `SOURCE`")
	cmd.Flags().StringArrayVarP(&c.AddMirrors, "add-mirror", "m", nil, "add the mirror `URL`")
	cmd.Flags().StringVarP(&c.Key, "key", "k", "", "use the client key in `FILE`")
	cmd.Flags().StringVarP(&c.Cert, "cert", "c", "", "use the client certificate in `FILE`")
	cmd.Flags().BoolVar(&c.NoRefresh, "no-refresh", false, "do not read the catalogs")
}

// eachAssignment calls do with the two sides of each NAME=VALUE.
func eachAssignment(assignments []string, do func(name, value string) error) error {
	for _, assignment := range assignments {
		name, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return usagef("%q is not written as NAME=VALUE", assignment)
		}
		if err := do(name, value); err != nil {
			return err
		}
	}
	return nil
}

func setProperties(p image.Properties, assignments []string) error {
	return eachAssignment(assignments, func(name, value string) error { return p.Set(name, value) })
}

func (ie *imageEnv) createCmd() *cobra.Command {
	s := image.Settings{Properties: image.Properties{}}
	var transport image.PublisherChange
	var user, zone bool
	var sources, variants, facets, properties []string
	cmd := &cobra.Command{Use: "image-create DIR", Aliases: []string{"create"}, Short: "Make an empty image", Args: cobra.ExactArgs(1)}
	flags := cmd.Flags()
	flags.BoolVarP(&s.Full, "full", "F", false, "a whole system, with its state in var/pkg")
	flags.BoolVarP(&user, "user", "U", false, "a user image, with its state in .org.opensolaris,pkg (the default)")
	flags.BoolVarP(&zone, "zone", "z", false, "a full image of a non-global zone")
	flags.BoolVarP(&s.Force, "force", "f", false, "use a folder that is not empty")
	flags.StringArrayVarP(&sources, "publisher", "p", nil, "add the publisher of `[PUBLISHER=]SOURCE`, or all of them")
	flags.StringArrayVar(&variants, "variant", nil, "set a variant: `NAME=VALUE`")
	flags.StringArrayVar(&facets, "facet", nil, "set a facet: `NAME=true|false`")
	flags.StringArrayVar(&properties, "set-property", nil, "set a property: `NAME=VALUE`")
	addTransportFlags(cmd, &transport)
	cmd.RunE = func(c *cobra.Command, args []string) (err error) {
		twoKinds := user && (s.Full || zone)
		originsWithoutPublisher := sources == nil && (transport.AddOrigins != nil || transport.AddMirrors != nil)
		if twoKinds || originsWithoutPublisher {
			return usagef("-U goes with neither -F nor -z, and -g and -m need -p")
		}
		s.Variants, err = parseSettings(variants, manifest.VariantPrefix)
		if err != nil {
			return err
		}
		s.Facets, _, err = parseFacets(facets)
		if err != nil {
			return err
		}
		if err := setProperties(s.Properties, properties); err != nil {
			return err
		}
		if zone {
			s.Full = true
			s.Variants["variant.opensolaris.zone"] = "nonglobal"
		}
		for _, source := range sources {
			change := transport
			change.From = source
			if name, from, ok := strings.Cut(source, "="); ok && manifest.CheckPublisher(name) == nil {
				change.Name = name
				change.From = from
			}
			s.Publishers = append(s.Publishers, change)
		}
		img, err := image.Create(c.Context(), args[0], s, ie.opts)
		if err != nil {
			return err
		}
		img.Close()
		return nil
	}
	return cmd
}

func (ie *imageEnv) updateFormatCmd() *cobra.Command {
	return &cobra.Command{
		Use: "update-format", Short: "Convert an image of format 3 to format 4", Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if err := ie.needDir(); err != nil {
				return err
			}
			return image.UpdateFormat(c.Context(), ie.dir, ie.opts)
		},
	}
}

func (ie *imageEnv) setPublisherCmd() *cobra.Command {
	var p image.PublisherChange
	var only string
	var set, unset, add, remove []string
	cmd := &cobra.Command{Use: "set-publisher [PUBLISHER]", Short: "Add or change a publisher", Args: cobra.MaximumNArgs(1)}
	addTransportFlags(cmd, &p)
	flags := cmd.Flags()
	flags.StringVarP(&p.From, "from", "p", "", "add the publishers of `SOURCE`, which may be a .p5i file")
	flags.StringVarP(&only, "origin", "O", "", "make `SOURCE` the only origin")
	flags.StringArrayVarP(&p.RemoveOrigins, "remove-origin", "G", nil, "remove the origin `SOURCE`, or * for all")
	flags.StringArrayVarP(&p.RemoveMirrors, "remove-mirror", "M", nil, "remove the mirror `URL`, or * for all")
	flags.BoolVarP(&p.Enable, "enable", "e", false, "use the publisher")
	flags.BoolVarP(&p.Disable, "disable", "d", false, "keep the publisher, but do not use it")
	flags.BoolVar(&p.Sticky, "sticky", false, "update its packages only from it (the default)")
	flags.BoolVar(&p.NonSticky, "non-sticky", false, "let a publisher that ranks higher update its packages")
	flags.BoolVarP(&p.First, "search-first", "P", false, "rank it first")
	flags.StringVar(&p.Before, "search-before", "", "rank it just before `PUBLISHER`")
	flags.StringVar(&p.After, "search-after", "", "rank it just after `PUBLISHER`")
	flags.StringArrayVar(&p.Approve, "approve-ca-cert", nil, "trust the certificate in `FILE`")
	flags.StringArrayVar(&p.Revoke, "revoke-ca-cert", nil, "distrust the certificate with `HASH`, or in that file")
	flags.StringArrayVar(&p.Forget, "unset-ca-cert", nil, "neither trust nor distrust the certificate with `HASH`")
	flags.StringArrayVar(&set, "set-property", nil, "set a property: `NAME=VALUE`")
	flags.StringArrayVar(&unset, "unset-property", nil, "forget the property `NAME`")
	flags.StringArrayVar(&add, "add-property-value", nil, "add to a list: `NAME=VALUE`")
	flags.StringArrayVar(&remove, "remove-property-value", nil, "remove from a list: `NAME=VALUE`")
	p.Properties = func(properties image.Properties) error {
		if err := setProperties(properties, set); err != nil {
			return err
		}
		if err := eachAssignment(add, properties.AddValue); err != nil {
			return err
		}
		if err := eachAssignment(remove, properties.RemoveValue); err != nil {
			return err
		}
		for _, name := range unset {
			if err := properties.Unset(name); err != nil {
				return err
			}
		}
		return nil
	}
	cmd.RunE = func(c *cobra.Command, args []string) error {
		p.Name = strings.Join(args, "")
		switch {
		case p.Name == "" && p.From == "":
			return usagef("name a publisher, or give -p")
		case p.Enable && p.Disable, p.Sticky && p.NonSticky, p.Before != "" && p.After != "", p.First && p.Before+p.After != "":
			return usagef("two of the options contradict each other")
		case only != "":
			p.RemoveOrigins = []string{"*"}
			p.AddOrigins = append(p.AddOrigins, only)
		}
		return ie.with(c, true, func(img *image.Image) error { return img.SetPublisher(c.Context(), p) })
	}
	return cmd
}

func (ie *imageEnv) unsetPublisherCmd() *cobra.Command {
	return &cobra.Command{
		Use: "unset-publisher PUBLISHER...", Short: "Forget publishers", Args: cobra.MinimumNArgs(1),
		RunE: func(c *cobra.Command, names []string) error {
			return ie.with(c, true, func(img *image.Image) error { return img.UnsetPublishers(c.Context(), names) })
		},
	}
}

func (ie *imageEnv) refreshCmd() *cobra.Command {
	cmd := &cobra.Command{Use: "refresh [PUBLISHER...]", Short: "Read the publishers' catalogs again"}
	cmd.Flags().BoolP("quiet", "q", false, "accepted as by pkg")
	ignoreFlags(cmd, "full")
	cmd.RunE = func(c *cobra.Command, names []string) error {
		return ie.with(c, true, func(img *image.Image) error { return img.Refresh(c.Context(), names) })
	}
	return cmd
}
