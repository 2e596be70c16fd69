package platform

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// A data file has a statement a line, which indented lines continue:
//
//	isa ARCH DIR               the directory of the architecture's 64-bit files; "." if it has none
//	group NAME:GID...
//	user NAME:UID:GID...
//	package NAME               starts a package, which the next five add to
//	dir OWNER GROUP MODE PATH...
//	file PATH...
//	link PATH=TARGET...
//	library DIR SONAME...      each in both widths, with the links that go with it
//	service NAME:INSTANCE...
//	present PATH...
//	hint PACKAGE BASENAME...
//
// a{b,c} stands for ab and ac. A word with $ISA stands for one for each architecture.

const archVariant = "variant.arch"

type isa struct{ arch, dir string }

type parser struct {
	facts *Facts
	isas  []isa
}

func parse(name, text string) (*Facts, error) {
	p := &parser{facts: &Facts{Name: name, paths: map[string]entry{}, hints: map[string]string{}}}
	for line := range strings.Lines(strings.ReplaceAll(text, "\n  ", " ")) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		var words []string
		for word := range strings.FieldsSeq(line) {
			words = expandBraces(words, word)
		}
		if len(words) == 0 {
			continue
		}
		if err := p.statement(words[0], words[1:]); err != nil {
			return nil, fmt.Errorf("facts of %s, at %.40q: %w", name, line, err)
		}
	}
	return p.facts, nil
}

func expandBraces(out []string, word string) []string {
	before, rest, opened := strings.Cut(word, "{")
	choices, after, closed := strings.Cut(rest, "}")
	if !opened || !closed {
		return append(out, word)
	}
	for choice := range strings.SplitSeq(choices, ",") {
		out = expandBraces(out, before+choice+after)
	}
	return out
}

func (p *parser) statement(verb string, args []string) error {
	switch {
	case verb == "isa" && len(args) == 2:
		p.isas = append(p.isas, isa{args[0], args[1]})
	case verb == "user" || verb == "group":
		return p.accounts(verb == "user", args)
	case verb == "package" && len(args) == 1:
		variant := manifest.NewSet(archVariant)
		for _, isa := range p.isas {
			variant.Add("value", isa.arch)
		}
		p.facts.names = append(p.facts.names, args[0])
		p.facts.packages = append(p.facts.packages, &manifest.Manifest{
			Actions: []*manifest.Action{manifest.NewSet("pkg.fmri", "pkg:/"+args[0]), variant},
		})
	case verb == "present":
		p.facts.present = append(p.facts.present, args...)
	case verb == "hint" && len(args) > 1:
		for _, base := range args[1:] {
			p.facts.hints[base] = args[0]
		}
	case len(p.facts.packages) == 0:
		return errors.New("no package has started")
	default:
		return p.content(verb, args)
	}
	return nil
}

func (p *parser) accounts(users bool, args []string) error {
	for _, arg := range args {
		name, ids, _ := strings.Cut(arg, ":")
		first, second, _ := strings.Cut(ids, ":")
		id, err := strconv.Atoi(first)
		if err != nil {
			return err
		}
		if !users {
			p.facts.Groups = append(p.facts.Groups, Group{name, id})
			continue
		}
		gid, err := strconv.Atoi(second)
		if err != nil {
			return err
		}
		p.facts.Users = append(p.facts.Users, User{name, id, gid})
	}
	return nil
}

func (p *parser) content(verb string, args []string) error {
	switch {
	case verb == "dir" && len(args) > 3:
		for _, name := range args[3:] {
			p.add(manifest.Dir, name, "", "group", args[1], "mode", args[2], "owner", args[0])
		}
	case verb == "file":
		for _, name := range args {
			p.file(name)
		}
	case verb == "link":
		for _, arg := range args {
			name, target, _ := strings.Cut(arg, "=")
			p.add(manifest.Link, name, target)
		}
	case verb == "library" && len(args) > 1:
		p.libraries(args[0], args[1:])
		p.libraries(args[0]+"/$ISA", args[1:])
	case verb == "service":
		var fmris []string
		for _, instance := range args {
			service, _, _ := strings.Cut(instance, ":")
			fmris = append(fmris, "svc:/"+service, "svc:/"+instance)
		}
		slices.Sort(fmris)
		m := p.facts.packages[len(p.facts.packages)-1]
		m.Actions = append(m.Actions, manifest.NewSet(depend.ServicesAttribute, slices.Compact(fmris)...))
	default:
		return errors.New("the statement is unknown or incomplete")
	}
	return nil
}

func (p *parser) file(name string) {
	p.add(manifest.File, name, "", "group", "bin", "mode", "0555", "owner", "root")
}

// libraries adds each file, and a link without the version to the first of its name. What is in
// lib has links in usr/lib too.
func (p *parser) libraries(dir string, sonames []string) {
	linked := map[string]bool{}
	for _, soname := range sonames {
		p.file(dir + "/" + soname)
		names := []string{soname}
		if plain := strings.TrimSuffix(soname, path.Ext(soname)); !linked[plain] {
			linked[plain] = true
			names = append(names, plain)
			p.add(manifest.Link, dir+"/"+plain, soname)
		}
		if strings.HasPrefix(dir, "lib") {
			for _, name := range names {
				p.add(manifest.Link, "usr/"+dir+"/"+name, strings.Repeat("../", 2+strings.Count(dir, "/"))+dir+"/"+soname)
			}
		}
	}
}

func (p *parser) add(t manifest.Type, name, target string, attributes ...string) {
	if !strings.Contains(name, "$ISA") && !strings.Contains(target, "$ISA") {
		p.addFor("", t, name, target, attributes)
		return
	}
	for _, isa := range p.isas {
		if isa.dir != "." || !strings.Contains(name, "$ISA") {
			p.addFor(isa.arch, t, strings.ReplaceAll(name, "$ISA", isa.dir), strings.ReplaceAll(target, "$ISA", isa.dir), attributes)
		}
	}
}

func (p *parser) addFor(arch string, t manifest.Type, name, target string, attributes []string) {
	a := manifest.NewAction(t, attributes...)
	a.Set("path", name)
	if target != "" {
		a.Set("target", target)
	}
	if arch != "" {
		a.Set(archVariant, arch)
	}
	f, last := p.facts, len(p.facts.packages)-1
	if strings.Contains(name, "*") {
		f.patterns = append(f.patterns, entry{a, f.names[last]})
		return
	}
	if _, known := f.paths[name]; !known {
		f.paths[name] = entry{a, f.names[last]}
	}
	f.packages[last].Actions = append(f.packages[last].Actions, a)
}
