package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// This file gives the classic commands the habits of Python's getopt, which scripts rely on.

// classicFlags returns the command's flags, set up so that options end at the first operand.
func classicFlags(cmd *cobra.Command) *pflag.FlagSet {
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	return flags
}

// addClassicHelp lets a classic tool and its subcommands be asked for help with -?, and a tool
// that has subcommands with "help".
func addClassicHelp(tool *cobra.Command) {
	if tool.HasSubCommands() && subcommand(tool, "help") == nil {
		showHelp := func(*cobra.Command, []string) error { return tool.Help() }
		tool.AddCommand(&cobra.Command{Use: "help", Short: "Show this help", Hidden: true, RunE: showHelp})
	}
	for _, cmd := range append(tool.Commands(), tool) {
		question := cmd.Flags().VarPF(helpFlag{cmd.Flags()}, "usage", "?", "")
		question.NoOptDefVal = "true"
		question.Hidden = true
	}
}

// helpFlag is another name for --help.
type helpFlag struct{ flags *pflag.FlagSet }

func (h helpFlag) Set(value string) error { return h.flags.Set("help", value) }
func (helpFlag) String() string           { return "false" }
func (helpFlag) Type() string             { return "bool" }

// debugSwitches is the value of -D, with which the classic tools are debugged. Most switches mean
// nothing to pkgbuild, but scripts pass them.
type debugSwitches struct {
	bare   []string // the names that may come without a value
	values map[string]string
}

// addDebugFlag adds -D NAME=VALUE. Without a usage text, the help leaves it out.
func addDebugFlag(flags *pflag.FlagSet, usage string, bare ...string) *debugSwitches {
	switches := &debugSwitches{bare: bare, values: map[string]string{}}
	flags.VarPF(switches, "debug", "D", usage).Hidden = usage == ""
	return switches
}

func (d *debugSwitches) Set(text string) error {
	name, value, hasValue := strings.Cut(text, "=")
	if !hasValue && !slices.Contains(d.bare, name) {
		return fmt.Errorf("write %s=VALUE", name)
	}
	d.values[name] = value
	return nil
}

func (*debugSwitches) String() string { return "" }
func (*debugSwitches) Type() string   { return "switch" }

func (d *debugSwitches) has(name string) bool {
	_, given := d.values[name]
	return given
}

// spellOut returns the arguments of a classic tool as cobra knows them: the underscores of a
// subcommand become hyphens, and a long flag that was cut short is completed. What it does not
// recognise it leaves for cobra to refuse.
func spellOut(cmd *cobra.Command, args []string) ([]string, error) {
	args = slices.Clone(args)
	flags := allFlags(cmd)
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		arg := args[i]
		valueFollows := false
		switch {
		case strings.HasPrefix(arg, "--"):
			name, _, hasValue := strings.Cut(arg[2:], "=")
			flag, err := completeFlag(flags, name)
			if flag == nil {
				return args, err
			}
			args[i] = "--" + flag.Name + arg[2+len(name):]
			valueFollows = !hasValue && takesValue(flag)
		case len(arg) > 1 && arg[0] == '-':
			valueFollows = endsBeforeValue(flags, arg[1:])
		default:
			cmd = subcommand(cmd, strings.ReplaceAll(arg, "_", "-"))
			if cmd == nil {
				return args, nil // The operands start here.
			}
			args[i] = cmd.Name()
			flags = allFlags(cmd)
		}
		if valueFollows {
			i++
		}
	}
	return args, nil
}

func subcommand(cmd *cobra.Command, name string) *cobra.Command {
	for _, sub := range cmd.Commands() {
		if sub.Name() == name || sub.HasAlias(name) {
			return sub
		}
	}
	return nil
}

// allFlags returns the flags of a command with those that it inherits, and --help.
func allFlags(cmd *cobra.Command) *pflag.FlagSet {
	cmd.InitDefaultHelpFlag() // This also merges the inherited flags into the command's own.
	return cmd.Flags()
}

func takesValue(flag *pflag.Flag) bool { return flag.NoOptDefVal == "" }

// completeFlag returns the long flag that has the name or, failing that, starts with it. It
// returns nil if there is none.
func completeFlag(flags *pflag.FlagSet, name string) (*pflag.Flag, error) {
	if flag := flags.Lookup(name); flag != nil || name == "" {
		return flag, nil
	}
	var candidates []string
	flags.VisitAll(func(flag *pflag.Flag) {
		// The classic tools know most flags that have a letter only by it. The long names that
		// pkgbuild adds must not make a prefix ambiguous.
		isClassic := flag.Shorthand == "" || flag.Name == "help" || flag.Name == "debug"
		if isClassic && strings.HasPrefix(flag.Name, name) {
			candidates = append(candidates, flag.Name)
		}
	})
	switch len(candidates) {
	case 0:
		return nil, nil
	case 1:
		return flags.Lookup(candidates[0]), nil
	}
	return nil, usagef("--%s could be --%s", name, strings.Join(candidates, " or --"))
}

// endsBeforeValue reports whether the next argument is the value of the last of some bundled letters.
func endsBeforeValue(flags *pflag.FlagSet, letters string) bool {
	for i := range len(letters) {
		if flag := flags.ShorthandLookup(letters[i : i+1]); flag != nil && takesValue(flag) {
			return i == len(letters)-1
		}
	}
	return false
}
