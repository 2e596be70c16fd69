package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/ips/diff"
	"pkgbuild/manifest"
)

// exitTrouble is pkgdiff's status for an input that cannot be compared, since 1 means "they differ".
const exitTrouble = 3

type diffOptions struct {
	diff.Options
	types, variants     []string
	from, to            string
	review, exact, json bool
}

func newDiffCmd(e *env) *cobra.Command {
	var opts diffOptions
	cmd := &cobra.Command{
		Use:   "diff [flags] OLD NEW\n  pkgbuild diff [flags] --from SOURCE [--to SOURCE] [PACKAGE [NEW-PACKAGE]]",
		Short: "Compare two manifests (pkgdiff), or packages in two sources",
		Long: `Diff shows the actions that were added, changed or removed between two manifest
files, of which one may be - for standard input. Two .p5p files stand for --from and --to.

With --from it compares published packages instead: the newest version of each
PACKAGE (default all) in one source with that in the other. A source is a
repository, an archive or a URL. Without --to it compares, within the one source,
PACKAGE with NEW-PACKAGE, or else with the version before it. Packages are shown as
a review, which hides hashes and calls out files and libraries that disappear.

It exits 0 if there is no difference, 1 if there is, and 3 if it cannot compare.`,
		Example: `  pkgbuild diff -i hash -i size old.p5m new.p5m
  pkgbuild diff --from hello-1.4.p5p --to out/repo hello
  pkgbuild diff --from out/repo hello@1.3 hello@1.4`,
		RunE: func(c *cobra.Command, args []string) error { return runDiff(c.Context(), e, opts, args) },
	}
	flags := classicFlags(cmd)
	flags.SetInterspersed(!e.classic)
	flags.StringArrayVarP(&opts.Ignore, "ignore", "i", nil, "hide changes to `ATTRIBUTE`, and to timestamp; hash and size are families")
	flags.StringArrayVarP(&opts.Only, "only", "o", nil, "show only changes to `ATTRIBUTE`; hash is the payload")
	flags.StringSliceVarP(&opts.types, "type", "t", nil, "compare only actions of these `TYPES`")
	flags.BoolVarP(&opts.Unsigned, "unsigned", "u", false, "take ELF files that differ only in their signatures as the same")
	flags.StringArrayVarP(&opts.variants, "variant", "v", nil, "compare only what `NAME=VALUE` selects")
	flags.StringVar(&opts.from, "from", "", "read the old packages from `SOURCE`")
	flags.StringVar(&opts.to, "to", "", "read the new packages from `SOURCE`")
	flags.BoolVar(&opts.review, "review", false, "show manifest files as a review")
	flags.BoolVar(&opts.exact, "exact", false, "show packages in pkgdiff's form, as -i, -o and -u also do")
	flags.BoolVar(&opts.json, "json", false, "print the differences as JSON")
	return cmd
}

func runDiff(ctx context.Context, e *env, opts diffOptions, operands []string) error {
	if !e.classic && opts.from == "" && opts.to == "" && len(operands) == 2 &&
		strings.HasSuffix(operands[0], ".p5p") && strings.HasSuffix(operands[1], ".p5p") {
		opts.from = operands[0]
		opts.to = operands[1]
		operands = nil
	}
	if err := opts.parse(operands); err != nil {
		return err
	}
	compare := opts.compareFiles
	if opts.from != "" {
		compare = opts.compareSources
	}
	out := bufio.NewWriter(e.stdout)
	buffered := *e
	buffered.stdout = out
	differs, err := compare(ctx, &buffered, operands)
	if err == nil {
		err = out.Flush()
	}
	switch {
	case err != nil:
		return exit(exitTrouble, err)
	case differs:
		return exit(exitFailure, nil)
	}
	return nil
}

func (o *diffOptions) parse(operands []string) error {
	o.exact = o.exact || len(o.Ignore)+len(o.Only) > 0 || o.Unsigned
	switch {
	case o.from == "" && o.to != "":
		return usagef("--to needs --from")
	case o.from == "" && len(operands) != 2:
		return usagef("name two manifests, or a source with --from")
	case len(operands) > 2:
		return usagef("name one package pattern, or an old and a new one")
	case slices.Equal(operands, []string{"-", "-"}):
		return usagef("only one manifest can come from standard input")
	case len(o.Ignore) > 0 && len(o.Only) > 0:
		return usagef("give -i or -o, not both")
	case o.exact && o.review:
		return usagef("--review does not go with --exact, -i, -o or -u")
	}
	o.review = o.review || o.from != "" && !o.exact
	for _, name := range o.types {
		o.Types = append(o.Types, manifest.Type(name))
		if manifest.Type(name).Rank() < 0 {
			return asUsage(diag.Errorf(diag.Position{}, "unknown action type %q", name).Hintf("%s", wording.Hint(name, manifest.Types(), "")))
		}
	}
	var err error
	o.Variants, err = parseVariantValues(o.variants)
	return asUsage(err)
}

// parseVariantValues parses NAME=VALUE words, in which "variant." is implied.
func parseVariantValues(words []string) (manifest.Combination, error) {
	values := manifest.Combination{}
	for _, word := range words {
		name, value, _ := strings.Cut(word, "=")
		if name == "" || strings.Count(word, "=") != 1 {
			return nil, fmt.Errorf("%q is not VARIANT=VALUE", word)
		}
		name = manifest.VariantPrefix + strings.TrimPrefix(name, manifest.VariantPrefix)
		if earlier, given := values[name]; given && earlier != value {
			return nil, fmt.Errorf("%s is given as both %s and %s", name, earlier, value)
		}
		values[name] = value
	}
	return values, nil
}

func (o diffOptions) compareFiles(ctx context.Context, e *env, names []string) (differs bool, err error) {
	var sides [2]*manifest.Manifest
	for i, name := range names {
		text, err := readOperand(ctx, e, name)
		if err != nil {
			return false, err
		}
		sides[i], err = manifest.Parse(name, text)
		if err != nil {
			return false, err
		}
	}
	d, err := o.compare(sides[0], sides[1])
	switch {
	case err != nil:
		return false, err
	case o.json:
		return !d.empty(), printJSON(e, d)
	}
	return !d.empty(), d.write(e.stdout)
}

// difference is either pkgdiff's entries or a review.
type difference struct {
	Entries []diff.Entry `json:"differences,omitzero"`
	*diff.Report
}

func (o diffOptions) compare(before, after *manifest.Manifest) (d difference, err error) {
	if !o.review {
		d.Entries, err = diff.Compare(before, after, o.Options)
		return d, err
	}
	before, err = o.Select(before)
	if err != nil {
		return d, err
	}
	after, err = o.Select(after)
	if err != nil {
		return d, err
	}
	return difference{Report: new(diff.Review(before, after))}, nil
}

func (d difference) empty() bool { return len(d.Entries) == 0 && (d.Report == nil || d.Empty()) }

func (d difference) write(w io.Writer) error {
	if d.Report != nil {
		return d.Write(w)
	}
	for _, entry := range d.Entries {
		if _, err := fmt.Fprintln(w, entry); err != nil {
			return err
		}
	}
	return nil
}
