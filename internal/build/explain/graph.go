package explain

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"pkgbuild/internal/build"
	"pkgbuild/manifest"
)

// Graph is the selected packages and all that they depend on, directly or through other packages
// of the project.
type Graph struct {
	Nodes []Node `json:"nodes"` // sorted by name
	Edges []Edge `json:"edges"`
}

// Node is a package.
type Node struct {
	Name    string `json:"name"`
	Version string `json:"version,omitempty"` // only the project's packages have one
	root    bool
}

// Edge is a dependency.
type Edge struct {
	From      string              `json:"from"`
	To        string              `json:"to"`
	Type      manifest.DependType `json:"type"`
	Version   string              `json:"version,omitempty"`
	Predicate string              `json:"predicate,omitempty"`
}

// NewGraph draws the packages of a project, none of which was only skimmed.
func NewGraph(packages []*build.Package) *Graph {
	g := &Graph{Edges: []Edge{}}
	own := map[string]*build.Package{}
	seen := map[string]bool{}
	var queue []string
	for _, pkg := range packages {
		own[pkg.FMRI.Name] = pkg
		if pkg.Depth == build.Publish {
			queue = append(queue, pkg.FMRI.Name)
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		node := Node{Name: queue[0]}
		if seen[node.Name] {
			continue
		}
		seen[node.Name] = true
		if pkg := own[node.Name]; pkg != nil {
			node.Version = pkg.FMRI.Version.Short()
			node.root = pkg.Depth == build.Publish
			for a := range pkg.Manifest.OfType(manifest.Depend) {
				d, _ := a.Dependency()
				for _, f := range d.FMRIs {
					g.Edges = append(g.Edges, Edge{node.Name, f.Name, d.Type, f.Version.Display(), d.Predicate.Name})
					queue = append(queue, f.Name)
				}
			}
		}
		g.Nodes = append(g.Nodes, node)
	}
	slices.SortFunc(g.Nodes, func(a, b Node) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortStableFunc(g.Edges, func(a, b Edge) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To), cmp.Compare(a.Type, b.Type))
	})
	g.Edges = slices.Compact(g.Edges) // variants repeat them
	return g
}

func (n Node) label() string { return strings.TrimSuffix(n.Name+"@"+n.Version, "@") }

func (e Edge) label() string {
	label := strings.TrimSpace(string(e.Type) + " " + e.Version)
	if e.Predicate != "" {
		label += " if " + e.Predicate
	}
	return label
}

// WriteTree prints each selected package with its dependencies below it. Those of a package that
// is already drawn are not repeated.
func (g *Graph) WriteTree(w io.Writer) {
	edges := map[string][]Edge{}
	drawn := map[string]bool{}
	for _, e := range g.Edges {
		edges[e.From] = append(edges[e.From], e)
	}
	var draw func(name, indent string)
	draw = func(name, indent string) {
		drawn[name] = true
		for i, e := range edges[name] {
			branch, below := "├── ", "│   "
			if i == len(edges[name])-1 {
				branch, below = "└── ", "    "
			}
			if drawn[e.To] && len(edges[e.To]) > 0 {
				fmt.Fprintf(w, "%s%s%s (%s) ...\n", indent, branch, e.To, e.label())
				continue
			}
			fmt.Fprintf(w, "%s%s%s (%s)\n", indent, branch, e.To, e.label())
			draw(e.To, indent+below)
		}
	}
	for _, n := range g.Nodes {
		if n.root {
			fmt.Fprintln(w, n.label())
			draw(n.Name, "")
		}
	}
}

// WriteDot prints the graph for Graphviz. Packages from outside the project are dashed.
func (g *Graph) WriteDot(w io.Writer) {
	fmt.Fprintln(w, "digraph packages {\n  node [shape=box];")
	for _, n := range g.Nodes {
		style := "solid"
		if n.Version == "" {
			style = "dashed"
		}
		fmt.Fprintf(w, "  %q [label=%q, style=%s];\n", n.Name, n.label(), style)
	}
	for _, e := range g.Edges {
		fmt.Fprintf(w, "  %q -> %q [label=%q];\n", e.From, e.To, e.label())
	}
	fmt.Fprintln(w, "}")
}

// WriteMermaid prints the graph as a Mermaid flowchart.
func (g *Graph) WriteMermaid(w io.Writer) {
	fmt.Fprintln(w, "graph TD")
	ids := map[string]int{} // Mermaid ids cannot hold all that package names can
	for i, n := range g.Nodes {
		ids[n.Name] = i
		fmt.Fprintf(w, "  n%d[%q]\n", i, n.label())
	}
	for _, e := range g.Edges {
		fmt.Fprintf(w, "  n%d -->|%q| n%d\n", ids[e.From], e.label(), ids[e.To])
	}
}
