// Package manual renders the commands' own help as man pages and as a Markdown page.
//
// It stands in for cobra's doc package, which reads help as Markdown, so that <include> and *.p5m
// lose characters, and whose dependencies slow the start of every command.
package manual

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Commands returns root and all that a user can run below it, each before its subcommands.
func Commands(root *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{root}
	for _, sub := range subcommands(root) {
		all = append(all, Commands(sub)...)
	}
	return all
}

func subcommands(cmd *cobra.Command) (subs []*cobra.Command) {
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			subs = append(subs, sub)
		}
	}
	return subs
}

// option is a flag as a manual shows it.
type option struct{ form, meaning string }

func options(flags *pflag.FlagSet) (list []option) {
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Hidden || f.Name == "help" {
			return
		}
		value, meaning := pflag.UnquoteUsage(f)
		form := strings.TrimSpace("--" + f.Name + " " + value)
		if f.Shorthand != "" {
			form = "-" + f.Shorthand + ", " + form
		}
		switch f.DefValue {
		case "", "0", "0s", "false", "[]":
		default:
			meaning += fmt.Sprintf(" (default %s)", f.DefValue)
		}
		list = append(list, option{form, meaning})
	})
	return list
}

// synopses returns the ways to call a command. Further lines of its Use are whole command lines.
func synopses(cmd *cobra.Command) []string {
	if cmd.HasAvailableSubCommands() && !strings.Contains(cmd.Use, " ") {
		return []string{cmd.CommandPath() + " COMMAND"}
	}
	lines := strings.Split(cmd.CommandPath()+strings.TrimPrefix(cmd.Use, cmd.Name()), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return lines
}

// Markdown returns a table for each group of root's commands, which names their options.
func Markdown(root *cobra.Command) string {
	var out strings.Builder
	cell := strings.NewReplacer("|", `\|`).Replace
	for _, group := range root.Groups() {
		fmt.Fprintf(&out, "\n## %s\n\n| Command | Purpose | Options |\n|---|---|---|\n", strings.TrimSuffix(group.Title, ":"))
		for _, top := range subcommands(root) {
			if top.GroupID != group.ID {
				continue
			}
			for _, cmd := range Commands(top) {
				var forms []string
				for _, o := range options(cmd.LocalFlags()) {
					forms = append(forms, "`"+o.form+"`")
				}
				usages := synopses(cmd)
				for i, usage := range usages {
					usages[i] = strings.Replace(strings.TrimPrefix(usage, root.Name()+" "), " [flags]", "", 1)
				}
				fmt.Fprintf(&out, "| `%s` | %s | %s |\n", cell(strings.Join(usages, "` or `")), cell(cmd.Short), cell(strings.Join(forms, " ")))
			}
		}
	}
	return out.String()
}
