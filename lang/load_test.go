package lang

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/mogrify"
)

const header = "project { publisher = \"example.com\" }\n"

type tree = map[string]string

// enter makes the files in a new folder, and goes there.
func enter(t testing.TB, files tree) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

func mustLoad(t testing.TB, opts Options, paths ...string) *Project {
	t.Helper()
	p, err := Load(paths, opts)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func loadText(t testing.TB, recipe string) *Project {
	t.Helper()
	enter(t, tree{"a.pkg.hcl": header + recipe})
	return mustLoad(t, Options{})
}

// inPackage returns a recipe whose third line is the first of body.
func inPackage(body string) string { return "package \"p\" {\n" + body + "\nversion = \"1\"\n}\n" }

func lines(blocks []Block) (list []string) {
	for _, b := range blocks {
		list = append(list, b.Action.String())
	}
	return list
}

func want[T any](t testing.TB, what string, got, expected T) {
	t.Helper()
	if diff := cmp.Diff(expected, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestActionBlocks(t *testing.T) {
	p := loadText(t, inPackage(`
summary        = "Greets"
description    = <<-EOT
  Two
  lines.
EOT
human_version  = "1-rc1"
classification = "System/Core"
attributes     = { "info.x" = ["a", "b"], unset = null }
file "/etc//a.conf" {
  content      = ""
  preserve     = true
  restart_fmri = "svc:/a:default"
  revert_tag   = "x"
  attributes   = { "facet.doc_x" = true }
}
file "ignored" {
  path     = "etc/b"
  payload  = "build/b"
  preserve = false
}
dir "var/a/" { mode = "0700" }
link "a" {
  target           = "/b"
  mediator         = "m"
  mediator_version = "3.10"
}
hardlink "h" { target = "a" }
license "MIT" {
  source      = "LICENSE"
  must_accept = true
}
user "u" {
  uid        = 101
  group      = "g"
  group_list = ["a", "b"]
}
group "g" { gid = 0 }
driver "d" { clone_perms = "0666 root sys" }
legacy "SUNWa" { name = "A" }
depend "require" { fmri = ["a", "b@1"] }
depend "require-any" { fmri = ["a", "b"] }
depend "conditional" {
  fmri      = "a"
  predicate = "b"
}`)).Packages[0]
	want(t, "actions", lines(p.Blocks), []string{
		"set name=pkg.human-version value=1-rc1",
		"set name=pkg.summary value=Greets",
		`set name=pkg.description value="Two lines."`,
		"set name=info.classification value=org.opensolaris.category.2008:System/Core",
		"set name=info.x value=a value=b",
		"file NOHASH facet.doc_x=true path=etc/a.conf preserve=true restart_fmri=svc:/a:default revert-tag=x",
		"file build/b path=etc/b",
		"dir mode=0700 path=var/a",
		"link mediator=m mediator-version=3.10 path=a target=/b",
		"hardlink path=h target=a",
		"license NOHASH license=MIT must-accept=true",
		"user group=g group-list=a group-list=b uid=101 username=u",
		"group gid=0 groupname=g",
		`driver clone_perms="d 0666 root sys" name=d`,
		"legacy name=A pkg=SUNWa",
		"depend fmri=a type=require",
		"depend fmri=b@1 type=require",
		"depend fmri=a fmri=b type=require-any",
		"depend fmri=a predicate=b type=conditional",
	})
	conf := p.Blocks[5]
	want(t, "empty content", conf.Content, new(""))
	want(t, "lines", []int{conf.Action.Origin.Line, conf.Action.Where("preserve").Line}, []int{12, 14})
	want(t, "fmri", p.FMRI.String(), "pkg://example.com/p@1,5.11")
}

func TestSettings(t *testing.T) {
	enter(t, tree{"sub/a.pkg.hcl": `
project {
  publisher = "example.com"
  platform  = "solaris"
}
package "old" {
  version    = "2"
  publisher  = "other"
  renamed_to = "p@1"
}
package "p" {
  manifests    = "p.p5m"
  proto        = ["proto", "/abs"]
  macros       = { B = "", A = 64 }
  include_dirs = "../inc"
  files {
    include  = "/usr/**"
    from     = "x.tar"
    to       = "/opt/x/"
    owner    = "bin"
    dir_mode = "0750"
  }
  auto_depend {
    bypass = "libx.so*"
    tokens = { "$ISALIST" = ["a", "b"] }
    floor  = "exact"
  }
  variant "arch" { protos = { sparc = "s", i386 = ["i", "j"] } }
  service "network/p" { refresh_on = "etc/*" }
  waive "x" { paths = "a" }
}
incorporation "all" { version = "1" }
source "os" {
  origin  = "https://pkg.example.com/os"
  mirrors = "copy"
  assume  = "pkg:/system/*"
}
repository "main" { path = "out" }
archive "main" {
  path = "a.p5p"
  sbom = true
}
signing {
  key_env     = "KEY"
  certificate = "cert.pem"
}`})
	project := mustLoad(t, Options{}, "sub")
	old, p := project.Packages[0], project.Packages[1]
	ignorePositions := cmp.Comparer(func(_, _ diag.Position) bool { return true })
	got := []any{
		project.Dir, project.Platform, old.FMRI.Publisher, lines(old.Blocks), p.FMRI.Version.IsZero(), p.Protos, p.Macros, p.IncludeDirs,
		p.Files[0].Include, p.Files[0].From.Name, p.Files[0].To, p.Files[0].Attributes[0].Values, p.Files[0].DirMode.Name,
		p.AutoDepend, p.Variants, p.Services, p.Waivers, project.Sources, project.Repositories, project.Archives, project.Signing,
		project.Incorporations[0].Members, project.Incorporations[0].Precision,
	}
	expected := []any{
		"sub", Solaris, "other", []string{"set name=pkg.renamed value=true", "depend fmri=p@1 type=require"}, true,
		[]Path{{Name: "sub/proto"}, {Name: "/abs"}}, []mogrify.Macro{{Name: "A", Value: "64"}, {Name: "B"}}, []string{"sub", "inc"},
		[]Glob{{Pattern: "usr/**"}}, "sub/x.tar", "opt/x", []string{"bin"}, "mode",
		AutoDepend{Enabled: true, Bypass: []string{"libx.so*"}, Tokens: map[string][]string{"ISALIST": {"a", "b"}}, Floor: FloorExact},
		[]Variant{{Name: "variant.arch", Values: []VariantValue{
			{"i386", []Path{{Name: "sub/i"}, {Name: "sub/j"}}}, {"sparc", []Path{{Name: "sub/s"}}},
		}}},
		[]Service{{FMRI: "svc:/network/p:default", AllInstances: true, RefreshOn: []Glob{{Pattern: "etc/*"}}}},
		[]Waiver{{ID: "x", Paths: []Glob{{Pattern: "a"}}}},
		[]Source{{Name: "os", Origin: "https://pkg.example.com/os", Mirrors: []string{"sub/copy"}, Assume: []string{"system/*"}}},
		[]Repository{{Name: "main", Path: "sub/out"}},
		[]Archive{{Name: "main", Path: "sub/a.p5p", Dependencies: true, SBOM: true}},
		&Signing{KeyEnv: "KEY", Certificate: "sub/cert.pem"},
		[]Glob{{Pattern: "*"}}, PrecisionBranch,
	}
	if diff := cmp.Diff(expected, got, ignorePositions); diff != "" {
		t.Error(diff)
	}
}

func TestTransformOrder(t *testing.T) {
	p := loadText(t, `
transform {
  drop = false
  emit = "link path=%<2> target=%<1>"
  edit {
    attribute = "x"
    pattern   = "b"
    replace   = "c"
  }
  delete  = { x = "^a" }
  add     = { x = ["ab", "bb"] }
  set     = { mode = "0555" }
  default = { mode = "0111", x = "a" }
  match   = { path = "usr/(.*)", owner = "(r)" }
  paths   = "usr/*"
  actions = "file"
}
transform { drop = false }`)
	want(t, "rules", len(p.Transforms), 1)
	result, err := mogrify.Apply(t.Context(), []*mogrify.Rule{p.Transforms[0].Rule},
		[]*manifest.Action{manifest.NewAction(manifest.File, "path", "usr/f", "owner", "root")})
	if err != nil {
		t.Fatal(err)
	}
	want(t, "result", fmt.Sprint(result.Actions), "[file NOHASH mode=0555 owner=root path=usr/f x=cc link path=f target=r]")
}

func TestRepetitionAndReferences(t *testing.T) {
	p := loadText(t, `
package "top" {
  name    = "top-${local.late}"
  version = package["lib/a"].version
  summary = "${package["top-1.2"].version} ${package["plain"].publisher}"
  dynamic "depend" {
    for_each = [for name in ["lib/a", "lib/b"] : package[name].fmri]
    labels   = ["require"]
    content { fmri = depend.value }
  }
}
package "uses-late" {
  name    = "uses-${local.late}"
  version = "1"
}
locals { late = package["lib/b"].version }
package "libs" {
  for_each = ["a", "b"]
  name     = "lib/${each.key}"
  version  = each.value == "a" ? package["plain"].version : "${package["lib/a"].version}.2"
  dynamic "link" {
    for_each = { x = "y" }
    iterator = it
    content {
      path   = "${each.key}/${it.key}"
      target = it.value
    }
  }
}
package "plain" {
  version = "1"
  summary = join(" ", [for package in [{ v = "shadowed" }] : package.v])
}`)
	got := map[string][]string{}
	for _, p := range p.Packages {
		got[p.FMRI.Name+"@"+p.FMRI.Version.Short()] = lines(p.Blocks)
	}
	want(t, "packages", got, map[string][]string{
		"lib/a@1":    {"link path=a/x target=y"},
		"lib/b@1.2":  {"link path=b/x target=y"},
		"plain@1":    {"set name=pkg.summary value=shadowed"},
		"uses-1.2@1": nil,
		"top-1.2@1": {
			`set name=pkg.summary value="1 example.com"`,
			"depend fmri=pkg:/lib/a@1 type=require", "depend fmri=pkg:/lib/b@1.2 type=require",
		},
	})
}

func TestVariables(t *testing.T) {
	enter(t, tree{
		"a.pkg.hcl": header + `
variable "a" { default = "default" }
variable "b" { default = "default" }
variable "c" { default = "default" }
variable "d" { default = "${var.a}!" }
variable "list" { type = list(string) }
variable "on" { default = false }
variable "v" { type = string }
variable "o" {
  type    = object({ x = optional(number, 3) })
  default = {}
}
` + inPackage(`summary = jsonencode(var)`),
		"one.hcl": "a = \"file\"\nb = \"first\"\n",
		"two.hcl": "\ufeffb = \"file\"\r\n",
	})
	env := map[string]string{"PKGBUILD_VAR_a": "env", "PKGBUILD_VAR_b": "env", "PKGBUILD_VAR_c": "env", "PKGBUILD_VAR_on": "true"}
	p := mustLoad(t, Options{
		Vars: []string{"a=x", "a=flag=1", `list=["x", 1]`, "v=1.10"}, VarFiles: []string{"one.hcl", "two.hcl"},
		Getenv: func(name string) string { return env[name] },
	})
	want(t, "values", p.Packages[0].Blocks[0].Action.Get("value"),
		`{"a":"flag=1","b":"file","c":"env","d":"flag=1!","list":["x","1"],"o":{"x":3},"on":true,"v":"1.10"}`)
	want(t, "inputs", p.Inputs, []string{"a.pkg.hcl", "one.hcl", "two.hcl"})
}

func TestFindingRecipes(t *testing.T) {
	recipe := func(name string) string {
		return fmt.Sprintf("locals { n = %q }\npackage %[1]q { version = \"1\" }\ntransform { emit = \"# ${local.n}\" }", name)
	}
	enter(t, tree{
		"p/b.pkg.hcl": header + recipe("b"), "p/a.pkg.hcl": recipe("a"), "p/sub/c.pkg.hcl": recipe("c"), "q/d.pkg.hcl": recipe("d"),
		"p/.#a.pkg.hcl": "{", "p/.git/e.pkg.hcl": "{", "p/pkgbuild.lock.hcl": "{",
	})
	for paths, expected := range map[string]string{
		"p": "p: a b", "p/...": "p: a b c", "q p/b.pkg.hcl ./p/": ".: a b d", "./...": ".: a b c d", "p/sub p/b.pkg.hcl": "p: b c",
	} {
		p := mustLoad(t, Options{}, strings.Fields(paths)...)
		got := p.Dir + ":"
		for _, transform := range p.Transforms {
			got += transform.Rule.Operations()[0].Text[1:]
		}
		want(t, paths, got, expected)
	}
}

func TestInputsSurviveErrors(t *testing.T) {
	enter(t, tree{"a.pkg.hcl": `locals { x = [file("absent"), fileset("conf", "**")] }`, "conf/sub/x": ""})
	p, err := Load(nil, Options{})
	if err == nil || !slices.Contains(p.Inputs, "absent") {
		t.Errorf("inputs %v, error %v", p.Inputs, err)
	}
	want(t, "folders", p.InputDirs, []string{".", "conf", "conf/sub"})
}

func TestPayloadsKeepTheirBytes(t *testing.T) {
	const odd = "\ufeffe\u0301 \u212b \U0010fe41 \r\n lone\r \xff\xfe\x00 $ % \\n"
	enter(t, tree{"data": odd, "t.tpl": odd + "${x}\r\n", "d/e\u0301": "", "a.pkg.hcl": header + inPackage(`
file "a" { content = file("data") }
file "b" { content = templatefile("t.tpl", { x = "e${file("data")}" }) }
file "c" { content = base64decode(base64encode(file("data"))) }
file "d" { content = "e\u0301 \\u0301 `+"e\u0301"+` ${"e"}${"\u0301"}" }
file "`+"e\u0301"+`" { content = one(fileset("d", "*")) }`)})
	blocks := mustLoad(t, Options{}).Packages[0].Blocks
	for i, expected := range []string{odd, odd + "e" + odd + "\r\n", odd, "e\u0301 \\u0301 e\u0301 e\u0301", "e\u0301"} {
		want(t, blocks[i].Action.Key(), *blocks[i].Content, expected)
	}
	want(t, "path", blocks[4].Action.Key(), "e\u0301")
}

func TestAsPeopleSaveThem(t *testing.T) {
	clean := header + inPackage("file \"a\" {\ncontent = <<EOT\nx\nEOT\n}")
	utf16 := "\xff\xfe" + strings.Join(strings.Split(clean, ""), "\x00") + "\x00"
	for _, text := range []string{"\ufeff" + clean, strings.ReplaceAll(clean, "\n", "\r\n"), strings.TrimSpace(clean), utf16} {
		enter(t, tree{"a.pkg.hcl": text})
		want(t, "content", *mustLoad(t, Options{}).Packages[0].Blocks[0].Content, "x\n")
	}
}

func manyPackages(n int) tree {
	var written strings.Builder
	for i := range n {
		fmt.Fprintf(&written, "package \"w/%d\" {\nversion = package[\"e/%d\"].version\nfile \"f%[1]d\" { content = \"x\" }\n}\n", i, n-1-i)
	}
	return tree{"written.pkg.hcl": written.String(), "each.pkg.hcl": header + fmt.Sprintf(`
locals {
  names    = toset([for i in range(%d) : "e/${i}"])
  versions = { for name in local.names : name => "1.${length(name)}" }
}
package "e" {
  for_each = length(local.names) > 0 ? distinct(sort(local.names)) : []
  name     = each.key
  version  = lookup(local.versions, each.key, local.versions[each.key])
  depend "require" { fmri = package["w/0"].fmri }
}`, n)}
}

func BenchmarkLoad(b *testing.B) {
	for _, n := range []int{2_000, 20_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			enter(b, manyPackages(n/2))
			for b.Loop() {
				want(b, "packages", len(mustLoad(b, Options{}).Packages), n)
			}
		})
	}
}
