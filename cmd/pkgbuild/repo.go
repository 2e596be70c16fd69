package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/query"
	"pkgbuild/repo"
)

// repoCmd holds the flags that the subcommands of repo share. Only one of them runs.
type repoCmd struct {
	*env
	sources, keys, certs []string
	publishers           []string
	style                query.Style
	json, dryRun         bool
	debug                *debugSwitches
}

// folderCommands are those for which pkgrepo calls the address of a depot bad usage.
var folderCommands = []string{"add-publisher", "create", "fix", "remove", "remove-publisher", "verify"}

func newRepoCmd(e *env) *cobra.Command {
	r := &repoCmd{env: e, style: query.Style{Format: query.Columns}}
	cmd := &cobra.Command{
		Use:   "repo COMMAND -s REPOSITORY",
		Short: "Create, query and maintain repositories (pkgrepo)",
		Long: `Repo works on the repository that -s names: a folder, a .p5p archive, a depot
(http:// or https://) or a bucket (s3://). An archive can only be read.

It exits 0 when done, 1 on failure, 2 for bad usage, 3 when only some of the
publishers, patterns or properties were found, and 10 when diff finds a difference.`,
		Example: `  pkgbuild repo create /srv/repo
  pkgbuild repo set -s /srv/repo publisher/prefix=example.com
  pkgbuild repo list -s hello.p5p`,
		PersistentPreRunE: r.refuseDepotAsClassic,
	}
	classicFlags(cmd)
	flags := cmd.PersistentFlags()
	flags.StringArrayVarP(&r.sources, "source", "s", nil, "the `REPOSITORY`: a path or an address")
	flags.StringArrayVar(&r.keys, "key", nil, "the private key `FILE` for a server that asks for a client certificate")
	flags.StringArrayVar(&r.certs, "cert", nil, "the client certificate `FILE` that goes with --key")
	r.debug = addDebugFlag(flags, "")
	subcommands := []*cobra.Command{
		r.createCmd(), r.addPublisherCmd(), r.removePublisherCmd(), r.setCmd(), r.getCmd(),
		r.infoCmd(), r.publisherCmd(), r.listCmd(), r.contentsCmd(), r.diffCmd(),
		r.refreshCmd(), r.rebuildCmd(), r.removeCmd(), r.pruneCmd(), r.upgradeCmd(), r.verifyCmd(), r.fixCmd(), r.exportCmd(),
		r.versionCmd(),
	}
	for _, sub := range subcommands {
		classicFlags(sub).SetInterspersed(true)
	}
	cmd.AddCommand(subcommands...)
	return cmd
}

func (r *repoCmd) versionCmd() *cobra.Command {
	return &cobra.Command{
		Use:    "version",
		Hidden: true,
		Args:   noOperands,
		RunE: func(*cobra.Command, []string) error {
			if len(r.sources) > 0 {
				return usagef("version takes no -s; to see a repository's version, get repository/version")
			}
			fmt.Fprintln(r.stdout, version)
			return nil
		},
	}
}

func (r *repoCmd) refuseDepotAsClassic(cmd *cobra.Command, operands []string) error {
	if !r.classic || !slices.Contains(folderCommands, cmd.Name()) {
		return nil
	}
	source := r.lastSource()
	if cmd.Name() == "create" && len(operands) > 0 {
		source = operands[0]
	}
	if location.KindOf(source) == location.Web {
		return usagef("pkgrepo %s needs the repository's folder, not the address of a depot", cmd.Name())
	}
	return nil
}

func (r *repoCmd) publisherFlag(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&r.publishers, "publisher", "p", nil, "only this `PUBLISHER`; may be repeated, or be \"all\"")
}

func (r *repoCmd) jsonFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&r.json, "json", false, "print the result as JSON")
}

func (r *repoCmd) dryRunFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&r.dryRun, "dry-run", "n", false, "say what would happen, and change nothing")
}

// tableFlags adds the flags of a command that prints a table.
func (r *repoCmd) tableFlags(cmd *cobra.Command) {
	cmd.Flags().VarP(&r.style.Format, "format", "F", "default, tsv, json or json-formatted")
	cmd.Flags().BoolVarP(&r.style.NoHeader, "no-header", "H", false, "leave out the header line")
	r.jsonFlag(cmd)
	cmd.PreRun = func(*cobra.Command, []string) {
		if r.json {
			r.style.Format = query.JSON
		}
	}
}

// lastSource returns the -s that counts, as with getopt, or "" if there is none.
func (r *repoCmd) lastSource() string {
	if len(r.sources) == 0 {
		return ""
	}
	return r.sources[len(r.sources)-1]
}

func (r *repoCmd) location() (location.Location, error) {
	if r.lastSource() == "" {
		return location.Location{}, usagef("name the repository with -s")
	}
	return parseSource(r.lastSource())
}

// parseSource calls a malformed address bad usage. As in pkgrepo, an unknown scheme is a plain failure.
func parseSource(text string) (location.Location, error) {
	loc, err := location.Parse(text)
	knownScheme := location.KindOf(text) != location.Local || strings.HasPrefix(text, "file:")
	if knownScheme {
		return loc, asUsage(err)
	}
	return loc, err
}

// access returns the options for the nth source. A single key and certificate serve all.
func (r *repoCmd) access(n int) origin.Options {
	nth := func(values []string) string {
		if len(values) == 0 {
			return ""
		}
		return values[min(n, len(values)-1)]
	}
	return origin.Options{Getenv: r.getenv, Key: nth(r.keys), Cert: nth(r.certs)}
}

// onSource makes a RunE that works on any kind of source.
func (r *repoCmd) onSource(run func(ctx context.Context, src repo.Source, args []string) error) func(*cobra.Command, []string) error {
	return func(c *cobra.Command, args []string) error {
		loc, err := r.location()
		if err != nil {
			return err
		}
		src, err := origin.OpenAt(c.Context(), loc, r.access(len(r.sources)-1))
		if err != nil {
			return err
		}
		defer src.Close()
		return run(c.Context(), src, args)
	}
}

// onFolder makes a RunE that needs a repository on this machine.
func (r *repoCmd) onFolder(run func(ctx context.Context, folder *repo.Repository, args []string) error) func(*cobra.Command, []string) error {
	return func(c *cobra.Command, args []string) error {
		loc, err := r.location()
		if err != nil {
			return err
		}
		folder, err := origin.OpenFolder(loc)
		if err != nil {
			return err
		}
		return run(c.Context(), folder, args)
	}
}

// onPublishers calls run with the publishers that -p selects. If only some of them exist, and all
// else goes well, the exit status says so.
func (r *repoCmd) onPublishers(ctx context.Context, src repo.Source, run func(selected []string) error) error {
	selected, err := origin.Publishers(ctx, src)
	if err != nil {
		return err
	}
	var unknown diag.List
	for _, name := range r.publishers {
		if name != "all" && !slices.Contains(selected, name) {
			unknown.Add(unknownPublisher(name, selected))
		}
	}
	if len(r.publishers) > 0 && !slices.Contains(r.publishers, "all") {
		selected = slices.DeleteFunc(selected, func(name string) bool { return !slices.Contains(r.publishers, name) })
	}
	if len(selected) == 0 && unknown != nil {
		return unknown
	}
	if err := run(selected); err != nil {
		r.console.Report(unknown)
		return err
	}
	return partly(true, unknown.Err())
}

// onCatalog calls run with the part of the catalog that -p selects.
func (r *repoCmd) onCatalog(ctx context.Context, src repo.Source, run func(*repo.Catalog) error) error {
	return r.onPublishers(ctx, src, func(selected []string) error {
		c, err := src.Catalog(ctx)
		if err != nil {
			return err
		}
		c = query.Only(c, selected)
		c.Entries = r.catalogued(ctx, src, c.Entries)
		return run(c)
	})
}

// catalogued leaves out, under a classic name, the packages of a folder's publishers that have no
// catalog. Clients cannot install those, and scripts learn so from the empty listing.
func (e *env) catalogued(ctx context.Context, src repo.Source, entries []repo.Entry) []repo.Entry {
	folder, ok := src.(*repo.Repository)
	if !e.classic || !ok {
		return entries
	}
	missing := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(entries), func(entry repo.Entry) bool {
		publisher := entry.FMRI.Publisher
		if _, known := missing[publisher]; !known {
			_, err := folder.CatalogFile(ctx, publisher, catalog.AttrsName)
			missing[publisher] = errors.Is(err, fs.ErrNotExist)
		}
		return missing[publisher]
	})
}

func unknownPublisher(name string, known []string) error {
	fallback := "It has none."
	if len(known) > 0 {
		fallback = "It has: " + strings.Join(known, ", ") + "."
	}
	return diag.Errorf(diag.Position{}, "the repository has no publisher %s", name).Hintf("%s", wording.Hint(name, known, fallback))
}

// partly gives a failure the status for "some of it worked", if some did.
func partly(someWorked bool, err error) error {
	if err != nil && someWorked {
		return exit(exitPartial, err)
	}
	return err
}

// cannot is the error for a source that lacks an ability.
func (r *repoCmd) cannot(what string) error {
	return diag.Errorf(diag.Position{}, "cannot %s in this kind of source", what).
		Hintf("An archive cannot be changed, and a depot's packages are managed in its folder.")
}

// operands asks for at least one operand.
func operands(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return usagef("give at least one %s", what)
		}
		return nil
	}
}

func noOperands(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usagef("%s takes no operands, but got %q", cmd.Name(), args[0])
	}
	return nil
}
