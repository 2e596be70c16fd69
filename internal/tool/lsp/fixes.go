package lsp

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/tliron/glsp"
	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/diag"
	"pkgbuild/internal/format/schema"
)

var suggestion = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`Did you mean "([^"\\]+)"\?`) })

// fix is a change that mends a finding.
type fix struct {
	title string
	in    *document
	edit  protocol.TextEdit
}

// fixes offers what the hints say, for the findings on some lines.
func (s *server) fixes(_ *glsp.Context, params *protocol.CodeActionParams) (any, error) {
	actions := []protocol.CodeAction{}
	d := s.documents[key(params.TextDocument.URI)]
	if d == nil {
		return actions, nil
	}
	for _, finding := range s.findingsIn(d.path) {
		shown := d.diagnostic(finding)
		if shown.Range.Start.Line > params.Range.End.Line || shown.Range.End.Line < params.Range.Start.Line {
			continue
		}
		for _, f := range s.fixesOf(d, finding) {
			actions = append(actions, protocol.CodeAction{
				Title: f.title, Kind: new(protocol.CodeActionKindQuickFix), Diagnostics: []protocol.Diagnostic{shown},
				Edit: &protocol.WorkspaceEdit{Changes: map[string][]protocol.TextEdit{f.in.uri: {f.edit}}},
			})
		}
	}
	return actions, nil
}

func (s *server) fixesOf(d *document, finding *diag.Diagnostic) []fix {
	at := d.spanOf(finding.Position)
	var fixes []fix
	if match := suggestion().FindStringSubmatch(finding.Hint); match != nil {
		fixes = correction(d, at, finding.Summary, match[1])
	}
	var lines []string
	for line := range strings.Lines(finding.Hint) {
		if pasted, ok := strings.CutPrefix(line, "  "); ok {
			lines = append(lines, strings.TrimSpace(pasted))
		}
	}
	if finding.ID != "" {
		lines = append(lines, fmt.Sprintf("waive %q {}", finding.ID))
	}
	for _, line := range lines {
		fixes = append(fixes, s.paste(newCursor(d, at.start), line)...)
	}
	return fixes
}

// correction replaces the word at a finding, if that is what the finding is about.
func correction(d *document, at span, summary, meant string) []fix {
	words := strings.Fields(strings.ReplaceAll(summary, ",", ""))
	for _, t := range lex(d.text[at.start:at.end]) {
		isWord := t.kind == hclsyntax.TokenIdent || t.kind == hclsyntax.TokenQuotedLit
		isQuoted := strings.Contains(summary, `"`+t.text+`"`)
		isBare := t.kind == hclsyntax.TokenQuotedLit && slices.Contains(words, t.text)
		if isWord && (isQuoted || isBare) {
			return []fix{{fmt.Sprintf("Change to %s", meant), d, d.edit(span{at.start + t.start, at.start + t.end}, meant)}}
		}
	}
	return nil
}

// paste puts a recipe line where it belongs: in the block around the finding, in the project block, or at the top level.
func (s *server) paste(c *cursor, line string) []fix {
	statements := readOutline(line).children
	if len(statements) != 1 {
		return nil
	}
	pasted := statements[0]
	takes := func(holder *schema.Block) bool {
		switch {
		case holder == nil:
			return false
		case pasted.isBlock:
			return holder.Block(pasted.name()) != nil
		}
		return pasted.isAttribute() && holder.Has(pasted.name()) && !holder.Open
	}
	switch top := c.top(); {
	case takes(schema.Recipe().Block("project")):
		for _, d := range s.recipesOf(c.document) {
			for block := range d.outline().each("project") {
				return insert(d, block, pasted, line)
			}
		}
		return insert(c.document, c.outline(), pasted, "project { "+line+" }")
	case top != nil && takes(schemaOf(top)):
		return insert(c.document, top, pasted, line)
	case takes(schema.Recipe()):
		return insert(c.document, c.outline(), pasted, line)
	}
	return nil
}

// insert adds a line at the end of a block. An attribute that is there already gains the items of a list, or is replaced.
func insert(d *document, block, pasted *item, line string) []fix {
	title := "Add " + line
	if old := block.attribute(pasted.name()); old != nil && pasted.isAttribute() {
		value := strings.TrimSpace(line[pasted.tokens[1].end:])
		whole := span{old.start, old.tokens[len(old.tokens)-1].end}
		switch {
		case len(old.tokens) < 3 || strings.HasPrefix(value, `"`):
			return []fix{{"Change to " + line, d, d.edit(whole, line)}}
		case old.tokens[2].text == value[:1] && len(value) > 2:
			after := old.tokens[2].end
			return []fix{{title, d, d.edit(span{after, after}, strings.TrimRight(value[1:len(value)-1], " ")+", ")}}
		}
		return nil
	}
	newline := "\n"
	if strings.Contains(d.text, "\r\n") {
		newline = "\r\n"
	}
	body := d.text[block.body.start:block.body.end]
	content := strings.TrimRight(body, " \t\r\n")
	rest := span{block.body.start + len(content), block.body.end}
	switch {
	case block.parent == nil:
		return []fix{{title, d, d.edit(rest, newline+newline+line+newline)}}
	case !strings.Contains(body, "\n") && content != "":
		// A block on one line holds one attribute, so it has to be opened up.
		return []fix{{title, d, d.edit(block.body, newline+"  "+strings.TrimSpace(content)+newline+"  "+line+newline)}}
	}
	return []fix{{title, d, d.edit(rest, newline+"  "+line+newline)}}
}
