package importer

import (
	"os"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

// input is one operand, with all that it includes.
type input struct {
	name     string
	actions  []*manifest.Action
	rules    []*mogrify.Rule
	fmri     *manifest.Action
	obstacle *diag.Diagnostic // why it cannot be converted
	comments *comments
}

func readInputs(files []string, opts Options, macros *macros) ([]*input, error) {
	var inputs []*input
	var problems diag.List
	comments := &comments{lines: map[string][]string{}}
	for _, name := range files {
		in, err := load(name, opts.Macros, opts.IncludeDirs)
		problems.Add(err)
		if err != nil {
			continue
		}
		// Leaving macros in lets them become variables, provided that it changes nothing else.
		if isFile(in.name) {
			if symbolic, err := load(name, macros.structural(), opts.IncludeDirs); err == nil && symbolic.expandsTo(in, macros) {
				in = symbolic
			}
		}
		in.comments = comments
		in.obstacle = in.findObstacle(macros)
		inputs = append(inputs, in)
	}
	return inputs, problems.Err()
}

// isFile is false for a pipe, which cannot be read twice.
func isFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

func load(name string, macros []mogrify.Macro, includeDirs []string) (*input, error) {
	loaded, err := mogrify.Load(mogrify.Options{Macros: macros, IncludeDirs: includeDirs}, name)
	if err != nil {
		return nil, err
	}
	in := &input{name: name, rules: loaded.Rules}
	if i := slices.IndexFunc(loaded.Files, isFile); i >= 0 && strings.HasSuffix(loaded.Files[i], name) {
		in.name = loaded.Files[i] // it may be in an include folder
	}
	in.actions, err = loaded.Actions()
	in.fmri = (&manifest.Manifest{Actions: in.actions}).Find("pkg.fmri")
	return in, err
}

func (in *input) expandsTo(plain *input, macros *macros) bool {
	return slices.EqualFunc(in.actions, plain.actions, func(a, b *manifest.Action) bool { return macros.expandAction(a).Equal(b) }) &&
		slices.EqualFunc(in.rules, plain.rules, func(a, b *mogrify.Rule) bool {
			return slices.Equal(ruleTexts(a, macros.expand), ruleTexts(b, func(s string) string { return s }))
		})
}

// ruleTexts returns all that a rule says.
func ruleTexts(r *mogrify.Rule, expand func(string) string) (texts []string) {
	for _, t := range r.Selector().Types {
		texts = append(texts, string(t))
	}
	for _, m := range r.Selector().Match {
		texts = append(texts, m.Attribute, expand(m.Pattern))
	}
	for _, op := range r.Operations() {
		texts = append(texts, string(op.Kind), expand(op.Attribute), expand(strings.Join(op.Values, "\n")),
			expand(op.Pattern), expand(op.Replace), expand(op.Text))
	}
	return texts
}

func (in *input) findObstacle(macros *macros) *diag.Diagnostic {
	for _, r := range in.rules {
		if why := ruleObstacle(r); why != "" {
			return diag.Warningf(r.Position(), "a transform block cannot %s", why)
		}
	}
	for _, a := range in.actions {
		if !isPlainSet(a) && !hasBlock(macros.expandAction(a)) && !canEmit(a) {
			return diag.Warningf(a.Origin.Position, "no block can say %.60q", a)
		}
	}
	return nil
}

func (in *input) hasPayloads() bool {
	return slices.ContainsFunc(in.actions, func(a *manifest.Action) bool { return a.Type == manifest.File || a.Type == manifest.License })
}

// header returns the comment that a file starts with, which is mostly its licence.
func (in *input) header() []string { return in.comments.header(in.name) }

// comments finds the comments of the input again, which pkgmogrify's reader does not keep.
type comments struct{ lines map[string][]string }

func (c *comments) of(file string) []string {
	if _, read := c.lines[file]; !read && isFile(file) {
		text, _ := textfile.Read(file) // it was read a moment ago, and comments can be done without
		c.lines[file] = strings.Split(text, "\n")
	}
	return c.lines[file]
}

// uncomment returns the text of a comment line.
func uncomment(line string) (string, bool) {
	text, ok := strings.CutPrefix(strings.TrimSpace(line), "#")
	return strings.TrimPrefix(text, " "), ok
}

func (c *comments) header(file string) (header []string) {
	for _, line := range c.of(file) {
		text, ok := uncomment(line)
		if !ok && text != "" {
			break
		}
		if text != "" || len(header) > 0 && header[len(header)-1] != "" {
			header = append(header, text)
		}
	}
	if last := len(header) - 1; last >= 0 && header[last] == "" {
		header = header[:last]
	}
	return header
}

// above returns the comment lines directly above a position, unless they start the file.
func (c *comments) above(at diag.Position) (comment []string) {
	lines := c.of(at.File)
	for _, line := range slices.Backward(lines[:max(0, min(at.Line-1, len(lines)))]) {
		text, ok := uncomment(line)
		if !ok {
			slices.Reverse(comment)
			return comment
		}
		if text != "" {
			comment = append(comment, text)
		}
	}
	return nil
}
