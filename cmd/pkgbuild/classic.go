package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pkgbuild/internal/base/textfile"
)

// classicFlags returns the command's flags, set up as getopt has them: options end at the first
// operand, and -? asks for help.
func classicFlags(cmd *cobra.Command) *pflag.FlagSet {
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	question := flags.VarPF(helpFlag{flags}, "usage", "?", "")
	question.NoOptDefVal = "true"
	question.Hidden = true
	return flags
}

// helpFlag is another name for --help.
type helpFlag struct{ flags *pflag.FlagSet }

func (h helpFlag) Set(value string) error { return h.flags.Set("help", value) }
func (helpFlag) String() string           { return "false" }
func (helpFlag) Type() string             { return "bool" }

// interruptible lets Ctrl-C end a command that waits for a terminal or a pipe. The read is left
// behind, for the process is about to end.
func interruptible[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// readOperand returns the text of a file, or of standard input for "-".
func readOperand(ctx context.Context, e *env, name string) (string, error) {
	return interruptible(ctx, func() (string, error) {
		if name == "-" {
			return textfile.ReadFrom(name, e.stdin)
		}
		return textfile.Read(name)
	})
}
