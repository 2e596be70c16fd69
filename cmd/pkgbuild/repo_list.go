package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

const patternHelp = `A PATTERN is the last parts of a name (water matches lib/water), a whole name
(/lib/water), or a glob with * and ?. @1.2 means the versions that begin so, and
@latest the newest.`

func (r *repoCmd) infoCmd() *cobra.Command {
	return r.publisherTable(&cobra.Command{
		Use:     "info [-p PUBLISHER]... -s REPOSITORY",
		Short:   "Show how many packages each publisher has",
		Long:    "Info shows, for each publisher, the number of package names and when its catalog last changed.",
		Example: "  pkgbuild repo info -s /srv/repo",
		Args:    noOperands,
	}, "STATUS", 16, func(query.Count) string { return "online" })
}

func (r *repoCmd) publisherCmd() *cobra.Command {
	return r.publisherTable(&cobra.Command{
		Use:     "publisher -s REPOSITORY [PUBLISHER...]",
		Short:   "Show how many packages and versions each publisher has",
		Long:    "Publisher is info, with the number of versions in place of the status.",
		Example: "  pkgbuild repo publisher -s /srv/repo",
	}, "VERSIONS", 0, func(n query.Count) string { return strconv.Itoa(n.Versions) })
}

// publisherTable completes a command that prints a row for each publisher, with one column of its own.
func (r *repoCmd) publisherTable(cmd *cobra.Command, name string, width int, value func(query.Count) string) *cobra.Command {
	cmd.RunE = r.onSource(func(ctx context.Context, src repo.Source, args []string) error {
		r.publishers = append(r.publishers, args...)
		return r.onCatalog(ctx, src, func(c *repo.Catalog) error {
			var rows [][]query.Cell
			entries := query.ByPublisher(c)
			for _, p := range c.Publishers {
				n := query.CountOf(entries[p.Name])
				row := query.Texts(p.Name, strconv.Itoa(n.Packages), value(n), query.FormatTime(p.Updated)+"Z")
				row[3].Unset = p.Updated.IsZero()
				rows = append(rows, row)
			}
			columns := []query.Column{{Name: "PUBLISHER"}, {Name: "PACKAGES"}, {Name: name, Width: width}, {Name: "UPDATED"}}
			return r.style.WriteTable(r.text, columns, rows)
		})
	})
	r.publisherFlag(cmd)
	r.tableFlags(cmd)
	return cmd
}

func (r *repoCmd) listCmd() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list [-p PUBLISHER]... -s REPOSITORY [PATTERN...]",
		Short: "List packages",
		Long: "List shows packages, newest version first. Column O has o for an obsolete package,\n" +
			"r for a renamed one and l for a legacy one.\n\n" + patternHelp,
		Example: "  pkgbuild repo list -s /srv/repo '*@latest'\n  pkgbuild repo list -s hello.p5p --json",
		RunE: r.onSource(func(ctx context.Context, src repo.Source, args []string) error {
			patterns, err := query.ParsePatterns(args)
			if err != nil {
				return err
			}
			return r.onCatalog(ctx, src, func(c *repo.Catalog) error {
				entries, unmatched := query.Listing(c, patterns)
				if err := r.style.WriteList(r.stdout, c, entries); err != nil {
					return err
				}
				return partly(len(entries) > 0, query.Unmatched(c, unmatched))
			})
		}),
	}
	r.publisherFlag(cmd)
	r.tableFlags(cmd)
	return cmd
}

func (r *repoCmd) contentsCmd() *cobra.Command {
	var types []string
	cmd := &cobra.Command{
		Use:     "contents [-t TYPE,...] -s REPOSITORY [PATTERN...]",
		Short:   "Print the manifests of packages",
		Long:    "Contents prints the actions of every matching version, as they are stored.\n\n" + patternHelp,
		Example: "  pkgbuild repo contents -s hello.p5p\n  pkgbuild repo contents -s /srv/repo -t depend hello@latest",
		RunE: r.onSource(func(ctx context.Context, src repo.Source, args []string) error {
			return r.contents(ctx, src, args, types)
		}),
	}
	cmd.Flags().BoolP("manifest", "m", false, "print every attribute, which is always done")
	cmd.Flags().StringSliceVarP(&types, "type", "t", nil, "only actions of these `TYPES`")
	r.jsonFlag(cmd)
	return cmd
}

func (r *repoCmd) contents(ctx context.Context, src repo.Source, args, types []string) error {
	patterns, err := query.ParsePatterns(args)
	if err != nil {
		return err
	}
	c, err := origin.Names(ctx, src)
	if err != nil {
		return err
	}
	type contents struct {
		FMRI    manifest.FMRI `json:"fmri"`
		Actions []string      `json:"actions"`
	}
	all := []contents{}
	found := false
	out := bufio.NewWriter(r.stdout)
	entries, unmatched := query.Listing(c, patterns)
	for _, e := range entries {
		text, err := repo.ReadManifestText(ctx, src, e)
		if errors.Is(err, fs.ErrNotExist) && !origin.Lists(ctx, src, e.FMRI) {
			continue // It has been removed meanwhile.
		}
		if err != nil {
			return errors.Join(out.Flush(), err)
		}
		actions := []string{}
		for line := range manifest.Lines(string(text)) {
			if kind, _, _ := strings.Cut(line.Text, " "); len(types) == 0 || slices.Contains(types, kind) {
				actions = append(actions, line.Text)
				found = true
			}
		}
		if r.json {
			all = append(all, contents{e.FMRI, actions})
		} else if len(actions) > 0 {
			fmt.Fprintln(out, strings.Join(actions, "\n"))
		}
	}
	err = out.Flush()
	if r.json {
		err = printJSON(r.env, all)
	}
	if err == nil && !found && len(entries) > 0 {
		err = fmt.Errorf("no matching package has an action of type %s", strings.Join(types, " or "))
	}
	return errors.Join(err, query.Unmatched(c, unmatched))
}
