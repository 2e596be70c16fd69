package lang

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/format/schema"
	"pkgbuild/internal/format/smf"
	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
)

const defaultTimeout = 60

var usualRequirements = []smf.FMRI{
	{Service: "milestone/network", Instance: smf.DefaultInstance},
	{Service: "system/filesystem/local", Instance: smf.DefaultInstance},
}

// services reads the service blocks of a package.
func (p *instance) services(blocks []*block) []Service {
	fmris := make([]smf.FMRI, len(blocks))
	for i, b := range blocks {
		fmris[i] = b.serviceFMRI(b.name())
	}
	var services []Service
	defined := names{}
	for i, b := range blocks {
		fmri := smf.FMRI{Service: fmris[i].Service, Instance: cmp.Or(fmris[i].Instance, smf.DefaultInstance)}
		s := Service{
			Position: b.position(), FMRI: fmri.String(),
			RestartOn: b.globs(b.selection("restart_on")), RefreshOn: b.globs(b.selection("refresh_on")),
		}
		if !b.isSet("exec") {
			b.refuseDefinition()
			s.AllInstances = fmris[i].Instance == ""
		} else if defined.add(b, s.FMRI) {
			d := b.definition(fmri)
			d.Summary = oneLine(p.text("summary"))
			d.Shared = slices.ContainsFunc(fmris, func(other smf.FMRI) bool { return other.Service == fmri.Service && other != fmris[i] })
			s.Blocks = b.serviceBlocks(d)
		}
		services = append(services, s)
	}
	return services
}

func (b *block) serviceFMRI(str locatedString) smf.FMRI {
	fmri := smf.ParseFMRI(str.text)
	if (fmri.Service == "" || strings.ContainsAny(str.text, " \t\r\n") || strings.Contains(fmri.Instance, ":")) && !b.failed {
		b.errorf(str.at, "Write it as svcs shows it, such as svc:/network/hello:default.", "%q is not the FMRI of a service", str.text)
	}
	return fmri
}

// refuseDefinition reports an attribute that would be ignored, as the block writes no manifest.
func (b *block) refuseDefinition() {
	for _, name := range schema.Names(schema.ServiceDefinition()) {
		if b.isSet(name) && !b.failed {
			b.errorf(b.where(name), `Add exec = ["/path/to/program"] to have the manifest written, or say this in your own manifest.`,
				"%s has no effect without exec", name)
		}
	}
}

func (b *block) definition(fmri smf.FMRI) *smf.Definition {
	if (!smf.IsServiceName(fmri.Service) || !smf.IsName(fmri.Instance)) && !b.failed {
		b.errorf(b.name().at, smf.NameHint, "SMF does not take the name %s", fmri)
	}
	d := &smf.Definition{
		FMRI: fmri, Enabled: b.flag("enabled", false), Mode: choice(b, "mode", smf.Foreground, smf.Daemon, smf.Once),
		Start: b.method("exec"), Stop: b.method("stop"), Refresh: b.method("refresh"), Timeout: b.seconds("timeout", defaultTimeout),
		User: b.text("user"), Group: b.text("group"), Privileges: b.privileges(), Environment: b.environment(), Properties: b.properties(),
		Requires: usualRequirements,
	}
	if b.isSet("requires") {
		d.Requires = nil
		for _, str := range b.stringList("requires") {
			d.Requires = append(d.Requires, b.serviceFMRI(str))
		}
	}
	if str, ok := b.stringAttr("working_directory"); ok {
		d.WorkingDirectory = "/" + b.packagePath(str)
	}
	return d
}

// method returns a method line, from a list of words or from a string that is one already.
func (b *block) method(name string) string {
	v, ok := b.value(name)
	if !ok {
		return ""
	}
	words := b.xmlTexts(name, b.stringList(name))
	if len(words) == 0 || strings.TrimSpace(words[0]) == "" {
		b.reportMissing(fmt.Sprintf(`Write %s = ["/path/to/program", "argument"].`, name), "%s names no program", name)
		return ""
	}
	if !eval.IsSequence(v) {
		return words[0]
	}
	if strings.Contains(words[0], "/") && !strings.HasPrefix(words[0], ".") {
		words[0] = "/" + strings.TrimLeft(words[0], "/") // as everywhere, a path of the package needs no slash
	}
	return smf.Command(words)
}

// xmlTexts returns some strings, and refuses those that XML cannot hold.
func (b *block) xmlTexts(name string, strs []locatedString) []string {
	for _, str := range strs {
		if !smf.CanHold(str.text) {
			b.errorf(str.at, "Remove it.", "%s has a control character, which an SMF manifest cannot hold", name)
		}
	}
	return texts(strs)
}

func (b *block) seconds(name string, fallback int) int {
	str, ok := b.stringAttr(name)
	if !ok {
		return fallback
	}
	n, err := strconv.Atoi(str.text)
	if err != nil || n < 0 || n > math.MaxInt32 {
		b.errorf(str.at, "Write a whole number of seconds, or 0 for no limit.", "%s is %q", name, str.text)
	}
	return n
}

func (b *block) privileges() []string {
	var all []string
	for _, list := range b.xmlTexts("privileges", b.stringList("privileges")) {
		all = append(all, strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })...)
	}
	return all
}

func (b *block) environment() map[string]string {
	environment := map[string]string{}
	for _, e := range b.pairs("environment") {
		b.xmlTexts("environment", []locatedString{{e.key, e.at}, {e.values[0], e.at}})
		if e.key == "" || strings.Contains(e.key, "=") || strings.HasPrefix(e.key, "SMF_") {
			b.errorf(e.at, "A name has no =, and those that start with SMF_ are reserved.", "SMF does not take the variable %q", e.key)
		}
		environment[e.key] = e.values[0]
	}
	return environment
}

// serviceBlocks returns the actions that a definition needs: its manifest, account and directories.
func (b *block) serviceBlocks(d *smf.Definition) []Block {
	var blocks []Block
	home := ""
	for _, str := range b.stringList("directories") {
		name := b.packagePath(str)
		if name == "" && !b.failed {
			b.errorf(str.at, `Name a folder of the service's own, such as "var/opt/hello".`, "a package cannot deliver the root directory")
		}
		home = cmp.Or(home, name)
		dir := manifest.NewAction(manifest.Dir, "path", name)
		if d.User != "" || d.Group != "" {
			// Which group a user has is settled with the dependencies, since one of them may create the user.
			dir = manifest.NewAction(manifest.Dir, "path", name, "owner", cmp.Or(d.User, "root"), "group", cmp.Or(d.Group, d.User), "mode", "0750")
		}
		blocks = append(blocks, b.newBlock(str.at, dir))
	}
	// SMF would take the account's home, which need not exist.
	d.WorkingDirectory = cmp.Or(d.WorkingDirectory, "/"+home)
	if d.Group != "" {
		blocks = append(blocks, b.newBlock(b.where("group"), manifest.NewAction(manifest.Group, "groupname", d.Group)))
	} else if d.User != "" {
		blocks = append(blocks, b.newBlock(b.where("user"), manifest.NewAction(manifest.Group, "groupname", d.User)))
	}
	if d.User != "" {
		blocks = append(blocks, b.newBlock(b.where("user"), manifest.NewAction(manifest.User,
			"username", d.User, "group", cmp.Or(d.Group, d.User), "home-dir", "/"+home, "password", "NP", "ftpuser", "false")))
	}
	if b.failed {
		return nil
	}
	text := d.Manifest()
	file := b.newBlock(b.at, manifest.NewAction(manifest.File, "path", smf.ManifestPath(d.FMRI), "owner", "root", "group", "sys", "mode", "0444"))
	file.Content = &text
	return append(blocks, file)
}
