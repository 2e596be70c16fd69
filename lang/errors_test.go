package lang

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"pkgbuild/diag"
)

// wantProblems checks that each diagnostic, in order, holds the parts that " ~ " divides one
// expected text into.
func wantProblems(t *testing.T, err error, expected ...string) {
	t.Helper()
	problems := diag.From(err)
	if len(problems) != len(expected) {
		t.Fatalf("want %d problems, got %d:\n%.2000v", len(expected), len(problems), err)
	}
	for i, d := range problems {
		for part := range strings.SplitSeq(expected[i], " ~ ") {
			if !strings.Contains(d.Error(), part) {
				t.Errorf("want %q in:\n%v", part, d)
			}
		}
	}
}

// refused checks that each recipe has exactly the one problem.
func refused(t *testing.T, recipes map[string]string) {
	for recipe, expected := range recipes {
		t.Run(recipe, func(t *testing.T) {
			enter(t, tree{"a.pkg.hcl": header + recipe})
			_, err := Load(nil, Options{})
			wantProblems(t, err, expected)
		})
	}
}

func TestMistakes(t *testing.T) {
	version := func(v string) string { return "package \"p\" { version = " + v + " }" }
	refused(t, map[string]string{
		`pakage "p" {}`:                                  `:2:1: unknown block "pakage" ~ Did you mean "package"?`,
		`publisher = "x"`:                                "in the project block",
		`file "x" {}`:                                    "in a package block",
		`project {}`:                                     ":2:1: the project block is declared twice ~ a.pkg.hcl:1:1",
		`package {}`:                                     "one label",
		`package "p" {}`:                                 "has no version",
		`package "p" { vrsion = "1" }`:                   `Did you mean "version"?`,
		`package "a b" { version = "1" }`:                "a b",
		`package "${var.x}" {}`:                          "a label cannot hold an expression",
		version("1.10"):                                  ":2:25: version must be a string",
		version("1"):                                     "version must be a string",
		version(`"v1.2"`):                                `Write ips_version("v1.2"), which gives 1.2-1`,
		version(`"1.0:20200101T000000Z"`):                "has a timestamp",
		version(`ips_version("1.2.3-4")`):                `cannot tell where "1.2.3-4" sorts`,
		version(`ips_version(1.10)`):                     "not a string",
		version(`“1.0”`):                                 ":2:25: “ is a curly quote",
		version(`"1.0”`):                                 ":2:29: ” is a curly quote",
		version("\u00a0\"1\""):                           "U+00A0",
		version("var.nope"):                              `unknown variable "nope"`,
		version("each.key"):                              "only in a block with for_each",
		version("timestamp()"):                           "no clock",
		version(`try(uper("a"), "1")`):                   `Did you mean "upper"?`,
		version(`package["p"].version`):                  `package["p"].version -> package["p"].version`,
		version(`package["p"].vrsion`):                   `Did you mean "version"?`,
		version(`package["q"].version`):                  `unknown package "q"`,
		version(`file("absent")`):                        "cannot read absent: no such file",
		version(`"1"`) + "\n" + version(`"2"`):           `:3:1: package "p" is declared twice ~ a.pkg.hcl:2:1`,
		"locals {\na = local.b\nb = [local.a]\n}":        "local.a -> local.b -> local.a ~ a.pkg.hcl:4",
		"locals { a = 1 }\nlocals { a = 1 }":             "local.a is declared twice",
		`locals { a = { x = 1, "x" = 2 } }`:              `the key "x" is given twice`,
		`locals { a = "x" ? 1 : 2 }`:                     "not true or false",
		`variable "v" {}`:                                "--var v=VALUE ~ PKGBUILD_VAR_v",
		`variable "v" { type = strng }`:                  "strng",
		"variable \"v\" {\ntype=string\ndefault=1.10\n}": "takes a string",
		"variable \"v\" {\ntype=number\ndefault=[]\n}":   "does not suit",
		"variable \"v\" {\ndefault = \"x\"\nvalidation {\ncondition = var.v != \"x\"\nerror_message = \"Not x.\"\n}\n}\n" +
			version("var.v"): `variable "v" cannot be "x" ~ Not x.`,
	})
}

func TestMistakesInBlocks(t *testing.T) {
	refused(t, map[string]string{
		inPackage(`postinstall = "x"`):                                   "no install scripts ~ recipes/run-once",
		inPackage(`pre_remove {}`):                                       "recipes/run-once",
		inPackage(`scripts {}`):                                          "recipes/run-once",
		inPackage(`files = "x"`):                                         "It is a block",
		inPackage(`attributes {}`):                                       "It is an attribute",
		inPackage(`for_each = ["a"]`):                                    "needs a name",
		inPackage("for_each = 3\nname = \"x\""):                          "for_each is a number",
		inPackage("for_each = [1, 2, 3]\nname = \"x\""):                  `"x" is made twice`,
		inPackage(`name = package["q"].version`):                         `cycle ~ no package is called "q"`,
		inPackage(`summary = ["a"]`):                                     "not a list",
		inPackage(`attributes = { "pkg.fmri" = "x" }`):                   "pkg.fmri cannot be set",
		inPackage("obsolete = true\nrenamed_to = \"q\""):                 "both obsolete and renamed",
		inPackage(`file "a" { mode = 0644 }`):                            ":3:19: mode must be a string",
		inPackage(`file "a" { mode = "rwx" }`):                           `"rwx" is not a mode`,
		inPackage(`file "a" { attributes = { mode = 644 } }`):            "mode must be a string",
		inPackage(`file "a" { attributes = { x = 2.0 } }`):               "x must be a string",
		inPackage(`file "a" { attributes = { "a b" = "c" } }`):           "cannot be the name",
		inPackage(`file "a" { restart-fmri = "x" }`):                     `Did you mean "restart_fmri"?`,
		inPackage(`file "a" { zzzz = "x" }`):                             `attributes = { "zzzz" = ... }`,
		inPackage(`file "a/../../b" {}`):                                 "leads out of the package",
		inPackage(`dir "/" {}`):                                          "path of the dir is empty",
		inPackage("file \"a\" {\nsource = \"x\"\ncontent = \"y\"\n}"):    "both source and content",
		inPackage(`license "MIT" {}`):                                    "has no text",
		inPackage(`depend "requires" { fmri = "a" }`):                    `Did you mean "require"?`,
		inPackage(`depend "require" {}`):                                 "has no fmri",
		inPackage(`depend "require" { fmri = null }`):                    "fmri is null",
		inPackage(`depend "require" { fmri = "a@x" }`):                   "a@x",
		inPackage(`files { include = [] }`):                              "include is an empty list",
		inPackage(`files { include = ["ok", "[a"] }`):                    `:3:26: the glob "[a"`,
		inPackage(`auto_depend { floor = "exakt" }`):                     `Did you mean "exact"?`,
		inPackage(`variant "arch" { protos = {} }`):                      "has no values",
		inPackage(`dynamic "file" { for_each = [] }`):                    "one content block",
		inPackage("dynamic \"dir\" {\nfor_each = []\ncontent {}\n}"):     "have no path",
		inPackage("dynamic \"files\" {\nfor_each=[]\ncontent {t=1}\n}"):  `unknown attribute "t"`,
		`transform { paths = "a" }`:                                      "does nothing",
		"transform {\nactions = \"fiel\"\ndrop = true\n}":                `Did you mean "file"?`,
		"transform {\nmatch = { a = \"(\" }\ndrop = true\n}":             "a.pkg.hcl:2",
		`transform { set = { mode = 755 } }`:                             "mode must be a string",
		"incorporation \"i\" {\nversion = \"1\"\nfrom = \"os\"\n}":       `unknown source "os"`,
		"archive \"a\" { path = \"x\" }\narchive \"b\" { path = \"x\" }": "two outputs",
		`signing { key = "k" }`:                                          "no certificate",
		`signing { key = "-----BEGIN PRIVATE KEY-----" }`:                "a.pkg.hcl: the signing block holds the text of a key",
	})
}

func TestAllMistakesAtOnce(t *testing.T) {
	enter(t, tree{
		"a.pkg.hcl": "locals { x = 1 }\npackage \"a\" {\nsmmary = \"x\"\ndir \"d\" { mode = 1 }\n}",
		"b.pkg.hcl": header + "package \"b\" {\nfor_each = range(50)\nname = \"b${each.key}\"\nversion = local.x\n}",
		"vars":      "y = 1",
	})
	_, err := Load(nil, Options{Vars: []string{"x=1", "bare"}, VarFiles: []string{"vars"}})
	wantProblems(t, err, "--var bare gives no value", `unknown variable "x"`, "a.pkg.hcl:2:1 ~ no version", "a.pkg.hcl:3:1", "a.pkg.hcl:4:18",
		"b.pkg.hcl:5:11 ~ locals belong to their file", `vars:1:1 ~ unknown variable "y"`)
}

func TestLimits(t *testing.T) {
	doubling := func(first, next string) string {
		text := "locals {\nv0 = " + first + "\n"
		for i := range 60 {
			text += fmt.Sprintf("v%d = %s\n", i+1, strings.ReplaceAll(next, "V", fmt.Sprint("local.v", i)))
		}
		return text + "}"
	}
	local := func(expr string) string { return "locals { x = " + expr + " }" }
	const deep, large = "nested too deeply", "too large"
	for name, c := range map[string]struct{ recipe, expected string }{
		"brackets":   {local(strings.Repeat("[", 5000)), deep},
		"negations":  {local(strings.Repeat("!", 5000) + "true"), deep},
		"sum":        {local("(" + strings.Repeat("1 +\n", 5000) + "1)"), deep},
		"directives": {local(`"` + strings.Repeat("%{if true}", 5000) + `"`), deep},
		"blocks":     {strings.Repeat("a {\n", 5000), deep},
		"json":       {local(`jsondecode("` + strings.Repeat("[", 5000) + `")`), deep},
		"number":     {local("1e999999999"), "out of range"},
		"as text":    {local(`"1e999999999" % 7`), "out of range"},
		"printed":    {local(`format("%d", "1e999999999")`), "out of range"},
		"squares":    {doubling("10", "V * V"), "out of range"},
		"range":      {local("try(range(1e12), 1)"), large},
		"product":    {local("setproduct(range(999), range(999), range(999))"), large},
		"width":      {local(`format("%999999999999s", "")`), large},
		"indent":     {local(`indent(1e9, "\n")`), large},
		"replace":    {local(`replace(format("%99999s", ""), " ", format("%99999s", ""))`), large},
		"join":       {local(`join(format("%99999s", ""), range(9999))`), large},
		"pattern":    {local(`regex("(a?){1000}b", format("%9999999s", ""))`), "expand too far"},
		"template":   {local(`templatefile("self")`), "templates are nested"},
		"glob":       {inPackage(`files { include = "` + strings.Repeat("{a,b}", 40) + `" }`), "choices"},
	} {
		t.Run(name, func(t *testing.T) {
			enter(t, tree{"a.pkg.hcl": header + c.recipe, "self": `${templatefile("self")}${templatefile("self")}`})
			_, err := Load(nil, Options{})
			wantProblems(t, err, c.expected)
		})
	}
}

func TestLongCommentIsNotNesting(t *testing.T) {
	p := loadText(t, inPackage("/*"+strings.Repeat("(", 1<<20)+"*/"))
	want(t, "packages", len(p.Packages), 1)
}

func FuzzLoad(f *testing.F) {
	f.Add(header + "defaults {\npackages = \"*\"\nversion = \"1\"\nfile \"a\" { content = self.fmri }\n}\npackage \"a\" {\nsummary = path.root\nfile \"a\" { mode = null }\n}")
	f.Add(inPackage("file \"a\" {\ncontent = \"%{for x in range(3)}${format(\"%d\", x)}%{endfor}\\u0301\"\n}"))
	f.Add(inPackage("for_each = { a = [1, null] }\nname = each.key\ndynamic \"dir\" {\nfor_each = each.value[*]\nlabels = [dir.key]\ncontent {}\n}"))
	f.Add("variable \"v\" {\ntype = map(object({ a = optional(string) }))\ndefault = { x = {} }\n}\nlocals { a = try(var.v.x.a, package) }")
	f.Add("transform {\nmatch = { a = \"(b)\" }\nset = merge({ a = 1 }, { (upper(\"b\")) = [true ? 1 : -2] })\n}")
	f.Fuzz(func(t *testing.T, recipe string) {
		if strings.Contains(recipe, "file(") || strings.Contains(recipe, "fileset") {
			t.Skip("it could read outside its folder")
		}
		enter(t, tree{"a.pkg.hcl": header + recipe})
		_, err := Load(nil, Options{})
		for _, d := range diag.From(err) {
			if d.Summary == "" || strings.Contains(d.Error(), "goroutine ") {
				t.Errorf("unhelpful: %v", d)
			}
		}
	})
}

// Characters that NFC would change reach the parser in another form, which must not show in a column.
func TestColumnsAfterUnnormalisedText(t *testing.T) {
	for text, columns := range map[string]int{
		"\u00e9":                 1,
		"e\u0301":                1,
		"e\u0301\u0323x":         2,
		"\u212b":                 1, // The sign for angstrom, which NFC turns into a letter.
		"\u1112\u1161\u11ab":     1, // One syllable of Hangul, in its parts.
		"\U0010fe41":             1,
		`e\u0301`:                7,
		`\U0000212b` + "e\u0301": 11,
	} {
		for _, mistake := range []string{"nothing", "1e9999", "@", "\u201c"} {
			line := fmt.Sprintf(`locals { a = ["%s", %s] }`, text, mistake)
			enter(t, tree{"a.pkg.hcl": "# " + text + "\n" + line + "\n"})
			_, err := Load(nil, Options{})
			column := len(`locals { a = ["", `) + columns + 1
			want := diag.Position{File: "a.pkg.hcl", Line: 2, Column: column, EndColumn: column + utf8.RuneCountInString(mistake)}
			if problems := diag.From(err); len(problems) == 0 || problems[0].Position != want {
				t.Errorf("%+q: want %+v, got %v", line, want, err)
			}
		}
	}
}
