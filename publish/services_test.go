package publish

import (
	"strings"
	"testing"
)

const manifestPath = "lib/svc/manifest/site/app.xml"

// serviceAt returns a manifest for svc:/site/app:default, with some pairs of texts replaced.
func serviceAt(path string, changes ...string) staged {
	return staged{path, 0o644, strings.NewReplacer(changes...).Replace(`<?xml version="1.0"?>
<!DOCTYPE service_bundle SYSTEM "/usr/share/lib/xml/dtd/service_bundle.dtd.1">
<service_bundle type="manifest" name="app">
  <service name="site/app" type="service" version="1">
    <create_default_instance enabled="true"/>
    <dependency name="fs" grouping="require_all" restart_on="none" type="service">
      <service_fmri value="svc:/system/filesystem/local:default"/>
    </dependency>
    <method_context><method_credential user="daemon" privileges="basic,!proc_info"/></method_context>
    <exec_method type="method" name="start" exec="/opt/app/bin/app %m" timeout_seconds="60"/>
    <exec_method type="method" name="stop" exec=":kill" timeout_seconds="60"/>
  </service>
</service_bundle>`)}
}

func TestFindingsOfWrittenServices(t *testing.T) {
	daemon := script(command, "#!/bin/sh")
	with := func(changes ...string) []staged { return []staged{daemon, serviceAt(manifestPath, changes...)} }
	at := func(path string) []staged { return []staged{daemon, serviceAt(path)} }
	testSamples(t, []sample{
		{name: "sound", files: with(), recipe: `service "site/app" {}`},
		{name: "grammar", files: with("require_all", "require-all"), want: `error\[invalid-service\].*app.xml:6: .*\n.*"require_all"`},
		{name: "no manifest", files: []staged{plain(manifestPath)}, want: "invalid-service.*not an SMF manifest"},
		{name: "no subfolder", files: at("lib/svc/manifest/app.xml"), want: "unimported-service.*subfolder.*\n.*" + manifestPath},
		{name: "suffix", files: at("lib/svc/manifest/site/app.smf"), want: "unimported-service.*end in .xml"},
		{name: "nearly the folder", files: at("usr/lib/svc/manifests/site/app.xml"), want: "unimported-service"},
		{name: "named by a block", files: at("opt/app/app.xml"), recipe: `service "site/app" {}`, want: "unimported-service"},
		{name: "example", files: at("opt/app/examples/app.xml")},
		{name: "linked", files: append(at("opt/app/app.xml"), symlink(manifestPath, "/opt/app/app.xml")), recipe: `service "site/app" {}`},
		{
			name: "actuator removed", files: with(), want: "unimported-service.*next boot",
			recipe: "transform {\nafter_depend = true\nactions = [\"file\"]\nset = { restart_fmri = \"svc:/vendor/x:y\" }\n}",
		},
		{name: "macro", files: with("%m", "$(CONFIG)"), want: `undefined-macro.*app.xml:10.*\(CONFIG\)`},
		{name: "shell", files: with("%m", "$(hostname)")},
		{name: "token", files: with("%m", "+%Y"), want: "method-token.*%Y"},
		{name: "property", files: with("%m", "%{config/port}"), want: "method-token.*config/port"},
		{name: "user", files: with(`"daemon"`, `"ghost"`), want: `unknown-owner.*"ghost"`},
		{name: "privilege", files: with("!proc_info", "net_privadr"), want: `unknown-privilege.*\n.*"net_privaddr"`},
		{name: "program", files: with("bin/app", "sbin/app"), want: "missing-method.*\n.*/opt/app/bin/app"},
		{name: "program of another package", files: with("/opt/app/bin/app", "/usr/bin/awk"), want: "missing-method.*does not depend"},
		{name: "no stop", files: with(`"stop"`, `"halt"`), want: "missing-method.*no stop method"},
		{name: "private program", files: with(), recipe: `file "opt/app/bin/app" { mode = "0750" }`, want: "service-access.*daemon, who cannot run"},
		{name: "unreadable script", files: with(), recipe: `file "opt/app/bin/app" { mode = "0711" }`, want: "service-access"},
		{name: "private folder", files: with(), recipe: `dir "opt/app" { mode = "0700" }`, want: "service-access.*opt/app is root:bin 0700"},
		{name: "working directory", files: with("<method_context>", `<method_context working_directory="/var/opt/x">`), want: "service-access.*/var/opt/x"},
		{name: "optional service", files: with("require_all", "optional_all", "local", "lcoal"), want: "unknown-service.*\n.*filesystem/local"},
		{name: "any of none", files: with("require_all", "require_any", "filesystem/local", "x"), want: "unknown-service.*stay offline"},
		{name: "label", files: with(), recipe: `service "svc:/network/app" {}`, want: "unknown-service.*service block.*\n.*svc:/site/app:default"},
		{name: "instance", files: with(), recipe: `service "svc:/site/app:main" {}`, want: "unknown-service.*\n.*svc:/site/app:default"},
		{name: "another's service", files: with(), recipe: `service "svc:/network/http:nginx" {}`},
	})
}

func TestFindingsOfServiceBlocks(t *testing.T) {
	files := []staged{script(command, "#!/bin/sh")}
	block := func(label, lines string) string { return "service \"" + label + "\" {\n" + lines + "\n}" }
	const run = `exec = ["/opt/app/bin/app"]` + "\n"
	testSamples(t, []sample{
		{name: "sound", files: files, recipe: block("app", run+"user = \"app\"\ndirectories = \"var/opt/app\"")},
		{name: "once, with the system's program", recipe: block("app", "exec = [\"awk\", \"1\"]\nmode = \"once\"\nuser = \"daemon\"")},
		{name: "one word", files: files, recipe: block("app", `exec = ["/opt/app/bin/app -v"]`), want: `error\[missing-method\].*\n.*separate items`},
		{name: "capability", files: files, recipe: block("app", run+`privileges = "CAP_NET_BIND_SERVICE"`), want: `error\[unknown-privilege\]`},
		{name: "taken name", files: files, recipe: block("system/cron", run), want: "service-conflict"},
		{
			name: "closed parent", files: files, want: "service-access.*cannot enter var/opt/a/b",
			recipe: block("app", run+"user = \"app\"\ndirectories = \"var/opt/a/b\"") + "\n" + `dir "var/opt/a" { mode = "0700" }`,
		},
	})
}
