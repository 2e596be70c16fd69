package main

import (
	"github.com/spf13/cobra"

	"pkgbuild/internal/build/cache"
	"pkgbuild/internal/tool/lsp"
)

func newLSPCmd(e *env) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lsp",
		Short: "Serve an editor, by the Language Server Protocol",
		Long: `Speak the Language Server Protocol on standard input and output. The editor gets the
findings of check as you type, with quick fixes, and completion, hover, go to
definition, symbols and formatting. Recipes are read as with --confine.`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().Bool("stdio", false, "has no effect; some editors always pass it")
	cmd.RunE = func(c *cobra.Command, _ []string) error {
		return lsp.Serve(c.Context(), e.stdin, e.stdout, lsp.Options{Version: version, CacheDir: cache.Dir(e.getenv), Getenv: e.getenv})
	}
	return cmd
}
