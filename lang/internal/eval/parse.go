package eval

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"pkgbuild/diag"
	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/base/textfile"
)

const maxSyntaxErrors = 10 // in a file: later ones mostly follow from the first

// File is parsed source, and the setting of the expressions in it.
type File struct {
	Dir      string // which its paths are relative to
	Body     *hclsyntax.Body
	Resolver Resolver // nil where there is nothing to refer to
	Isolated string   // if set, why that is so for now

	m   *Machine
	src []byte
}

// Path returns a path that the file names, relative to the working directory or absolute.
func (f *File) Path(name string) string { return f.m.Path(f.Dir, name) }

// Path is [File.Path] for a file in dir.
func (m *Machine) Path(dir, name string) string {
	if !filepath.IsAbs(name) {
		return filepath.Join(dir, name)
	}
	name = filepath.Clean(name)
	// What starts with the result of Absolute gets its short form back, so that a file has one name.
	for top := name; top != "/"; top = filepath.Dir(top) {
		if short, ok := m.shortNames[top]; ok {
			return filepath.Join(short, name[len(top):])
		}
	}
	return name
}

// Absolute returns a name for a folder that means the same in every file.
func (m *Machine) Absolute(dir string) string {
	if filepath.IsAbs(dir) {
		return dir
	}
	name := filepath.Join(m.workDir(), dir)
	m.shortNames[name] = dir
	return name
}

// ParseFile reads a recipe, a variable file or a lock file. It returns nil after reporting why it cannot.
// Only a file that the user has named may be a pipe.
func (m *Machine) ParseFile(name string, named bool) *File {
	data, err := m.read(name, named)
	if err != nil {
		m.Report(unreadable(name, err))
		return nil
	}
	text, err := textfile.Decode(name, data)
	if err != nil {
		m.Report(err)
		return nil
	}
	if !strings.HasSuffix(text, "\n") {
		text += "\n" // a heredoc's last line needs it
	}
	trimmed := TrimHeredocs(text)
	src, problems := m.checkSource(name, trimmed, protect(trimmed), hclsyntax.LexConfig)
	if problems != nil {
		m.Report(problems)
		return nil
	}
	parsed, diags := hclsyntax.ParseConfig(src, name, hcl.InitialPos)
	if diags.HasErrors() {
		m.Report(m.syntaxErrors(diags))
		return nil
	}
	m.steps += len(text) * stepsPerSourceByte
	return &File{Dir: filepath.Dir(name), Body: parsed.Body.(*hclsyntax.Body), m: m, src: src}
}

func unreadable(name string, cause error) error {
	return diag.Errorf(diag.Position{File: name}, "cannot read the file: %v", cause).Hintf("%s", confine.Hint(cause, "Check that this is the file you meant."))
}

// ParseExpression parses a value given on the command line.
func (m *Machine) ParseExpression(text string) (*Expr, error) {
	src, problems := m.checkSource("", text, protect(text), hclsyntax.LexExpression)
	if problems != nil {
		return nil, problems
	}
	parsed, diags := hclsyntax.ParseExpression(src, "", hcl.InitialPos)
	if diags.HasErrors() {
		return nil, m.syntaxErrors(diags)
	}
	return (&File{Dir: ".", m: m, src: src}).Compile(parsed), nil
}

func (m *Machine) syntaxErrors(diags hcl.Diagnostics) (problems diag.List) {
	for _, d := range diags {
		p := m.fromHCL(d)
		switch {
		case strings.HasPrefix(d.Detail, "Template sequences are not allowed"):
			p.Summary = "a label cannot hold an expression"
			p.Hint = "Write any label, and set the attribute that it stands for: name in a package, path in a file."
		case d.Summary == "Invalid template control keyword":
			p.Hint = "HCL reads %{ itself. For a transform's %{pkg.fmri}, write %%{pkg.fmri}."
		case d.Summary == "Invalid escape sequence":
			p.Hint += "\n" + `For a backslash, as in a regular expression, write two: "\\.so$".`
		case d.Summary == "Invalid single-argument block definition":
			p.Hint = "A block on one line holds one attribute. Put each on a line of its own, without commas, and break the line after {."
		}
		problems = appendOnePerLine(problems, p)
	}
	return problems
}

func appendOnePerLine(problems diag.List, d *diag.Diagnostic) diag.List {
	if len(problems) == maxSyntaxErrors ||
		slices.ContainsFunc(problems, func(p *diag.Diagnostic) bool { return p.Position.Line == d.Position.Line }) {
		return problems
	}
	return append(problems, d)
}

// CheckSyntax reports what would keep [Machine.ParseFile] from parsing the text.
func CheckSyntax(name, text string) error {
	if len(text) > maxFileSize {
		return unreadable(name, errTooLarge)
	}
	m := New()
	src, problems := m.checkSource(name, text, protect(text), hclsyntax.LexConfig)
	if problems == nil {
		_, diags := hclsyntax.ParseConfig(src, name, hcl.InitialPos)
		problems = m.syntaxErrors(diags)
	}
	return problems.Err()
}

// Peek returns the text of a file, or "" if it cannot be read.
func (m *Machine) Peek(name string) string {
	data, err := m.read(name, false)
	if err != nil {
		return ""
	}
	text, _ := textfile.Decode(name, data) // ParseFile reports why not
	return text
}
