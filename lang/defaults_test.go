package lang

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// outline returns the version, the proto areas and the blocks of each package.
func outline(p *Project) string {
	var lines []string
	for _, pkg := range p.Packages {
		line := []string{pkg.FMRI.Name + "@" + strings.Replace(pkg.FMRI.Version.String(), ",5.11", "", 1)}
		for _, proto := range pkg.Protos {
			line = append(line, proto.Name)
		}
		for _, b := range pkg.Blocks {
			line = append(line, b.Action.String())
			if b.Source != nil {
				line = append(line, b.Source.Name)
			}
		}
		lines = append(lines, strings.Join(line, "; "))
	}
	return strings.Join(lines, "\n")
}

func TestDefaults(t *testing.T) {
	for name, c := range map[string]struct{ root, listed, want string }{
		"a later block wins": {
			"defaults { version = \"1\" }\ndefaults { version = \"2\" }", `package "a" {}`, "a@2",
		},
		"an inner folder wins, whatever its name": {
			`defaults { version = "1" }`, "defaults { version = \"2\" }\npackage \"a\" {}", "a@2",
		},
		"null falls through": {
			"defaults { version = \"1\" }\ndefaults { version = null }", `package "a" { version = null }`, "a@1",
		},
		"selection": {
			"defaults { version = \"1\" }\ndefaults {\npackages = \"x/*\"\nproto = \"p/${basename(self.name)}\"\n}",
			"package \"a\" {}\npackage \"x/b\" {}\npackage \"x/c\" { proto = [] }", "a@1\nx/b@1; p/b\nx/c@1",
		},
		"paths": {
			"defaults {\nversion = \"1\"\nproto = [\"a\", \"${path.recipe}/b\"]\n}",
			"package \"a\" {}\npackage \"b\" { proto = [\"a\", \"${path.root}/b\"] }", "a@1; a; apps/b\nb@1; apps/a; b",
		},
		"references see the defaults": {
			`defaults { version = "3" }`, "package \"a\" { version = \"${package[\"b\"].version}.1\" }\npackage \"b\" {}", "a@3.1\nb@3",
		},
		"each instance is self": {
			`defaults { version = strlen(self.name) == 1 ? "1" : "2" }`,
			"package \"p\" {\nfor_each = [\"a\", \"bb\"]\nname = each.key\n}", "a@1\nbb@2",
		},
		"refining keeps each file's paths": {
			"defaults {\nversion = \"1\"\nlicense \"MIT\" { source = \"L\" }\n}",
			"package \"a\" {\nlicense \"MIT\" { must_accept = true }\n}\npackage \"b\" {\nlicense \"MIT\" { content = \"\" }\n}",
			"a@1; license license=MIT must-accept=true; L\nb@1; license license=MIT",
		},
		"dynamic blocks keep their iterators": {
			"defaults {\nversion = \"1\"\ndynamic \"dir\" {\nfor_each = [\"x\", \"y\"]\nlabels = [dir.value]\ncontent { owner = dir.value }\n}\n}",
			"package \"a\" {\ndir \"/x\" { mode = \"0700\" }\n}", "a@1; dir owner=y path=y; dir mode=0700 owner=x path=x",
		},
		"dependencies add up": {
			"defaults {\nversion = \"1\"\ndepend \"require\" { fmri = \"x\" }\n}",
			"package \"a\" {\ndepend \"require\" { fmri = \"y\" }\n}", "a@1; depend fmri=x type=require; depend fmri=y type=require",
		},
		"the end of life takes no content": {
			"defaults {\nversion = \"1\"\nproto = \"p\"\ndir \"d\" {}\n}",
			"package \"a\" { obsolete = true }\npackage \"b\" { renamed_to = \"c\" }",
			"a@1; set name=pkg.obsolete value=true\nb@1; set name=pkg.renamed value=true; depend fmri=c type=require",
		},
		"an iterator may still be called path": {
			`defaults { version = "1" }`, `package "a" { proto = [for path in ["x"] : path] }`, "a@1; apps/x",
		},
	} {
		t.Run(name, func(t *testing.T) {
			enter(t, tree{"z.pkg.hcl": "project {\npublisher = \"p\"\nrecipes = \"apps\"\n}\n" + c.root, "apps/a.pkg.hcl": c.listed})
			if got := strings.ReplaceAll(outline(mustLoad(t, Options{})), " NOHASH", ""); got != c.want {
				t.Errorf("got\n%s\nwant\n%s", got, c.want)
			}
		})
	}
}

func TestAPackageOverridesTheAutoDependOfDefaults(t *testing.T) {
	const settings = "auto_depend {\nenabled = %t\nbypass = %q\n}\n"
	p := loadText(t, fmt.Sprintf("defaults {\n"+settings+"}\npackage \"a\" {\nversion = \"1\"\n"+settings+"}", false, "x", true, "y"))
	if d := p.Packages[0].AutoDepend; !d.Enabled || !slices.Equal(d.Bypass, []string{"x", "y"}) {
		t.Errorf("got %+v", d)
	}
}

func TestMistakesInDefaults(t *testing.T) {
	const packages = "\npackage \"a\" {}\npackage \"b\" {}\n"
	for recipe, want := range map[string]string{
		`defaults { name = "x" }`:                                           "set packages",
		`defaults { versionn = "1" }`:                                       `Did you mean "version"`,
		`defaults { version = "v1" }`:                                       "a.pkg.hcl:2: ~ is not an IPS version",
		`defaults { version = each.key }`:                                   "each is set only",
		`defaults { packages = self.name }`:                                 "self is not known here",
		`defaults { version = path.module }`:                                "Write path.root",
		"defaults {\nversion = \"1\"\npackages = package[\"a\"].version\n}": "cycle",
		"defaults {\nversion = \"1\"\nfiles { strip = 1 }\n}":               "strip needs from",
	} {
		enter(t, tree{"a.pkg.hcl": header + recipe + packages})
		_, err := Load(nil, Options{})
		wantProblems(t, err, want)
	}
	p := loadText(t, "defaults { packages = \"nettwork\" }\npackage \"network\" { version = \"1\" }")
	wantProblems(t, p.Warnings, `apply to no package ~ Did you mean "network"`)
}

func TestListedRecipes(t *testing.T) {
	for globs, want := range map[string]string{
		`"s/*"`:                  "a",
		`"s/**"`:                 "a deep",
		`"s/..."`:                "a deep",
		`["s/a", "s/a/*.hcl"]`:   "a",
		`["s/a", "extra/e.hcl"]`: "a e",
		`var.folders`:            "before any variable",
		`"s/["`:                  "not closed",
		`"extra"`:                "matches no recipe",
	} {
		declare := func(name string) string { return fmt.Sprintf("package %q { version = \"1\" }", name) }
		enter(t, tree{
			"p.pkg.hcl": "project {\npublisher = \"p\"\nrecipes = " + globs + "\n}", "s/README": "", "s/empty/file": "", "extra/e.hcl": declare("e"),
			"s/a/a.pkg.hcl": declare("a"), "s/a/deep/d.pkg.hcl": declare("deep"), "s/.hidden/h.pkg.hcl": declare("hidden"),
		})
		p, err := Load(nil, Options{})
		if err != nil {
			wantProblems(t, err, "p.pkg.hcl:3: ~ "+want)
			continue
		}
		if got := strings.Join(strings.Fields(strings.ReplaceAll(outline(p), "@1", "")), " "); got != want {
			t.Errorf("%s gives %s, want %s", globs, got, want)
		}
	}
}
