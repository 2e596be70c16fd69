package main

import (
	"io"

	"github.com/spf13/cobra"

	"pkgbuild/internal/build"
	"pkgbuild/internal/build/explain"
)

var graphFormats = map[string]func(*explain.Graph, io.Writer){
	"tree": (*explain.Graph).WriteTree, "dot": (*explain.Graph).WriteDot, "mermaid": (*explain.Graph).WriteMermaid,
}

func newGraphCmd(e *env) *cobra.Command {
	var f projectFlags
	var format string
	cmd := &cobra.Command{
		Use:     "graph [PATH...]",
		Short:   "Draw the dependencies as a tree, or for Graphviz or Mermaid",
		Long:    "Draw the written and inferred dependencies of a project's packages.\n\n" + pathsHelp,
		Example: "  pkgbuild graph --format dot | dot -Tsvg >packages.svg",
	}
	f.register(cmd.Flags())
	cmd.Flags().StringVar(&format, "format", "tree", "the `FORMAT`: tree, dot or mermaid")
	cmd.RunE = func(c *cobra.Command, paths []string) error {
		write := graphFormats[format]
		if write == nil {
			return usagef("unknown format %q: choose tree, dot or mermaid", format)
		}
		p, err := f.evaluate(c.Context(), e, paths, build.Hash)
		if err != nil {
			return err
		}
		graph := explain.NewGraph(p.Packages)
		if f.json {
			return printJSON(e, graph)
		}
		write(graph, e.stdout)
		return nil
	}
	return cmd
}
