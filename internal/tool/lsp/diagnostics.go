package lsp

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"pkgbuild/diag"
)

// publish replaces the findings of a project. Each open recipe is told, also if it has none.
func (s *server) publish(p *project, findings diag.List) {
	affected := map[string]bool{}
	for path := range p.findings {
		affected[path] = true
	}
	p.findings = map[string]diag.List{}
	fallback := s.openRecipeIn(p.dir)
	for _, d := range findings {
		path, err := filepath.Abs(d.Position.File)
		if err != nil || d.Position.Line == 0 {
			path = fallback.path
		}
		p.findings[path] = append(p.findings[path], d)
		affected[path] = true
	}
	for path := range s.documents {
		if isRecipe(path) && filepath.Dir(path) == p.dir {
			affected[path] = true
		}
	}
	for _, path := range slices.Sorted(maps.Keys(affected)) {
		d := s.documentAt(path)
		params := protocol.PublishDiagnosticsParams{URI: d.uri, Diagnostics: []protocol.Diagnostic{}}
		for _, finding := range s.findingsIn(path) {
			params.Diagnostics = append(params.Diagnostics, d.diagnostic(finding))
		}
		s.notify(protocol.ServerTextDocumentPublishDiagnostics, params)
	}
}

// findingsIn returns the findings of all projects in a file, since recipes in several folders may share a file.
func (s *server) findingsIn(path string) diag.List {
	var all diag.List
	seen := map[diag.Diagnostic]bool{}
	for _, p := range s.projects {
		for _, d := range p.findings[path] {
			if !seen[*d] {
				seen[*d] = true
				all = append(all, d)
			}
		}
	}
	return all.Sorted()
}

func (d *document) diagnostic(finding *diag.Diagnostic) protocol.Diagnostic {
	out := protocol.Diagnostic{
		Range: d.rangeOf(d.spanOf(finding.Position)), Severity: new(protocol.DiagnosticSeverityError), Source: new("pkgbuild"),
		Message: strings.TrimSpace(finding.Summary + "\n" + finding.Hint),
	}
	if strings.Contains(finding.Hint, "--allow") {
		out.Message += "\nAn editor's recipes are always confined. There, allow is one of the server's initializationOptions."
	}
	if finding.Severity == diag.Warning {
		out.Severity = new(protocol.DiagnosticSeverityWarning)
	}
	if finding.ID != "" {
		out.Code = &protocol.IntegerOrString{Value: finding.ID}
	}
	if at := finding.Position; at.Line == 0 && at.File != "" {
		out.Message = at.File + ": " + out.Message
	}
	return out
}
