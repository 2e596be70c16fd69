// Package eval parses and evaluates the HCL expressions of recipes.
//
// It adds three things to HCL's evaluator. References are resolved on demand, so they may come
// in any order and cost nothing for the rest of the project. All work is counted against a
// budget, so that no recipe can run or grow without bound. And strings keep their bytes, which
// cty would normalise. What blocks and attributes mean is package lang's business.
//
// A value that could not be worked out is unknown, and its cause has been reported.
package eval

import (
	"fmt"
	"strings"
	"sync"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/base/wording"
)

// Machine holds what all the expressions of one project share. It is not safe for concurrent use.
type Machine struct {
	Problems diag.List
	Files    map[string]bool   // read or sought
	Dirs     map[string]bool   // listed
	Unsaved  map[string]string // takes the place of files, by their absolute names
	Boundary *confine.Boundary // around what may be read

	errors        int
	reported      map[diag.Position][]string
	suggestions   int
	steps         int // left
	depth         int
	templateDepth int
	contents      map[string]cty.Value
	templates     map[string]*Expr
	shortNames    map[string]string // of the folders that Absolute has named
	shifts        map[string]shifts // by the name of each file that has been parsed
	workDir       func() string
}

// New returns a machine with a full budget.
func New() *Machine {
	return &Machine{
		Files: map[string]bool{}, Dirs: map[string]bool{}, Boundary: confine.New(), steps: maxSteps,
		shortNames: map[string]string{}, shifts: map[string]shifts{}, workDir: sync.OnceValue(confine.WorkDir),
		reported: map[diag.Position][]string{}, contents: map[string]cty.Value{}, templates: map[string]*Expr{},
	}
}

// halt unwinds to [Machine.Run]. HCL cannot be stopped otherwise: it goes on after errors, and
// try and conditionals discard them.
type halt struct {
	at            hcl.Range
	summary, hint string
}

func haltAt(at hcl.Range, hint, format string, args ...any) halt {
	return halt{at: at, summary: fmt.Sprintf(format, args...), hint: hint}
}

func (m *Machine) explainHalt(h halt) *diag.Diagnostic {
	return &diag.Diagnostic{Severity: diag.Error, Position: m.Position(h.at), Summary: h.summary, Hint: h.hint}
}

// Run calls work, which ends early if it passes a limit. All other methods belong inside it.
func (m *Machine) Run(work func()) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case halt:
			m.Problems = append(m.Problems, m.explainHalt(r))
		default:
			panic(r)
		}
	}()
	work()
}

// Report records the diagnostics in err, which may be nil.
func (m *Machine) Report(err error) {
	for _, d := range diag.From(err) {
		d.Summary = Restore(d.Summary)
		d.Hint = Restore(d.Hint)
		if !m.recordIfNew(d) {
			continue
		}
		m.Problems = append(m.Problems, d)
		if d.Severity != diag.Error {
			continue
		}
		m.errors++
		if m.errors == maxErrors {
			panic(haltAt(hcl.Range{}, "", "stopped after %d errors", maxErrors))
		}
	}
}

// recordIfNew reports whether d is worth showing, and if so remembers it. It is not if it repeats
// an earlier diagnostic, or if its position already has too many.
func (m *Machine) recordIfNew(d *diag.Diagnostic) bool {
	earlier := m.reported[d.Position]
	for _, summary := range earlier {
		if summary == d.Summary {
			return false
		}
	}
	if len(earlier) >= maxPerPosition && d.Position.Line > 0 {
		return false
	}
	m.reported[d.Position] = append(earlier, d.Summary)
	return true
}

// ReportHCL records HCL's diagnostics.
func (m *Machine) ReportHCL(diags hcl.Diagnostics) {
	for _, d := range diags {
		m.Report(m.fromHCL(d))
	}
}

// Failed reports whether there has been an error.
func (m *Machine) Failed() bool { return m.errors > 0 }

// Suggest is [wording.Hint] for names of which a project may have very many.
func (m *Machine) Suggest(word string, names func() []string, fallback string) string {
	m.suggestions++
	if m.suggestions > maxSuggestions {
		return fallback
	}
	return wording.Hint(word, names(), fallback)
}

func (m *Machine) fromHCL(d *hcl.Diagnostic) *diag.Diagnostic {
	out := &diag.Diagnostic{Severity: diag.Error, Summary: d.Summary, Hint: d.Detail}
	if d.Summary != "" {
		out.Summary = strings.ToLower(d.Summary[:1]) + d.Summary[1:]
	}
	if d.Subject != nil {
		out.Position = m.Position(*d.Subject)
	}
	return out
}

// Fail returns the result of an expression that has no value. Unlike an error given to
// [Machine.Report], try and can catch it.
func Fail(at hcl.Range, summary, hint string) (cty.Value, hcl.Diagnostics) {
	return cty.DynamicVal, hcl.Diagnostics{{Severity: hcl.DiagError, Summary: summary, Detail: hint, Subject: &at}}
}
