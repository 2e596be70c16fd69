package lsp

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/internal/format/schema"
	"pkgbuild/manifest"
)

const maxShownActions = 8

func (s *server) hover(_ *glsp.Context, params *protocol.HoverParams) (*protocol.Hover, error) {
	c := s.cursorAt(params.TextDocumentPositionParams)
	if c == nil || c.statement == nil {
		return nil, nil
	}
	about := c.word()
	var text string
	switch literal, inString := c.literal(); {
	case inString && c.attribute().Kind == schema.PackagePath:
		about = literal
		text = s.projectOf(c.document).describePath(c, c.textOf(literal))
	case inString:
		about = literal
		text = c.attribute().Doc
	case c.onName():
		text = describeName(c)
	default:
		text = s.describeWord(c)
	}
	if text == "" {
		return nil, nil
	}
	return &protocol.Hover{Contents: markdown(text), Range: new(c.rangeOf(about))}, nil
}

func describeName(c *cursor) string {
	holder := schemaOf(c.block)
	if holder == nil {
		return ""
	}
	if a, found := holder.Attribute(c.statement.name()); found && c.statement.isAttribute() {
		return fmt.Sprintf("`%s`\n\n%s", a.Name, a.Doc)
	}
	if b := schemaOf(c.statement); b != nil {
		return fmt.Sprintf("`%s`\n\n%s", b.Head(), b.Doc)
	}
	return ""
}

func (s *server) describeWord(c *cursor) string {
	if d, found := s.declarationAt(c); found {
		return d.describe()
	}
	word := c.word()
	for _, f := range schema.Functions() {
		if f.Name == c.textOf(word) && strings.HasPrefix(c.text[word.end:], "(") {
			return describeFunction(f)
		}
	}
	for _, r := range schema.References() {
		if r.Name == c.textOf(word) {
			return r.Doc
		}
	}
	return ""
}

// describePath shows the actions that a path or a glob comes to, in the last analysis.
func (p *project) describePath(c *cursor, glob string) string {
	glob = strings.TrimLeft(glob, "/")
	isGlob := strings.ContainsAny(glob, "*?[{") && doublestar.ValidatePattern(glob)
	var lines []string
	count := 0
	for _, pkg := range p.packagesAt(c) {
		for _, a := range pkg.Manifest.Actions {
			if !a.Type.HasPath() || a.Key() != glob && (!isGlob || !doublestar.MatchUnvalidated(glob, a.Key())) {
				continue
			}
			count++
			if count <= maxShownActions {
				lines = append(lines, withoutHashes(a))
			}
		}
	}
	if count == 0 {
		return c.attribute().Doc
	}
	if count > maxShownActions {
		lines = append(lines, fmt.Sprintf("... and %d more", count-maxShownActions))
	}
	return codeBlock("", strings.Join(lines, "\n"))
}

func withoutHashes(a *manifest.Action) string {
	shown := a.Clone()
	shown.DeleteFunc(func(name string) bool { return slices.Contains([]string{"pkg.content-hash", "elfhash"}, name) })
	return strings.Replace(shown.String(), "file "+a.Payload+" ", "file ", 1)
}
