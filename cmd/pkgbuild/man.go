package main

import (
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"pkgbuild/cmd/pkgbuild/internal/manual"
	"pkgbuild/internal/base/atomicfile"
)

func newManCmd(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "man DIR",
		Short: "Write a man page for each command",
		Long: `Man writes pages of section 1, such as pkgbuild-build.1, into DIR, which it creates
if it is absent. They are dated SOURCE_DATE_EPOCH if that is set.`,
		Example: "  pkgbuild man ~/.local/share/man/man1",
		Args:    cobra.ExactArgs(1),
		RunE:    func(c *cobra.Command, args []string) error { return runMan(e, c.Root(), args[0]) },
	}
}

func runMan(e *env, root *cobra.Command, dir string) error {
	date, err := sourceDateEpoch(e)
	if err != nil {
		return err
	}
	if date.IsZero() {
		date = time.Now()
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, cmd := range manual.Commands(root) {
		if err := atomicfile.Write(filepath.Join(dir, manual.PageName(cmd)+".1"), manual.Man(cmd, date), 0o644); err != nil {
			return err
		}
	}
	return nil
}
