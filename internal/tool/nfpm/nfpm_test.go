package nfpm

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pkgbuild/internal/build/plan"
	"pkgbuild/lang"
	"pkgbuild/manifest"
)

func writeFiles(t testing.TB, files map[string]string) {
	t.Helper()
	for name, content := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}

// delivered imports a configuration, and returns the manifest that its recipe gives, and the warnings.
func delivered(t *testing.T, config string, vars ...string) (*manifest.Manifest, string) {
	t.Helper()
	result, err := Import(config, Options{Dir: "recipes"})
	if err != nil {
		t.Fatal(err)
	}
	writeFiles(t, map[string]string{"recipes/a.pkg.hcl": string(result.Recipe)})
	project, err := lang.Load([]string{"recipes"}, lang.Options{Vars: vars})
	if err != nil {
		t.Fatalf("%v\n%s", err, result.Recipe)
	}
	p, err := plan.Evaluate(t.Context(), project, plan.Selection{}, plan.Options{})
	if err != nil {
		t.Fatalf("%v\n%s", err, result.Recipe)
	}
	return p.Packages[0].Manifest, result.Warnings.Error()
}

// describe returns a line for each action with a path, without the attributes that have their usual values.
func describe(m *manifest.Manifest) (lines []string) {
	usual := []string{"owner=root", "group=bin", "file mode=0644", "dir mode=0755"}
	for a := range m.OfType(manifest.File, manifest.Dir, manifest.Link) {
		line := fmt.Sprint(a.Type, " ", a.Key())
		for _, name := range []string{"target", "owner", "group", "mode", "preserve", "timestamp", "facet.doc", "facet.locale.de"} {
			pair := name + "=" + a.Get(name)
			if a.Has(name) && !slices.Contains(usual, pair) && !slices.Contains(usual, string(a.Type)+" "+pair) {
				line += " " + pair
			}
		}
		lines = append(lines, line)
	}
	slices.Sort(lines)
	return lines
}

func TestContents(t *testing.T) {
	for name, c := range map[string]struct{ contents, want, note string }{
		"file":          {"{src: d/a.txt, dst: /opt/x/b}", "file opt/x/b", ""},
		"into a folder": {"{src: d/a.txt, dst: /opt/x/}", "file opt/x/a.txt", ""},
		"folder":        {"{src: d, dst: /opt/x}", "dir opt/x; dir opt/x/sub; file opt/x/a.txt; file opt/x/b.md; file opt/x/sub/c.txt", ""},
		"flat folder":   {"{src: d/, dst: /opt/x/}", "file opt/x/a.txt; file opt/x/b.md; file opt/x/c.txt", ""},
		"glob":          {"{src: d/*.txt, dst: /opt/x}", "file opt/x/a.txt", ""},
		"deep glob":     {"{src: d/**/*.txt, dst: /opt/x}", "file opt/x/a.txt; file opt/x/sub/c.txt", ""},
		"shared folder": {"{src: d/*/c.txt, dst: /opt/x}", "file opt/x/c.txt", ""},
		"config":        {"{src: d/a.txt, dst: /etc/a, type: config|noreplace}", "file etc/a preserve=renamenew", ""},
		"config tree":   {"{src: d/sub, dst: /etc/x/, type: config|tree}", "dir etc/x; file etc/x/c.txt preserve=renamenew", ""},
		"dir":           {"{dst: /var/x, type: dir, file_info: {mode: 0o700}}", "dir var/x mode=0700", ""},
		"symlink":       {"{src: /usr/bin/ls, dst: /opt/l, type: symlink}", "link opt/l target=/usr/bin/ls", ""},
		"ghost":         {"{dst: /var/log/x.log, type: ghost}", "file var/log/x.log preserve=abandon", ""},
		"doc":           {"{src: d/b.md, dst: /opt/b, type: readme}", "file opt/b facet.doc=true", ""},
		"file_info": {
			"{src: d/a.txt, dst: /opt/a, file_info: {owner: app, group: apps, mode: 416, lang: de, mtime: 2008-01-02T15:04:05Z}}",
			"file opt/a owner=app group=apps mode=0640 timestamp=20080102T150405Z facet.locale.de=true", "",
		},
		"mode without its 0": {"{src: d/a.txt, dst: /opt/a, file_info: {mode: 755}}", "file opt/a mode=0755", "taken as octal"},
		"beneath a link":     {"{src: d/a.txt, dst: /bin/a.txt}", "file usr/bin/a.txt", "/bin is a link"},
		"other packager":     {"{src: d/a.txt, dst: /opt/a, packager: apk}", "", "only for apk"},
		"two packagers": {
			"{src: d/a.txt, dst: /opt/a, packager: rpm, type: doc}, {src: d/b.md, dst: /opt/a, packager: deb}", "file opt/a", "a second entry",
		},
		"volatile":           {"{dst: /run/x, type: dir}", "", "/run/x is left out"},
		"for Linux":          {"{src: d/*.md, dst: /etc/logrotate.d/}", "", "logadm"},
		"unit in a tree":     {"{src: root, dst: /, type: tree}", "dir opt/x; file lib/svc/manifest/application/x.xml group=sys mode=0444; file opt/x/x", "x.timer"},
		"unit elsewhere":     {"{src: root/lib/systemd/system/x.service, dst: /opt/x/}", "file lib/svc/manifest/application/x.xml group=sys mode=0444", ""},
		"unit as an example": {"{src: root/lib/systemd/system/x.service, dst: /opt/doc/}", "file opt/doc/x.service", ""},
		"absent unit":        {"{src: absent, dst: /lib/systemd/system/x.service}", "", "x.service has no service block"},
		"misspelt key":       {"{src: d/a.txt, dst: /opt/a, fileinfo: {mode: 0600}}", "file opt/a", "contents.fileinfo"},
		"variable":           {"{src: 'd/${FILE:-a.txt}', dst: /opt/$ARCH/, expand: true}", "file opt/amd64/a.txt", ""},
		"dollar as it is":    {"{src: d/a.txt, dst: /opt/$a}", "file opt/$a", ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			writeFiles(t, map[string]string{
				"nfpm.yaml": "name: x\nversion: 1.0\ncontents: [" + c.contents + "]", "d/a.txt": "", "d/b.md": "", "d/sub/c.txt": "",
				"root/opt/x/x": "", "root/lib/systemd/system/x.service": "[Service]\nExecStart=/usr/bin/sleep 9", "root/lib/systemd/system/x.timer": "",
			})
			m, notes := delivered(t, "nfpm.yaml")
			if diff := cmp.Diff(c.want, strings.Join(describe(m), "; ")); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
			if !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
				t.Errorf("the notes are %q, want %q", notes, c.note)
			}
		})
	}
}

func TestVersions(t *testing.T) {
	for settings, want := range map[string]string{
		"version: 1.10":                                 "1.10-1",
		"version: v1.2.3\nrelease: 4":                   "1.2.3-1.4",
		"version: 1.2.3-4":                              "1.2.3-4",
		"version: 1.2.3\nprerelease: beta1":             "1.2.3-0.2.1",
		"version: ${V:-2}\nprerelease: ${PRE:-rc1}":     "2-0.3.1",
		"version: '2'\nrelease: ${BUILD_NUMBER:-7}":     "2-1.7",
		"version: '2'\nrelease: 1.el8\nprerelease: odd": "2-1",
	} {
		t.Chdir(t.TempDir())
		writeFiles(t, map[string]string{"nfpm.yaml": "name: x\n" + settings})
		m, _ := delivered(t, "nfpm.yaml")
		if got := m.Find("pkg.fmri").Get("value"); !strings.Contains(strings.Replace(got, ",5.11", "", 1)+":", "@"+want+":") {
			t.Errorf("%q gives %s, want %s", settings, got, want)
		}
	}
}

func TestGoReleaserBinaries(t *testing.T) {
	for name, c := range map[string]struct{ config, built, want string }{
		"defaults":  {"nfpms: [{}]", "dist/tool_illumos_amd64_v1/tool", "usr/bin/tool"},
		"own names": {"dist: out\nbuilds: [{id: a, binary: b, goamd64: [v3]}]\nnfpms: [{bindir: /opt/t}]", "out/a_illumos_amd64_v3/b", "opt/t/b"},
		"solaris":   {"builds: [{goos: [linux, solaris]}]\nnfpms: [{}]", "dist/tool_solaris_amd64_v1/tool", "usr/bin/tool"},
		"ids":       {"builds: [{id: a, binary: a}, {id: b, binary: b}]\nnfpms: [{ids: [b]}]", "dist/b_illumos_amd64_v1/b", "usr/bin/b"},
		"a build for each system": {
			"builds: [{id: l, goos: [linux]}, {id: w, binary: w, goos: [windows]}, {id: i, targets: [illumos_amd64]}]\nnfpms: [{builds: [l]}]",
			"dist/i_illumos_amd64_v1/tool", "usr/bin/tool",
		},
		"rust":     {"builds: [{builder: rust}]\nnfpms: [{}]", "dist/tool_x86_64-unknown-illumos/tool", "usr/bin/tool"},
		"prebuilt": {"builds: [{builder: prebuilt, prebuilt: {path: 'o/{{.Os}}/{{.Binary}}'}}]\nnfpms: [{}]", "o/illumos/tool", "usr/bin/tool"},
		"merged":   {"x: &x {bindir: /opt/x}\nnfpms: [{<<: *x}, {<<: *x, formats: [apk]}]", "dist/tool_illumos_amd64_v1/tool", "opt/x/tool"},
		"templates": {
			"env: [SUFFIX=d]\nbuilds: [{binary: '{{.ProjectName | toupper}}{{if eq .Os \"windows\"}}w{{else}}{{.Env.SUFFIX}}{{end}}'}]\n" +
				"nfpms: [{bindir: '/opt/{{ .Major }}/{{ replace .Tag \".\" \"_\" }}{{ with .Arm }}v{{ . }}{{ end }}'}]",
			"dist/tool_illumos_amd64_v1/TOOLd", "opt/3/v3_1/TOOLd",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			writeFiles(t, map[string]string{"p/.goreleaser.yaml": c.config, "p/go.mod": "module example.com/tool/v3\n", "p/" + c.built: ""})
			m, _ := delivered(t, "p/.goreleaser.yaml", "version=3.1")
			if got, want := describe(m), []string{"file " + c.want + " mode=0755"}; !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

func TestBadConfigurations(t *testing.T) {
	laughs := "a: &a [x, x, x, x, x, x, x, x, x]\n"
	for c := 'b'; c < 'n'; c++ {
		laughs += fmt.Sprintf("%c: &%[1]c [%s]\n", c, strings.Repeat("*"+string(c-1)+",", 9))
	}
	t.Chdir(t.TempDir())
	for config, want := range map[string]string{
		"":                                 "not a configuration",
		"version: 1":                       "has no name",
		"name: a b":                        "a.yaml:1:1: \"a b\" cannot be the name",
		"name: a\nname: b":                 "a.yaml:2: this is not valid YAML",
		"name: a\nversion: {{ .Version }}": "a.yaml:2: this is not valid YAML",
		"```yaml\nname: a\n```":            "a.yaml:1: this is not valid YAML",
		"name:\u00a0a\nversion: 1":         "a.yaml:1: this is not valid YAML",
		"name: a: b":                       "a.yaml:1: this is not valid YAML",
		"name: [a]":                        "name is not a single value",
		"name: \"a\\0\"":                   "NUL",
		"name: a\ncontents: [{src: a}]":    "a.yaml:2:12: the entry has no dst",
		"name: a\ncontents: [a]":           "contents is not a map",
		"builds: []":                       "has no nfpms",
		"a: &a {<<: *a}":                   "not valid YAML",
		laughs:                             "excessive aliasing",
		strings.Repeat("#", maxFileSize+1): "larger than 256 KiB",
		"name: a\ncontents: [{src: a, dst: b, type: conf}]":             "unknown type \"conf\"",
		"name: a\ncontents: [{src: a, dst: b, file_info: {mode: rwx}}]": "\"rwx\" is not a mode",
	} {
		writeFiles(t, map[string]string{"a.yaml": config})
		if _, err := Import("a.yaml", Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q gives %v, want %q", config, err, want)
		}
	}
}

// Whatever is imported gives a recipe that parses.
func FuzzImport(f *testing.F) {
	f.Add("name: a\nversion: ${V}\nrelease: 1\nlicense: $L\ncontents:\n- {src: 'd/**/*', dst: /o/, type: config, file_info: {owner: a, mode: 0644}}\n" +
		"- {src: u, dst: /lib/systemd/system/u.service}\nfiles: {a: b}\nscripts: {a: b}\noverrides: {deb: {depends: [a]}}")
	f.Add("env: ['A={{.Tag}}']\nvariables: {v: x}\nbuilds: [{binary: '{{.Env.A|tolower}}', goos: [linux]}]\n" +
		"nfpms: [&n {package_name: a, description: '{{if eq .Os \"x\"}}{{.Var.v}}{{else}}{{index .Env \"B\"}}{{end}}'}, {<<: *n}]")
	dir := f.TempDir()
	writeFiles(f, map[string]string{dir + "/d/a/b": "", dir + "/u": "[Service]\nUser=a\nExecStart=/a"})
	f.Fuzz(func(t *testing.T, config string) {
		if strings.Contains(config, "..") || regexp.MustCompile(`(^|[^\w*])/([^ol]|$)`).MatchString(config) {
			t.Skip("it would look at the machine's own files")
		}
		name := filepath.Join(dir, "a.yaml")
		writeFiles(t, map[string]string{name: config})
		result, err := Import(name, Options{})
		if err != nil {
			return
		}
		if _, err := lang.Format("recipe", string(result.Recipe)); err != nil {
			t.Errorf("%v\n%s", err, result.Recipe)
		}
	})
}
