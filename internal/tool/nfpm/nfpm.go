// Package nfpm writes a recipe from the configuration of nfpm, or from the nfpms of GoReleaser's.
//
// Every setting is either carried over or named in a note, which is both a warning and a comment in the
// recipe. The files that the configuration names are looked at where they exist. Nothing is written here.
package nfpm

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/internal/base/textfile"
	"pkgbuild/internal/base/wording"
	"pkgbuild/internal/format/hcltext"
	"pkgbuild/internal/ips/platform"
	"pkgbuild/lang"
)

// maxFileSize bounds a configuration, and a unit.
const maxFileSize = 256 << 10

// Options are the settings of an import.
type Options struct {
	Dir       string // where the recipe will be
	Publisher string
	Defaults  map[string]string // for variables, by their names in the configuration or in the recipe

	// These replace what the configuration says, if they are set. Name is for a single package.
	Name, Version string
	Platform      lang.Platform
}

// Result is a recipe, and what its user should know.
type Result struct {
	Recipe   []byte
	Packages []string // their names
	Unset    []string // the variables that have no default
	Warnings diag.List
}

var configName = regexp.MustCompile(`(?i)\.ya?ml(\.(in|tpl|tmpl|template))?$`)

// IsConfig reports whether a file is named as a configuration would be.
func IsConfig(name string) bool { return configName.MatchString(name) }

// Find returns the configuration in dir that describes a package, or "".
func Find(dir string) string {
	for _, stem := range []string{"nfpm", ".nfpm", ".goreleaser", "goreleaser", ".config/goreleaser"} {
		for _, extension := range []string{".yaml", ".yml"} {
			name := filepath.Join(dir, stem+extension)
			content, err := readText(name)
			if err == nil && (strings.HasSuffix(stem, "nfpm") || strings.Contains("\n"+content, "\nnfpm")) {
				return name
			}
		}
	}
	return ""
}

func readText(name string) (string, error) {
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a regular file", name)
	}
	f, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxFileSize {
		return "", diag.Errorf(diag.Position{File: name}, "the file is larger than %d KiB", maxFileSize>>10).Hintf("Import a part of it.")
	}
	return textfile.Decode(name, data)
}

// project is the state of one call to [Import].
type project struct {
	Options
	scope
	facts *platform.Facts
	root  string // the folder to which the configuration's paths are relative
}

// Import converts the configuration in the named file.
func Import(file string, opts Options) (*Result, error) {
	content, err := readText(file)
	if err != nil {
		return nil, err
	}
	top, err := parse(file, content)
	if err != nil {
		return nil, err
	}
	p := &project{Options: opts, scope: scope{variables: map[string]*variable{}, defined: map[string]string{}}}
	for name, value := range opts.Defaults {
		p.defined[variableName(name)] = value
	}
	if opts.Version != "" {
		p.defined["version"] = opts.Version
	}
	p.facts, err = platform.Load(string(cmp.Or(opts.Platform, lang.Illumos)))
	if err != nil {
		return nil, err
	}
	var packages []*converter
	if isGoReleaser(top) {
		packages = p.readGoReleaser(top)
	} else {
		packages = p.readNFPM(top)
	}
	if opts.Name != "" && len(packages) > 1 {
		top.errorf("Leave out the name, and change the labels in the recipe.", "%d packages cannot all be called %s", len(packages), opts.Name)
	}
	result := p.write(file, packages)
	if err := top.doc.problems.Sorted().Err(); err != nil {
		return nil, err
	}
	return result, nil
}

func (p *project) readNFPM(top setting) []*converter {
	p.root = findRoot(top, top.get("contents"), ".")
	c := p.newConverter(top, func(s setting) text { return p.expandEnvironment(s.String(), true) })
	c.expandPath = func(entry, s setting) text {
		// Many projects run envsubst over the file, so ${NAME} is a variable even without expand.
		return p.expandEnvironment(s.String(), entry.get("expand").isTrue())
	}
	if !top.get("name").isSet() {
		top.errorf("nfpm needs one too. GoReleaser's configuration is told by its nfpms.", "the configuration has no name")
		return nil
	}
	c.name = c.expand(top.get("name"))
	c.version = c.expand(top.get("version"))
	if c.version.isLiteral() {
		c.version = c.versionVariable(top.get("version"), string(c.version))
	}
	// Programs are built for illumos whatever these say, and their architecture is read from them.
	top.ignore("arch", "platform")
	return []*converter{c}
}

// findRoot returns the folder in which the tool is run. That is the working directory or one from there
// down to the configuration, whichever has most of the files that it names, or else looks like a project's top.
func findRoot(top, contents setting, fallback string) string {
	candidates := []string{fallback, ".", filepath.Dir(top.doc.file)}
	for dir := filepath.Dir(top.doc.file); filepath.IsLocal(dir) && dir != "."; dir = filepath.Dir(dir) {
		candidates = append(candidates, dir)
	}
	best := fallback
	most := 0
	for _, dir := range candidates {
		score := 0
		for _, entry := range contents.items() {
			if source := entry.get("src").String(); source != "" && exists(filepath.Join(dir, source)) {
				score += 2
			}
		}
		if slices.ContainsFunc([]string{".git", "go.mod", "Cargo.toml"}, func(name string) bool { return exists(filepath.Join(dir, name)) }) {
			score++
		}
		if score > most {
			best = dir
			most = score
		}
	}
	return best
}

func exists(name string) bool {
	_, err := os.Lstat(name)
	return err == nil
}

func (p *project) write(config string, packages []*converter) *Result {
	result := &Result{}
	var rest hcltext.Body
	for _, c := range packages {
		label, body := c.convert()
		result.Packages = append(result.Packages, label)
		result.Warnings = append(result.Warnings, c.notes...)
		rest.Comment(commentOn(c.notes)...)
		rest.Block("package "+hcltext.Quote(label), body)
	}

	var file, settings hcltext.Body
	file.Comment("Imported from " + filepath.Base(config) + ".")
	file.Gap()
	settings.Set("publisher", hcltext.Quote(cmp.Or(p.Publisher, "local")))
	if p.Platform.IsSnapshot() {
		settings.Set("platform", hcltext.Path(p.Dir, string(p.Platform)))
	} else if p.Platform != "" {
		settings.Set("platform", hcltext.Quote(string(p.Platform)))
	}
	file.Block("project", &settings)
	file.Gap()
	blocks := rest.Bytes()
	result.Unset = p.writeVariables(&file, string(blocks))
	result.Recipe = slices.Concat(file.Bytes(), []byte("\n"), blocks)
	if result.Unset != nil {
		result.Warnings.Add(diag.Warningf(diag.Position{}, "the recipe needs a value for %s", wording.List(result.Unset)).
			Hintf("Set it when you build, as with --var %s=VALUE, or give the variable a default.", result.Unset[0]))
	}
	result.Warnings = result.Warnings.Sorted()
	return result
}
