package lsp

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"
	"pgregory.net/rapid"
)

const head = `project { publisher = "example.com" }
variable "version" { default = "1.0" }
locals { prefix = "opt/app" }
`

func inPackage(lines string) string {
	return head + "package \"app\" {\n  version = var.version\n  proto   = \"proto\"\n" + lines + "\n}\n"
}

func newProject(t testing.TB, files ...string) *client {
	return newClient(t, append(files, "proto/opt/app/data", "", "proto/opt/app/doc/a", "", "LICENSE", "", "../secret", "")...)
}

func TestFindingsFollowTheUnsavedText(t *testing.T) {
	t.Parallel()
	c := newProject(t, "app.pkg.hcl", inPackage(""))
	c.open(inPackage(`  link "é👍🏽" { targte = "a" }`))
	found := c.await("app.pkg.hcl", `unknown attribute "targte"`)
	want := protocol.Range{Start: protocol.Position{Line: 6, Character: 17}, End: protocol.Position{Line: 6, Character: 23}}
	if found[0].Range != want {
		t.Errorf("got %+v", found[0].Range)
	}
	c.open(inPackage("  link \"e\u0301\u212b\" { tagret = \"a\" }"))
	found = c.await("app.pkg.hcl", `unknown attribute "tagret"`)
	want = protocol.Range{Start: protocol.Position{Line: 6, Character: 15}, End: protocol.Position{Line: 6, Character: 21}}
	if found[0].Range != want {
		t.Errorf("after text that is not in NFC, got %+v", found[0].Range)
	}
	c.open(inPackage(`file "opt/app/data" { mode = "0666" }`))
	if found := c.await("app.pkg.hcl", "anyone can write"); *found[0].Severity != protocol.DiagnosticSeverityWarning {
		t.Errorf("got %+v", found)
	}
	c.notify("textDocument/didClose", protocol.DidCloseTextDocumentParams{TextDocument: c.document()})
	c.await("app.pkg.hcl", "")
	if entries, _ := os.ReadDir(c.dir); len(entries) != 3 {
		t.Errorf("the project now has %v", entries)
	}
}

func TestAFindingInAnotherFile(t *testing.T) {
	t.Parallel()
	c := newProject(t, "a.xml", "<service_bundle type='manifest' name='a'/>")
	c.open(inPackage(`file "lib/svc/manifest/site/a.xml" { source = "a.xml" }`))
	c.await("a.xml", "no DOCTYPE")
	c.open(inPackage(""))
	c.await("a.xml", "")
}

func TestARecipeIsConfined(t *testing.T) {
	t.Parallel()
	c := newProject(t)
	c.open(inPackage(`summary = file("../secret")`))
	c.await("app.pkg.hcl", "always confined")
}

func TestQuickFixesMendTheirFindings(t *testing.T) {
	t.Parallel()
	const assuming = "project {\npublisher = \"x\"\nassume = [\"a\"] # why\n}\n"
	const script = "file \"opt/app/run\" {\ncontent = \"#!/opt/lua\\n\"\nmode = \"0755\"\n}"
	for _, f := range []struct{ recipe, finding, title string }{
		{inPackage(`summry = "A"`), "summry", "Change to summary"},
		{inPackage(`depend "require" { fmri = "librar/zlib" }`), "librar/zlib", "Change to library/zlib"},
		{inPackage(`depend "require" { fmri = "librar/zlib" }`), "librar/zlib", `Add assume = ["librar/zlib"]`},
		{assuming + `package "a" {` + "\nversion = \"1\"\n" + `depend "require" { fmri = "librar/libxml2" }` + "\n}", "librar/libxml2", `Add assume = ["librar/libxml2"]`},
		{inPackage(script), "/opt/lua", `Add auto_depend { bypass = ["opt/lua"] }`},
		{strings.ReplaceAll(inPackage(`dir "opt/app" { owner = "who" }`), "\n", "\r\n"), "who", `Add user "who" { group = "nogroup" }`},
		{inPackage(`file "opt/app/data" { mode = "0666" }`), "anyone", `Add waive "world-writable" {}`},
	} {
		t.Run(f.title, func(t *testing.T) {
			t.Parallel()
			c := newProject(t)
			c.open(f.recipe)
			var actions []protocol.CodeAction
			c.call("textDocument/codeAction", protocol.CodeActionParams{TextDocument: c.document(), Range: c.await("app.pkg.hcl", f.finding)[0].Range}, &actions)
			i := slices.IndexFunc(actions, func(a protocol.CodeAction) bool { return a.Title == f.title })
			if i < 0 {
				t.Fatalf("got %+v", actions)
			}
			c.apply(actions[i].Edit.Changes[c.document().URI][0])
			c.await("app.pkg.hcl", "")
		})
	}
}

func (c *client) complete(text string) (labels []string) {
	var list struct{ Items []struct{ Label string } }
	c.call("textDocument/completion", c.open(text), &list)
	for _, item := range list.Items {
		labels = append(labels, item.Label)
	}
	return labels
}

func TestCompletion(t *testing.T) {
	t.Parallel()
	c := newProject(t, "other.pkg.hcl", "variable \"port\" { default = 1 }\npackage \"lib\" {\nversion = \"1\"\ndir \"opt/lib\" {}\n}\n")
	c.open(inPackage(""))
	c.await("app.pkg.hcl", "")
	// A word with a minus must not be offered. An empty list means that nothing may be.
	for text, words := range map[string]string{
		"pa‸":                              "package -summary",
		inPackage("‸"):                     "summary file dynamic -version -project",
		inPackage("service \"a\" {\n ex‸"): "exec -exclude",
		inPackage("file \"a\" { pre‸ }"):   "preserve -precision",
		inPackage("files {\n exclude = [\"a\",\n}\nsum‸"):       "summary",
		inPackage("summary = \"open\ndesc‸"):                    "description",
		inPackage(`service "a" { mode = ‸ }`):                   `"once" var.version`,
		inPackage(`service "a" { mode = "d‸" }`):                "daemon -once",
		inPackage(`service "a" { enabled = ‸`):                  "true false",
		inPackage(`summary = var.‸`):                            "var.version var.port -local.prefix",
		inPackage(`summary = "😀${lo‸}"`):                        "local.prefix lower",
		inPackage(`summary = package["‸`):                       "app lib",
		inPackage(`waive "world‸" {}`):                          "world-writable",
		inPackage(`depend "req‸`):                               "require-any",
		inPackage(`depend "require" { fmri = "li‸`):             "lib library/zlib",
		inPackage(`service "a" { requires = ["x", "netw‸"] }`):  "svc:/milestone/network:default",
		inPackage(`dir "a" { owner = "‸" }`):                    "daemon -staff",
		inPackage(`file "‸`):                                    "opt/ -opt/app/",
		inPackage(`file "opt/app/d‸" {}`):                       "opt/app/data opt/app/doc/",
		inPackage(`service "a" { exec = ["/opt/‸"] }`):          "/opt/app/ -/opt/lib/",
		inPackage(`license "a" { source = "L‸" }`):              "LICENSE",
		inPackage(`license "a" { source = "../‸" }`):            "",
		inPackage("dynamic \"link\" {\ncontent {\n t‸"):         "target",
		inPackage("dynamic \"link\" {\ncontent {\n target = ‸"): "link.value",
		`project { platform = "‸" }`:                            "omnios",
		inPackage("# ‸"):                                        "",
		inPackage("description = <<E\nva‸\nE"):                  "",
	} {
		got := c.complete(text)
		if words == "" && got != nil {
			t.Errorf("%s\noffers %q", text, got)
		}
		for word := range strings.FieldsSeq(words) {
			if label, unwanted := strings.CutPrefix(word, "-"); slices.Contains(got, label) == unwanted {
				t.Errorf("%s\nis wrong about %s: %q", text, word, got)
			}
		}
	}
}

func TestHoverAndDefinition(t *testing.T) {
	t.Parallel()
	c := newProject(t, "other.pkg.hcl", "\nvariable \"port\" { default = 8080 }\npackage \"lib\" {\nversion = \"1\"\ndir \"opt/lib\" {}\n}\n")
	c.open(inPackage(""))
	c.await("app.pkg.hcl", "")
	for _, h := range []struct{ line, hover, definition string }{
		{`sum‸mary = "a"`, "in a line", ""},
		{`li‸nk "a" {}`, "A symbolic link", ""},
		{`summary = up‸per("a")`, "upper(text)", ""},
		{`summary = "${var.po‸rt}"`, "8080", "other.pkg.hcl:1"},
		{`summary = local.‸prefix`, "opt/app", "app.pkg.hcl:2"},
		{`file "opt/app/da‸ta" {}`, "file group=bin mode=0644 owner=root path=opt/app/data", "data:0"},
		{`files { exclude = "**/d‸oc/*" }`, "path=opt/app/doc/a", ""},
		{`depend "require" { fmri = "l‸ib@1" }`, "lowest version", "other.pkg.hcl:2"},
		{`license "a" { source = "LIC‸ENSE" }`, "on disk", "LICENSE:0"},
	} {
		at := c.open(inPackage(h.line) + "broken {") // so that the first analysis stays
		var hover struct{ Contents protocol.MarkupContent }
		var locations []protocol.Location
		c.call("textDocument/hover", at, &hover)
		c.call("textDocument/definition", at, &locations)
		definition := ""
		for _, l := range locations {
			definition += fmt.Sprintf("%s:%d", filepath.Base(l.URI), l.Range.Start.Line)
		}
		if !strings.Contains(hover.Contents.Value, h.hover) || definition != h.definition {
			t.Errorf("%s: got %q and %q", h.line, hover.Contents.Value, definition)
		}
	}
}

func TestSymbolsAndFormatting(t *testing.T) {
	t.Parallel()
	c := newProject(t)
	at := c.open(inPackage(`dir "a"{mode="0755"}`))
	var symbols []protocol.DocumentSymbol
	c.call("textDocument/documentSymbol", at, &symbols)
	var names []string
	for _, symbol := range symbols {
		names = append(names, symbol.Name)
		for _, child := range symbol.Children {
			names = append(names, "/"+child.Name)
		}
	}
	if got := strings.Join(names, ", "); got != "project, variable version, locals, /prefix, package app, /dir a" {
		t.Errorf("got %s", got)
	}
	var edits []protocol.TextEdit
	c.call("textDocument/formatting", at, &edits)
	c.apply(edits[0])
	if c.text != inPackage(`  dir "a" { mode = "0755" }`) {
		t.Errorf("got:\n%s", c.text)
	}
}

// ask makes every request at one place. A panic in the server would end the test.
func (c *client) ask(text string) {
	at := c.open(text)
	for _, method := range []string{"completion", "hover", "definition", "documentSymbol", "formatting"} {
		c.call("textDocument/"+method, at, new(json.RawMessage))
	}
	c.call("textDocument/codeAction", protocol.CodeActionParams{TextDocument: at.TextDocument, Range: protocol.Range{End: at.Position}}, new(json.RawMessage))
	for len(c.published) > 0 {
		<-c.published
	}
}

var fragments = []string{
	"{", "}", "[", "]", "(", `"`, `"`, "${", "%{", "=", "\n", "\n", "\r", " ", "#", "/*", "<<E\n", "E", `\`, "😀", "\ufeff", "\x00", ".", "/",
	"package ", "dynamic ", "content ", "file ", "source", "locals ", "variable ", "var.", "proto",
}

func TestAnyHalfTypedTextIsSurvived(t *testing.T) {
	t.Parallel()
	c := newProject(t)
	typed := []rune(inPackage(`file "opt/${local.prefix}/😀" { source = upper("a") }`))
	for i := range typed {
		c.ask(string(typed[:i]) + caret)
		c.ask(string(typed[:i]) + caret + string(typed[i+1:]))
	}
	soup := rapid.SliceOfN(rapid.SampledFrom(fragments), 0, 12)
	for seed := range 300 {
		c.ask(strings.Join(soup.Example(seed), "") + caret + strings.Join(soup.Example(-seed), ""))
	}
	c.ask(strings.Repeat("a {", 20_000) + caret)
}

func FuzzRequests(f *testing.F) {
	f.Add(inPackage(`file "a" { source = "${var.version}" }`), uint(150))
	f.Fuzz(func(_ *testing.T, text string, offset uint) {
		d := newDocument("untitled:a", string([]rune(text)))
		s := &server{documents: map[string]*document{d.uri: d}}
		at := protocol.TextDocumentPositionParams{TextDocument: protocol.TextDocumentIdentifier{URI: d.uri}, Position: d.position(int(offset % uint(len(d.text)+1)))}
		_, _ = s.complete(nil, &protocol.CompletionParams{TextDocumentPositionParams: at})
		_, _ = s.hover(nil, &protocol.HoverParams{TextDocumentPositionParams: at})
		_, _ = s.define(nil, &protocol.DefinitionParams{TextDocumentPositionParams: at})
		d.symbolsIn(d.outline())
		s.paste(s.cursorAt(at), `assume = ["a"]`)
	})
}

func TestBadMessages(t *testing.T) {
	frame := func(body string) string { return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body) }
	for input, want := range map[string]string{
		"hello\n":                             "this command is for an editor",
		"Content-Length: 99999999999\r\n\r\n": "at most 64 MiB",
		"Content-Length: 9\r\n\r\n{":          "unexpected EOF",
		frame("{") + frame(`{"id":7,"method":"initialize","params":{}}`):                                       `"id":7,"result"`,
		frame(`{"id":1,"method":"initialize","params":{}}`) + frame(`{"id":2,"method":"textDocument/rename"}`): "-32601",
		frame(`{"id":1,"method":"initialize","params":{"initializationOptions":{"vars":3}}}`):                  "write initializationOptions as",
	} {
		var out strings.Builder
		err := Serve(t.Context(), strings.NewReader(input), &out, Options{})
		if got := fmt.Sprint(err, out.String()); !strings.Contains(got, want) {
			t.Errorf("%q: got %s", input, got)
		}
	}
}

// BenchmarkAnswers times an edit and a request, in a project of 15,000 files.
func BenchmarkAnswers(b *testing.B) {
	var files []string
	for i := range 15_000 {
		files = append(files, fmt.Sprintf("proto/opt/app/d%d/f%d", i%10, i), "")
	}
	c := newProject(b, files...)
	c.open(inPackage(""))
	c.await("app.pkg.hcl", "")
	for _, r := range []struct{ name, method, line string }{
		{"attributes", "completion", "‸"}, {"paths", "completion", `file "opt/app/d1/‸" {}`}, {"hover", "hover", `files { include = "**/f*‸" }`},
	} {
		b.Run(r.name, func(b *testing.B) {
			for b.Loop() {
				c.call("textDocument/"+r.method, c.open(inPackage(r.line)), new(json.RawMessage))
			}
		})
	}
	b.Run("mistake", func(b *testing.B) {
		for b.Loop() {
			c.open(inPackage("summry = 1"))
			c.await("app.pkg.hcl", "summry")
		}
	})
	b.Run("checks", func(b *testing.B) {
		for b.Loop() {
			c.open(inPackage(`dir "opt/app" { mode = "0777" }`))
			c.await("app.pkg.hcl", "anyone")
		}
	})
}
