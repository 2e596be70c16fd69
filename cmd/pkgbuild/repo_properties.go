package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

func (r *repoCmd) setCmd() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set [-p PUBLISHER]... -s FOLDER SECTION/PROPERTY=VALUE...",
		Short: "Change properties of the repository or of publishers",
		Long: `Set changes properties of the repository or, with -p, of publishers, which it
creates if they are new. A value in parentheses is a list, split as by a shell;
+= and -= add to a list and take from it. "pkgbuild repo get" shows the properties.`,
		Example: `  pkgbuild repo set -s /srv/repo publisher/prefix=example.com
  pkgbuild repo set -s /srv/repo -p example.com 'repository/origins=(https://pkg.example.com/)'`,
		Args: operands("SECTION/PROPERTY=VALUE"),
		RunE: r.onFolder(r.set),
	}
	r.publisherFlag(cmd)
	return cmd
}

func (r *repoCmd) set(ctx context.Context, folder *repo.Repository, args []string) (err error) {
	properties := make([]repo.Property, len(args))
	for i, arg := range args {
		properties[i], err = repoconfig.ParseAssignment(arg)
		if err != nil {
			return asUsage(err)
		}
	}
	if len(r.publishers) == 0 {
		return folder.Set(ctx, properties...)
	}
	if slices.Contains(r.publishers, "all") {
		r.publishers, err = folder.Publishers(ctx)
		if err != nil {
			return err
		}
		if len(r.publishers) == 0 {
			return usagef("the repository has no publishers yet: name one with -p")
		}
	}
	for _, name := range r.publishers {
		err = errors.Join(err, manifest.CheckPublisher(name))
	}
	if err != nil {
		return err
	}
	for _, name := range r.publishers {
		err := folder.SetPublisher(ctx, name, properties...)
		if errors.Is(err, repoconfig.ErrNotSettable) {
			return asUsage(err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *repoCmd) getCmd() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "get [-p PUBLISHER]... -s REPOSITORY [SECTION/PROPERTY...]",
		Short:   "Show properties of the repository or of publishers",
		Long:    "Get shows the properties of the repository or, with -p, those of publishers.",
		Example: "  pkgbuild repo get -s /srv/repo -H -F tsv publisher/prefix\n  pkgbuild repo get -s /srv/repo -p all",
		RunE:    r.onSource(r.get),
	}
	r.publisherFlag(cmd)
	r.tableFlags(cmd)
	return cmd
}

func (r *repoCmd) get(ctx context.Context, src repo.Source, keys []string) error {
	if len(r.publishers) == 0 {
		config, err := origin.Config(ctx, src)
		if err != nil {
			return err
		}
		var properties []repo.Property
		if config != nil {
			properties = config.Properties()
		}
		return r.printProperties(keys, []string{""}, [][]repo.Property{properties})
	}
	return r.onPublishers(ctx, src, func(selected []string) error {
		if len(selected) == 0 {
			return errors.New("the repository has no publishers")
		}
		var properties [][]repo.Property
		for _, name := range selected {
			p, err := origin.Publisher(ctx, src, name)
			if err != nil {
				return err
			}
			properties = append(properties, p.Properties())
		}
		return r.printProperties(keys, selected, properties)
	})
}

// printProperties prints the properties of each owner: a publisher, or "" for the repository.
func (r *repoCmd) printProperties(keys, owners []string, properties [][]repo.Property) error {
	columns := []query.Column{{Name: "PUBLISHER"}, {Name: "SECTION"}, {Name: "PROPERTY"}, {Name: "VALUE"}}
	var rows [][]query.Cell
	known := map[string]bool{}
	first := 0 // of the columns to print; the repository's own properties have no publisher
	if owners[0] == "" {
		first = 1
	}
	for i, owner := range owners {
		for _, p := range properties[i] {
			columns[1].Width = max(columns[1].Width, len(p.Section))
			columns[2].Width = max(columns[2].Width, len(p.Name))
			known[p.Key()] = true
			if len(keys) == 0 || slices.Contains(keys, p.Key()) {
				row := append(query.Texts(owner, p.Section, p.Name), withoutPasswords(p))
				rows = append(rows, row[first:])
			}
		}
	}
	var unknown diag.List
	for _, key := range keys {
		if !known[key] {
			unknown.Add(fmt.Errorf("there is no property %s", key))
		}
	}
	if len(rows) == 0 && unknown != nil {
		return unknown
	}
	if err := r.style.WriteTable(r.text, columns[first:], rows); err != nil {
		return err
	}
	return partly(true, unknown.Err())
}

func withoutPasswords(p repo.Property) repo.Property {
	p.Value = location.ScrubPasswords(p.Value)
	p.List = slices.Clone(p.List)
	for i, item := range p.List {
		p.List[i] = location.ScrubPasswords(item)
	}
	return p
}
