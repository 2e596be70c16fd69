package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pkgbuild/diag"
	"pkgbuild/internal/base/notice"
	"pkgbuild/internal/base/wording"
)

// version is set when a release is linked.
var version = "0.1.0"

// classicNames maps the name of a link to the command that it stands for.
var classicNames = map[string]string{
	"pkg": "image", "pkg.depotd": "serve", "pkgdepend": "depend", "pkgdiff": "diff",
	"pkgfmt": "fmt", "pkglint": "lint", "pkgmerge": "merge", "pkgmogrify": "mogrify",
	"pkgrecv": "recv", "pkgrepo": "repo", "pkgsend": "send", "pkgsign": "sign",
}

// The groups of commands in the help.
const recipes, classic = "recipes", "classic"

type command struct {
	name, group string
	create      func(*env) *cobra.Command
}

var commands = []command{
	{"init", recipes, newInitCmd}, {"import", recipes, newImportCmd}, {"build", recipes, newBuildCmd},
	{"watch", recipes, newWatchCmd}, {"verify", recipes, newVerifyCmd}, {"check", recipes, newCheckCmd},
	{"show", recipes, newShowCmd}, {"explain", recipes, newExplainCmd}, {"graph", recipes, newGraphCmd},
	{"platform", recipes, newPlatformCmd}, {"cache", recipes, newCacheCmd}, {"lsp", recipes, newLSPCmd},
	{"promote", recipes, newPromoteCmd},
	{"mogrify", classic, newMogrifyCmd}, {"fmt", classic, newFmtCmd}, {"diff", classic, newDiffCmd},
	{"merge", classic, newMergeCmd}, {"depend", classic, newDependCmd}, {"lint", classic, newLintCmd},
	{"send", classic, newSendCmd}, {"repo", classic, newRepoCmd}, {"recv", classic, newRecvCmd},
	{"sign", classic, newSignCmd}, {"serve", classic, newServeCmd}, {"image", classic, newImageCmd},
	{"man", "", newManCmd},
}

// newRootCmd returns the tree of commands or, given a command line, only the branch that it
// needs: Makefiles start thousands of short processes.
func newRootCmd(e *env, args ...string) *cobra.Command {
	root := &cobra.Command{
		Use:               "pkgbuild",
		Short:             "Build IPS packages for illumos and Solaris",
		Version:           version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
	}
	root.SetVersionTemplate("pkgbuild {{.Version}}\n")
	root.SetIn(e.stdin)
	root.SetOut(e.stdout)
	root.SetErr(e.stderr)
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return asUsage(err) })
	root.AddGroup(&cobra.Group{ID: recipes, Title: "Recipes:"}, &cobra.Group{ID: classic, Title: "In place of the classic tools:"})
	wanted := commands
	if i := slices.IndexFunc(commands, func(c command) bool { return len(args) > 0 && c.name == args[0] }); i >= 0 && commands[i].group != "" {
		wanted = commands[i : i+1]
	}
	for _, c := range wanted {
		cmd := c.create(e)
		cmd.GroupID = c.group
		if c.group == classic {
			addClassicHelp(cmd)
		}
		root.AddCommand(cmd)
	}
	markUsageErrors(root)
	return root
}

// markUsageErrors makes bad operands and missing or unknown subcommands exit 2 everywhere.
func markUsageErrors(cmd *cobra.Command) {
	if check := cmd.Args; check != nil {
		cmd.Args = func(c *cobra.Command, args []string) error {
			err := check(c, args)
			if err != nil && strings.Contains(err.Error(), "arg(s)") { // cobra's count says little
				err = fmt.Errorf("wrong number of operands; write: %s", c.UseLine())
			}
			return asUsage(err)
		}
	}
	if !cmd.Runnable() {
		cmd.Args = cobra.ArbitraryArgs
		cmd.RunE = missingSubcommand
	}
	for _, sub := range cmd.Commands() {
		markUsageErrors(sub)
	}
}

func missingSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		cmd.PrintErr(cmd.UsageString())
		return exit(exitUsage, nil)
	}
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
	}
	return asUsage(diag.Errorf(diag.Position{}, "unknown command %q", args[0]).Hintf("%s", wording.Hint(args[0], names, "")))
}

// execute runs a command line, and returns the command that it chose.
func execute(ctx context.Context, argv []string, e *env) (*cobra.Command, error) {
	args := append([]string{}, argv[1:]...) // not nil, or cobra would read os.Args
	if name, ok := classicNames[filepath.Base(argv[0])]; ok {
		e.classic = true
		args = append([]string{name}, args...)
	}
	root := newRootCmd(e, args...)
	if e.classic {
		var err error
		tool := subcommand(root, args[0])
		args, err = spellOut(root, args)
		if err != nil {
			return tool, err
		}
	}
	root.SetArgs(args)
	return root.ExecuteContextC(ctx)
}

// run executes a command line and returns the exit status.
func run(ctx context.Context, argv []string, e *env) int {
	cmd, err := execute(notice.WithListener(ctx, e.console.Note), argv, e)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	failure, ok := errors.AsType[*exitError](err)
	if !ok {
		failure = &exitError{status: exitFailure, err: err}
	}
	e.console.Report(diag.From(failure.err))
	if failure.usage {
		fmt.Fprintf(e.stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	return failure.status
}
