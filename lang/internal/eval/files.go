package eval

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/internal/base/confine"
)

const (
	relativeHint = "A path is relative to the file that names it."

	maxGlobChoices = 1024 // that the braces of a glob multiply to
	maxGlobStars   = 24
)

var errTooLarge = fmt.Errorf("it is larger than %d MiB", maxFileSize>>20)

// read returns a file's bytes. The error does not repeat the name.
func (m *Machine) read(name string, named bool) (data []byte, err error) {
	defer func() { err = Cause(err) }()
	// A user may name a pipe, which the kernel's /dev/fd stands for.
	if err := m.Boundary.Check(name); err != nil && (!named || !errors.Is(err, confine.ErrKernel)) {
		return nil, err
	}
	m.Files[name] = true
	if text, isUnsaved := m.unsaved(name); isUnsaved {
		return []byte(text), nil
	}
	info, err := os.Stat(name)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("it is a folder")
	case !info.Mode().IsRegular() && !named:
		return nil, errors.New("it is not a regular file")
	}
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	if info.Size() <= maxFileSize {
		data, err = io.ReadAll(io.LimitReader(f, maxFileSize+1))
	}
	if info.Size() > maxFileSize || len(data) > maxFileSize {
		return nil, errTooLarge
	}
	return data, err
}

// Cause strips the operation and the path from an error of the file system.
func Cause(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func readFile(c *call, args []cty.Value) (cty.Value, error) {
	m := c.file.m
	name := c.file.Path(Text(args[0]))
	if v, ok := m.contents[name]; ok {
		return v, nil
	}
	data, err := m.read(name, false)
	if err != nil {
		return failCall(confine.Hint(err, relativeHint), "cannot read %s: %v", name, err)
	}
	m.contents[name] = String(string(data))
	return c.charged(m.contents[name])
}

func fileExists(c *call, args []cty.Value) (cty.Value, error) {
	name := c.file.Path(Text(args[0]))
	if err := c.file.m.Boundary.Check(name); errors.Is(err, confine.ErrOutside) {
		return failCall(confine.Hint(err, ""), "cannot look for %s: %v", name, err)
	}
	c.file.m.Files[name] = true
	info, err := os.Stat(name)
	if errors.Is(err, fs.ErrPermission) {
		return failCall("Check the permissions of its folders.", "cannot look for %s: %v", name, Cause(err))
	}
	return cty.BoolVal(err == nil && info.Mode().IsRegular()), nil
}

// CheckGlob says why a pattern over paths cannot be used, or returns nil. Matching tries every
// choice and backtracks over every star.
func CheckGlob(pattern string) error {
	choices := 1
	for _, group := range strings.Split(pattern, "{")[1:] {
		choices = min(choices*(1+strings.Count(group, ",")), maxGlobChoices+1)
	}
	switch {
	case choices > maxGlobChoices || strings.Count(pattern, "*") > maxGlobStars || strings.Count(pattern, "{") > maxNesting:
		return fmt.Errorf("it has more than %d stars or %d choices", maxGlobStars, maxGlobChoices)
	case !doublestar.ValidatePattern(pattern):
		return errors.New("a bracket or brace is not closed, or it ends in a backslash")
	}
	return nil
}

// watchedFS notes what a glob looks at.
type watchedFS struct {
	fs.FS
	root string
	m    *Machine
	at   hcl.Range
}

func (w watchedFS) ReadDir(name string) ([]fs.DirEntry, error) {
	dir := filepath.Join(w.root, name)
	if err := w.m.Boundary.Check(dir); err != nil {
		return nil, &fs.PathError{Op: "list", Path: dir, Err: err}
	}
	w.m.Dirs[dir] = true
	entries, err := os.ReadDir(dir)
	w.m.spend((1+len(entries))*stepsPerIteration, w.at)
	return entries, err
}

func (w watchedFS) Stat(name string) (fs.FileInfo, error) {
	name = filepath.Join(w.root, name)
	if err := w.m.Boundary.Check(name); err != nil {
		return nil, &fs.PathError{Op: "look at", Path: name, Err: err}
	}
	info, err := os.Stat(name)
	if err != nil || !info.IsDir() {
		w.m.Files[name] = true
	}
	return info, err
}

// Glob returns the files and folders that match a pattern, which is relative to dir. A wildcard passes
// over hidden names.
func (m *Machine) Glob(dir, pattern string, at hcl.Range) ([]string, error) {
	if err := CheckGlob(pattern); err != nil {
		return nil, err
	}
	base, rest := doublestar.SplitPattern(path.Clean(pattern))
	root := m.Path(dir, base)
	if rest == "" || rest == ".." {
		return []string{filepath.Join(root, rest)}, nil
	}
	names, err := doublestar.Glob(watchedFS{FS: os.DirFS(root), root: root, m: m, at: at}, rest,
		doublestar.WithNoFollow(), doublestar.WithNoHidden(), doublestar.WithFailOnIOErrors())
	for i, name := range names {
		names[i] = filepath.Join(root, name)
	}
	return names, err
}

func fileSet(c *call, args []cty.Value) (cty.Value, error) {
	root := c.file.Path(Text(args[0]))
	pattern := path.Clean(Text(args[1]))
	if err := CheckGlob(pattern); err != nil {
		return failCall(`Write a glob such as "**/*.conf".`, "the pattern %q is not valid: %v", pattern, err)
	}
	if !filepath.IsLocal(pattern) {
		return failCall("Name the folder in the first argument.", "the pattern %q leads out of the folder", pattern)
	}
	tree := watchedFS{FS: os.DirFS(root), root: root, m: c.file.m, at: c.Range()}
	if _, err := tree.Stat("."); err != nil {
		return failCall(confine.Hint(err, relativeHint), "cannot list %s: %v", root, Cause(err))
	}
	var names []cty.Value
	err := doublestar.GlobWalk(tree, pattern, func(name string, entry fs.DirEntry) error {
		kind := entry.Type()
		if kind&fs.ModeSymlink != 0 {
			if info, err := tree.Stat(name); err == nil {
				kind = info.Mode()
			}
		}
		if kind.IsRegular() {
			names = append(names, String(name))
		}
		return nil
	}, doublestar.WithNoFollow(), doublestar.WithFailOnIOErrors())
	switch {
	case err != nil:
		return failCall(confine.Hint(err, "Check the permissions of the folder."), "%v", err)
	case names == nil:
		return cty.SetValEmpty(cty.String), nil
	}
	return c.charged(cty.SetVal(names))
}

func templateFile(c *call, args []cty.Value) (cty.Value, error) {
	m := c.file.m
	name := c.file.Path(Text(args[0]))
	scope := &hcl.EvalContext{}
	if len(args) > 1 {
		if args[1].IsNull() || !IsMapping(args[1]) {
			return failCall("Give a map, such as { port = 80 }.", "the values are %s", Describe(args[1]))
		}
		m.spend(args[1].LengthInt(), c.Range())
		scope.Variables = args[1].AsValueMap()
	}
	template, err := m.template(name, c.Range())
	if err != nil || template == nil {
		return cty.DynamicVal, err
	}
	m.templateDepth++
	if m.templateDepth > maxTemplateDepth {
		panic(haltAt(c.Range(), name+" seems to include itself without end.",
			"templates are nested more than %d deep", maxTemplateDepth))
	}
	defer func() { m.templateDepth-- }()
	m.spend(stepsPerBlock, c.Range())
	v, diags := template.try(scope)
	if diags.HasErrors() {
		return cty.NilVal, &callError{inside: diags}
	}
	text, err := Convert(v, cty.String)
	if err != nil || v.IsNull() {
		return failCall("Turn it into text with join or jsonencode.", "%s gives %s", name, Describe(v))
	}
	return text, nil
}

// template returns nil if it has reported syntax errors.
func (m *Machine) template(name string, at hcl.Range) (*Expr, error) {
	if x, ok := m.templates[name]; ok {
		return x, nil
	}
	data, err := m.read(name, false)
	if err != nil {
		_, err = failCall(confine.Hint(err, relativeHint), "cannot read %s: %v", name, err)
		return nil, err
	}
	m.spend(len(data)/bytesPerStep, at)
	m.templates[name] = nil
	src, problems := m.checkSource(name, string(data), protectTemplate(string(data)), hclsyntax.LexTemplate)
	if problems == nil {
		parsed, diags := hclsyntax.ParseTemplate(src, name, hcl.InitialPos)
		problems = m.syntaxErrors(diags)
		if problems == nil {
			m.templates[name] = (&File{Dir: filepath.Dir(name), m: m, src: src}).Compile(parsed)
		}
	}
	m.Report(problems)
	return m.templates[name], nil
}

// protectTemplate also hides what the template scanner would drop or refuse: a byte-order mark,
// and a carriage return that does not end a line.
func protectTemplate(text string) string {
	lines := strings.Split(protect(text), "\r\n")
	for i, line := range lines {
		lines[i] = strings.ReplaceAll(line, "\r", asBytes("\r"))
	}
	if rest, ok := strings.CutPrefix(lines[0], "\ufeff"); ok {
		lines[0] = asBytes("\ufeff") + rest
	}
	return strings.Join(lines, "\r\n")
}

func (m *Machine) unsaved(name string) (text string, found bool) {
	if len(m.Unsaved) > 0 && !filepath.IsAbs(name) {
		name = filepath.Join(m.workDir(), name)
	}
	text, found = m.Unsaved[name]
	return text, found
}
