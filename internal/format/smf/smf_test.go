package smf

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

const sound = `<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="manifest" name="app">
  <service name="site/app" type="service" version="1">
    <create_default_instance enabled="true"/>
    <dependency name="fs" grouping="require_all"
        restart_on="none" type="service">
      <service_fmri value="svc:/system/filesystem/local"/>
    </dependency>
    <method_context working_directory="/a"><method_credential user="daemon"/></method_context>
    <exec_method type="method" name="start" exec="%{config/exec} %m %i" timeout_seconds="60"/>
    <property_group name="config" type="application">
      <propval name="exec" type="astring" value="/opt/my app"/>
      <property name="ports" type="count"><count_list><value_node value="80"/></count_list></property>
    </property_group>
    <instance name="other" enabled="false">
      <method_context><method_credential user="nobody"/></method_context>
      <property_group name="config" type="application"><propval name="exec" type="astring" value="/opt/b"/></property_group>
    </instance>
    <template><common_name><loctext xml:lang="C">App</loctext></common_name></template>
  </service>
</service_bundle>`

func parse(t rapid.TB, text string) *Document {
	t.Helper()
	d, err := Parse([]byte(text))
	if err != nil || d == nil {
		t.Fatalf("%v:\n%s", err, text)
	}
	return d
}

func TestFaults(t *testing.T) {
	const group = `<property_group name="config" type="application">`
	for _, c := range []struct{ old, new, want string }{
		{"", "", ""},
		{"<?xml", "\n<?xml", "2: something comes before the <?xml declaration"},
		{"<!DOCTYPE service_bundle", "<!OTHER", "3: it has no DOCTYPE"},
		{"/usr/share/lib/xml/dtd/", "", "2: its DOCTYPE is not that of a service bundle"},
		{`"manifest"`, `"profile"`, `3: the bundle's type is "profile"`},
		{"<exec_method", "<exec_metod", "11: service cannot hold exec_metod"},
		{` timeout_seconds="60"`, "", "11: exec_method lacks the attribute timeout_seconds"},
		{`"60"`, `"1m"`, `11: timeout_seconds is "1m"`},
		{`"60"`, `"-1"`, ""},
		{"restart_on", "restart-on", "7: dependency has no attribute restart-on"},
		{`"none"`, `"never"`, `7: dependency cannot have restart_on="never"`},
		{`"none" type`, `"none"type`, "7: there is no space before the attribute type"},
		{`"none"`, `"none" name="a"`, "7: dependency has name twice"},
		{"<template>", "<single_instance/><template>", "20: single_instance must come before the instance of line 16"},
		{"<method_context w", "<method_context/><method_context w", "10: service cannot have method_context as well as the method_context of line 10"},
		{`<loctext xml:lang="C">App</loctext>`, "", "20: common_name has no loctext"},
		{"xml:lang", "xml:lan", "20: loctext has no attribute xml:lan"},
		{`"true"/>`, `"true"> </create_default_instance>`, "5: create_default_instance must be empty, without even a space or a comment"},
		{"</dependency>", "# files\n</dependency>", "6: dependency holds text"},
		{"site/app", "site/1app", `4: "site/1app" cannot be the name of this service`},
		{"site/app", "site/com.example,app", ""},
		{`"other"`, `"default"`, `16: "default" is also the name of the create_default_instance of line 5`},
		{`"fs"`, `"start"`, `11: "start" is also the name of the dependency of line 6`},
		{group, group + "</property_group>" + group, ""},
		{`"80"`, `"eighty"`, `14: "eighty" is not a value of the type count`},
		{`type="count"`, `type="integer"`, "14: a property of type integer holds a count_list"},
		{"<template>", `<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="a"/><template>`, ""},
	} {
		var got []string
		for _, f := range parse(t, strings.Replace(sound, c.old, c.new, 1)).Faults(Illumos) {
			got = append(got, fmt.Sprintf("%d: %s", f.Line, f.Text))
		}
		if strings.Join(got, "; ") != c.want {
			t.Errorf("with %q for %q: got %q, want %q", c.new, c.old, got, c.want)
		}
	}
}

func TestSolarisHasMoreElements(t *testing.T) {
	d := parse(t, strings.Replace(sound, "<exec_method", `<periodic_method period="60" exec="/a"/><exec_method`, 1))
	if d.Faults(Solaris) != nil || d.Faults(Illumos) == nil {
		t.Errorf("Solaris: %v; illumos: %v", d.Faults(Solaris), d.Faults(Illumos))
	}
}

func TestAnInstanceInheritsFromItsService(t *testing.T) {
	var got []string
	for _, instance := range parse(t, sound).Instances() {
		start := instance.Methods()[0]
		line, err := instance.Expand(start)
		got = append(got, fmt.Sprintln(instance.FMRI, start.Credential.Get("user"), start.Directory.Value, Program(line), "|", line, err))
	}
	want := []string{
		"svc:/site/app:default daemon /a /opt/my app | '/opt/my app' start default <nil>\n",
		"svc:/site/app:other nobody /a /opt/b | /opt/b start other <nil>\n",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestPrograms(t *testing.T) {
	instance := parse(t, sound).Instances()[0]
	for line, want := range map[string]string{
		"/a&": "/a", " /a;b": "/a", `"/a b" c`: "/a b", ":kill -HUP": "", "$HOME/a": "", "A=b /c": "", "/a/%f": "", "/a%%": "/a%", "/a%": "/a",
		"/%{restarter/logfile}": "", "date +%Y": "%Y is not a token", "%{port}": "there is no property application/port", "%{a": "%{ has no }",
	} {
		expanded, err := instance.Expand(Method{Exec: Attribute{Value: line}})
		got := Program(expanded)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestPlaces(t *testing.T) {
	for name, want := range map[string]bool{
		"lib/svc/manifest/site/a.xml": true, "var/svc/manifest/a/b/c.xml": true, "lib/svc/manifest/a.xml": false, "lib/svc/manifest/site/a.smf": false,
		"lib/svc/manifests/site/a.xml": false, "lib/svc/manifest/.a/b.xml": false, "lib/svc/manifest/a.xml.d/b.xml": false,
	} {
		if IsImported(name) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
	for fmri, want := range map[string]string{
		"network/http:caddy": "network/http-caddy.xml", "svc:/hello:default": "application/hello.xml", "svc://localhost/acme/a/b": "application/acme-a-b.xml",
	} {
		if got := ManifestPath(ParseFMRI(fmri)); got != "lib/svc/manifest/"+want {
			t.Errorf("%s: got %s", fmri, got)
		}
	}
}

// The words pass through XML, the tokens of svc.startd and a real shell.
func TestWordsStayWords(t *testing.T) {
	text := rapid.StringOfN(rapid.RuneFrom([]rune("a =~#!%{}m$`\\'\"&<>;*\n\té")), 0, 6, -1)
	examples := rapid.SliceOfN(text, 1, 5)
	for seed := range 60 {
		words := examples.Example(seed)
		definition := Definition{
			FMRI: FMRI{"site/a", DefaultInstance}, Mode: Foreground, Start: Command(append([]string{"printf", `%s\0`}, words...)),
			Summary: words[0], Environment: map[string]string{"A": words[0]}, Shared: seed%2 == 0,
			Requires: []FMRI{{"a/b", "c"}, {"a/b", "d"}, {"a-b", ""}}, Properties: []Property{{"p", "ustring", words, true}},
		}
		d := parse(t, definition.Manifest())
		instance := d.Instances()[0]
		line, err := instance.Expand(instance.Methods()[0])
		if err != nil || d.Faults(Illumos) != nil {
			t.Fatalf("%v, %v:\n%s", err, d.Faults(Illumos), definition.Manifest())
		}
		out, err := exec.CommandContext(t.Context(), "/bin/sh", "-c", "exec "+line).Output()
		values, _ := instance.Property("config", "p")
		if err != nil || string(out) != strings.Join(words, "\x00")+"\x00" || !slices.Equal(values, words) {
			t.Errorf("%q became %q and %q (%v)", words, out, values, err)
		}
	}
}

func FuzzDocument(f *testing.F) {
	f.Add([]byte(sound))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, _ := Parse(data)
		if d == nil {
			return
		}
		for _, fault := range append(d.Faults(Illumos), d.Faults(Solaris)...) {
			if fault.Line < 1 {
				t.Errorf("%s has no line", fault.Text)
			}
		}
		for _, instance := range d.Instances() {
			for _, method := range instance.Methods() {
				line, _ := instance.Expand(method)
				method.Candidates(Program(line))
			}
		}
	})
}
