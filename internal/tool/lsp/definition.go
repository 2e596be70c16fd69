package lsp

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/diag"
	"pkgbuild/internal/format/schema"
)

// declaration is a variable or a local.
type declaration struct {
	reference string // such as var.version
	in        *document
	*item
}

func (d declaration) describe() string {
	const most = 2000
	return codeBlock("hcl", strings.ToValidUTF8(d.in.text[d.start:min(d.end, d.start+most)], ""))
}

func codeBlock(language, text string) string {
	return "````" + language + "\n" + strings.TrimSpace(text) + "\n````"
}

// recipesOf returns a document, and then the other recipes of its project.
func (s *server) recipesOf(d *document) []*document {
	p := s.projectOf(d)
	paths := slices.Clone(p.inputs)
	for _, path := range slices.Sorted(maps.Keys(s.documents)) {
		if filepath.Dir(path) == p.dir && !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	recipes := []*document{d}
	for _, path := range paths {
		if isRecipe(path) && path != d.path {
			recipes = append(recipes, s.documentAt(path))
		}
	}
	return recipes
}

// declarations returns what a document can refer to: its own locals, and the variables of its project.
func (s *server) declarations(d *document) []declaration {
	var found []declaration
	for locals := range d.outline().each("locals") {
		for _, local := range locals.children {
			if local.isAttribute() {
				found = append(found, declaration{"local." + local.name(), d, local})
			}
		}
	}
	for _, recipe := range s.recipesOf(d) {
		for variable := range recipe.outline().each("variable") {
			found = append(found, declaration{"var." + variable.label(), recipe, variable})
		}
	}
	return found
}

// declarationAt returns what the word at the cursor refers to, as in var.tags or var.tags.first.
func (s *server) declarationAt(c *cursor) (_ declaration, found bool) {
	word := c.textOf(c.word()) + "."
	for _, d := range s.declarations(c.document) {
		if strings.HasPrefix(word, d.reference+".") {
			return d, true
		}
	}
	return declaration{}, false
}

func (s *server) define(_ *glsp.Context, params *protocol.DefinitionParams) (any, error) {
	locations := []protocol.Location{}
	c := s.cursorAt(params.TextDocumentPositionParams)
	if c == nil {
		return locations, nil
	}
	if literal, inString := c.literal(); inString {
		return append(locations, s.defineValue(c, c.textOf(literal))...), nil
	}
	if d, found := s.declarationAt(c); found {
		locations = append(locations, protocol.Location{URI: d.in.uri, Range: d.in.rangeOf(d.tokens[0].span)})
	}
	return locations, nil
}

// defineValue finds the package or the file that a string names.
func (s *server) defineValue(c *cursor, value string) []protocol.Location {
	p := s.projectOf(c.document)
	var folders []string
	switch c.attribute().Kind {
	case schema.DiskPath:
		folders = []string{filepath.Dir(c.path)}
	case schema.PackagePath:
		folders = p.treesAt(c)
	default:
		if at, found := p.packagePosition(value); found {
			d := s.documentAt(at.File)
			return []protocol.Location{{URI: d.uri, Range: d.rangeOf(d.spanOf(at))}}
		}
	}
	for _, folder := range folders {
		if path := filepath.Join(folder, value); p.hasFile(path) {
			return []protocol.Location{{URI: uriOf(path)}}
		}
	}
	return nil
}

func (p *project) packagePosition(fmri string) (_ diag.Position, found bool) {
	if p.loaded == nil {
		return diag.Position{}, false
	}
	name, _, _ := strings.Cut(strings.TrimPrefix(fmri, "pkg:/"), "@")
	for _, pkg := range p.loaded.Packages {
		if pkg.FMRI.Name == name {
			return pkg.Position, true
		}
	}
	for _, incorporation := range p.loaded.Incorporations {
		if incorporation.FMRI.Name == name {
			return incorporation.Position, true
		}
	}
	return diag.Position{}, false
}
