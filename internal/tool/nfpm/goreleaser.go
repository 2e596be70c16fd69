package nfpm

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/internal/format/hcltext"
)

func isGoReleaser(top setting) bool {
	return strings.Contains(filepath.Base(top.doc.file), "goreleaser") || slices.ContainsFunc(top.fields(), func(s setting) bool {
		return slices.Contains([]string{"nfpms", "builds", "project_name"}, s.key)
	})
}

// release is GoReleaser's configuration.
type release struct {
	*project
	top   setting
	name  string
	dist  text
	depth int // of templates within templates
}

func (p *project) readGoReleaser(top setting) (packages []*converter) {
	all := top.get("nfpms", "nfpm").items()
	includes := top.get("includes")
	if len(all) == 0 {
		hint := "Without packages for Linux there is nothing to import. Write a first recipe with: pkgbuild init PROGRAM"
		if includes.isSet() {
			hint = "Its includes are not followed. Import the file that has them."
		}
		top.errorf(hint, "GoReleaser's configuration has no nfpms")
		return nil
	}
	folder := strings.TrimSuffix(filepath.Dir(top.doc.file), ".config")
	p.root = findRoot(top, all[0].get("contents"), filepath.Clean(folder))
	r := &release{project: p, top: top}
	r.name = r.projectName()
	r.dist = text(cmp.Or(top.get("dist").String(), "dist"))

	// Of several with one name, that for deb or rpm says most.
	slices.SortStableFunc(all, func(a, b setting) int { return cmp.Compare(formatRank(a), formatRank(b)) })
	for _, config := range all {
		c := r.newPackage(config)
		if i := slices.IndexFunc(packages, func(other *converter) bool { return other.name == c.name }); i >= 0 {
			packages[i].note(config, "If it has more, add that to the recipe.", "a second entry of nfpms for %s is left out", p.sample(c.name))
			continue
		}
		r.addBinaries(c)
		packages = append(packages, c)
	}
	if includes.isSet() {
		packages[0].note(includes, "Add what they say about packages to the recipe.", "the includes are not followed")
	}
	return packages
}

// formatsOf returns the formats whose contents are taken: deb and rpm, or else the first.
func formatsOf(config setting) []string {
	listed := config.get("formats").strings()
	usual := slices.DeleteFunc([]string{"deb", "rpm"}, func(format string) bool { return listed != nil && !slices.Contains(listed, format) })
	if len(usual) == 0 {
		return listed[:1]
	}
	return usual
}

func formatRank(config setting) int {
	switch formatsOf(config)[0] {
	case "deb":
		return 0
	case "rpm":
		return 1
	}
	return 2
}

func (r *release) newPackage(config setting) *converter {
	var c *converter
	c = r.newConverter(config, func(s setting) text { return r.expand(c, s, "") })
	c.formats = formatsOf(config)
	c.shared = r.top.get("metadata")
	c.name = text(r.name) // The template of package_name may refer to this one.
	c.name = cmp.Or(c.expand(config.get("package_name")), c.name)
	c.version = r.versionVariable()
	config.ignore("id", "file_name_template") // These name GoReleaser's own outputs.
	return c
}

var (
	cargoName  = regexp.MustCompile(`(?m)^\[package\][^\[]*?^name\s*=\s*"([^"]+)"`)
	moduleName = regexp.MustCompile(`(?m)^module\s+"?\S*?([^/\s"]+)(?:/v\d+)?"?\s*$`)
)

// projectName guesses as GoReleaser does, but takes the folder's name for that of the git remote.
func (r *release) projectName() string {
	find := func(file string, name *regexp.Regexp) string {
		content, _ := readText(filepath.Join(r.root, file)) // a project has one of them at most
		if match := name.FindStringSubmatch(content); match != nil && text(match[1]).isLiteral() {
			return match[1]
		}
		return ""
	}
	hosted := ""
	for _, host := range []string{"github", "gitlab", "gitea"} {
		if name := r.top.get("release").get(host).get("name").String(); !strings.Contains(name, "{{") {
			hosted = cmp.Or(hosted, name)
		}
	}
	folder, _ := filepath.Abs(r.root) // without it, the name is refused later
	return cmp.Or(r.top.get("project_name").String(), find("Cargo.toml", cargoName), hosted, find("go.mod", moduleName), filepath.Base(folder))
}

// versionVariable takes its default from what GoReleaser has written about its last run, if it has run.
func (r *release) versionVariable() text {
	version := r.variable("version", "The version, as GoReleaser takes it from the tag", "")
	metadata := path.Join(string(r.dist), "metadata.json")
	if v := r.variables["version"]; v.fallback == "" && exists(filepath.Join(r.root, metadata)) {
		v.fallback = "jsondecode(file(" + hcltext.Path(r.Dir, filepath.Join(r.root, metadata)) + ")).version"
	}
	return version
}

// expand translates a template. One that a recipe cannot say becomes a variable as a whole.
func (r *release) expand(c *converter, s setting, binary text) text {
	value, err := r.translate(s.String(), func(names []string) (text, error) { return r.field(c, names, binary) })
	if err == nil {
		return value
	}
	name := variableName(fmt.Sprintf("%s_line_%d", s.key, s.at.Line))
	c.note(s, "Set that, or write an expression in its place.", "the template in %s has become the variable %s, as %v", s.key, name, err)
	return r.variable(name, "The value of "+s.String(), "")
}

// field gives the value of a template's field for illumos on x86.
func (r *release) field(c *converter, names []string, binary text) (text, error) {
	name := strings.Join(names, ".")
	known := map[string]text{
		"ProjectName": text(r.name), "PackageName": c.name, "Binary": cmp.Or(binary, text(r.name)), "Format": text(c.formats[0]), "Dist": r.dist,
		"Os": "illumos", "Arch": "amd64", "Amd64": "v1", "Target": "illumos_amd64_v1",
		"Arm": "", "Arm64": "", "Mips": "", "I386": "", "Ppc64": "", "Riscv64": "", "Ext": "",
	}
	if value, ok := known[name]; ok {
		return value, nil
	}
	if part := slices.Index([]string{"Major", "Minor", "Patch"}, name); part >= 0 {
		return r.embed(expression{fmt.Sprintf(`regexall("[0-9]+", %s)[%d]`, r.quote(r.versionVariable()), part), strings.ToUpper(name)}), nil
	}
	switch {
	case name == "Version":
		return r.versionVariable(), nil
	case name == "Tag":
		return "v" + r.versionVariable(), nil
	case len(names) == 1:
		return r.variable(name, "GoReleaser's ."+name, ""), nil
	case len(names) == 2 && names[0] == "Env":
		return r.environment(c, names[1])
	case len(names) == 2 && names[0] == "Var" && r.top.get("variables").get(names[1]).isSet():
		return r.nested(c, r.top.get("variables").get(names[1]).String())
	case len(names) == 2 && names[0] == "Metadata":
		return r.nested(c, r.top.get("metadata").get(variableName(names[1])).String())
	}
	return "", fmt.Errorf("a recipe has nothing like .%s", name)
}

// nested translates a template that another one refers to. It may not refer to a third.
func (r *release) nested(c *converter, template string) (text, error) {
	if r.depth > 0 && strings.Contains(template, "{{") {
		return "", errors.New("it is made of templates within templates")
	}
	r.depth++
	defer func() { r.depth-- }()
	return r.translate(template, func(names []string) (text, error) { return r.field(c, names, "") })
}

// environment returns a variable of the environment, which the configuration's own env may set.
func (r *release) environment(c *converter, name string) (text, error) {
	fallback := ""
	for _, assignment := range r.top.get("env").strings() {
		template, found := strings.CutPrefix(assignment, name+"=")
		if !found {
			continue
		}
		value, err := r.nested(c, template)
		if err == nil && !value.isLiteral() {
			return value, nil
		}
		fallback = string(value) // with an error it is empty, and the user has to say
	}
	return r.variable(name, "The environment variable "+name, fallback), nil
}
