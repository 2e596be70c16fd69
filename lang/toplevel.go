package lang

import (
	"fmt"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
)

// readSettings reads and returns the publisher of the project block.
func (l *loader) readSettings() cty.Value {
	b := l.only(l.top("project"))
	if b == nil {
		return cty.NullVal(cty.String)
	}
	l.settings.at = b.at
	if str, ok := b.stringAttr("publisher"); ok {
		l.project.Publisher = b.publisher(str)
	}
	switch {
	case l.project.Publisher != "":
		return cty.StringVal(l.project.Publisher)
	case b.failed:
		return cty.DynamicVal
	}
	return cty.NullVal(cty.String)
}

func (l *loader) readSources() {
	seen := names{}
	for _, b := range l.top("source") {
		s := Source{Position: b.position(), Name: b.name().text, Assume: nameGlobs(b.stringList("assume"))}
		if str, ok := b.stringAttr("origin"); ok {
			s.Origin = b.sourceLocation(str)
		}
		for _, str := range b.stringList("mirrors") {
			s.Mirrors = append(s.Mirrors, b.sourceLocation(str))
		}
		if seen.add(b, s.Name) {
			l.project.Sources = append(l.project.Sources, s)
		}
	}
}

func (l *loader) readOutputs() {
	written := map[string]diag.Position{}
	output := func(b *block, seen names) (name, path string) {
		name = b.name().text
		str, hasPath := b.stringAttr("path")
		isNew := seen.add(b, name)
		if isNew && hasPath {
			path = b.location(str)
			if first, twice := written[path]; twice {
				b.errorf(str.at, fmt.Sprintf("The other is at %s. Give each a path of its own.", first), "two outputs are written to %s", path)
			}
			written[path] = b.position()
		}
		return name, path
	}
	seen := names{}
	for _, b := range l.top("repository") {
		r := Repository{Position: b.position(), Packages: nameGlobs(b.selection("packages"))}
		r.Name, r.Path = output(b, seen)
		l.project.Repositories = append(l.project.Repositories, r)
	}
	seen = names{}
	for _, b := range l.top("archive") {
		a := Archive{
			Position: b.position(), Packages: nameGlobs(b.selection("packages")),
			Dependencies: b.flag("dependencies", true), SBOM: b.flag("sbom", false), Checksum: b.flag("checksum", false),
		}
		a.Name, a.Path = output(b, seen)
		if strings.Contains(a.Path, "://") {
			b.errorf(b.where("path"), "Write it to a file, and upload that. A repository may be a URL.", "an archive cannot be written to a URL")
		}
		l.project.Archives = append(l.project.Archives, a)
	}
}

func (b *block) signing() *Signing {
	s := &Signing{Position: b.position(), KeyEnv: b.text("key_env"), PassphraseEnv: b.text("passphrase_env"), Algorithm: b.text("algorithm")}
	// A key pasted in place of a name must not reach a message, or the line that is shown with one.
	pasted := func(text string) bool { return strings.Contains(text, "-----BEGIN") }
	if key := b.path("key"); key != nil {
		s.Key = key.Name
	}
	if pasted(s.Key) || pasted(s.KeyEnv) {
		b.l.Report(diag.Errorf(diag.Position{File: s.Position.File}, "the signing block holds the text of a key").
			Hintf("Set key to the name of a file, or key_env to the name of an environment variable."))
		return nil
	}
	if !b.flag("enabled", true) {
		return nil
	}
	if certificate := b.path("certificate"); certificate != nil {
		s.Certificate = certificate.Name
	}
	for _, certificate := range b.paths("chain") {
		s.Chain = append(s.Chain, certificate.Name)
	}
	hasKey := s.Key != "" || s.KeyEnv != ""
	hashOnly := strings.HasPrefix(s.Algorithm, "sha")
	switch {
	case s.Key != "" && s.KeyEnv != "":
		b.errorf(b.where("key_env"), "Keep one of them.", "the signing block has both key and key_env")
	case !hasKey && !hashOnly:
		b.reportMissing(`Add key = "FILE", or key_env = "VARIABLE" for a key in the environment.`, "the signing block has no key")
	case hasKey && s.Certificate == "":
		b.reportMissing(`Add certificate = "FILE".`, "the signing block has no certificate")
	}
	return s
}
