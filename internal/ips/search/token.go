package search

import (
	"strings"

	"pkgbuild/manifest"
)

// token is something by which an action can be found.
type token struct {
	key   string // the KEY field of a term
	text  string
	match string // what a hit reports
}

type tokens []token

func (t *tokens) add(key string, texts ...string) {
	for _, text := range texts {
		t.addAs(key, text, key)
	}
}

func (t *tokens) addAs(key, text, match string) {
	if text != "" {
		*t = append(*t, token{key, text, match})
	}
}

// appendTokens appends the tokens of an action, with a word as often as it occurs.
func appendTokens(out []token, a *manifest.Action) []token {
	t := tokens(out)
	if a.Type.HasPath() {
		path := a.Get("path")
		trimmed := strings.TrimRight(path, "/")
		t.add("basename", trimmed[strings.LastIndexByte(trimmed, '/')+1:])
		t.add("path", "/"+path)
	}
	switch a.Type {
	case manifest.File:
		t.addAs("content", a.Payload, a.Payload)
		t.addHashes(a)
	case manifest.License:
		t.add("license", a.Get("license"))
		t.add("content", a.Payload)
		t.addHashes(a)
	case manifest.Link, manifest.Hardlink:
		for _, name := range []string{"mediator", "mediator-version", "mediator-implementation", "mediator-priority"} {
			t.add(name, a.Values(name)...)
		}
	case manifest.Depend:
		t.addDependency(a)
	case manifest.Set:
		t.addSet(a)
	case manifest.Driver:
		t.add("driver_name", a.Get("name"))
		t.add("alias", a.Values("alias")...)
	case manifest.User, manifest.Group:
		t.add("name", a.Key())
	case manifest.Legacy:
		t.add("legacy_pkg", a.Key())
		t.add("pkg", a.Key())
	case manifest.Signature:
		t.addAs("certificate", a.Payload, a.Payload)
		t.addAs("algorithm", a.Get("algorithm"), a.Get("algorithm"))
		t.addAs("signature", a.Get("value"), a.Get("value"))
		t.add("pkg.content-hash", a.Values("pkg.content-hash")...)
	default:
	}
	return t
}

func (t *tokens) addHashes(a *manifest.Action) {
	t.add("hash", a.Payload)
	t.add("pkg.content-hash", a.Values("pkg.content-hash")...)
}

func (t *tokens) addDependency(a *manifest.Action) {
	for _, name := range a.Values("fmri") {
		if rest, ok := strings.CutPrefix(name, "pkg://"); ok {
			_, name, _ = strings.Cut(rest, "/")
		}
		name = strings.TrimPrefix(name, "pkg:/")
		stem, _, _ := strings.Cut(name, "@")
		t.add(a.Get("type"), name)
		if stem != name {
			t.add(a.Get("type"), stem)
		}
	}
}

func (t *tokens) addSet(a *manifest.Action) {
	name := a.Get("name")
	for _, value := range a.Values("value") {
		if name == "pkg.fmri" || name == "fmri" {
			if f, err := manifest.ParseFMRI(value); err == nil {
				t.addFMRI(name, f)
				continue
			}
		}
		words := value
		if name == "info.classification" {
			if _, category, ok := strings.Cut(value, ":"); ok {
				value = category
			}
			t.addAs(name, value, value)
			words = strings.ReplaceAll(value, "/", " ")
		}
		for word := range strings.FieldsSeq(words) {
			t.addAs(name, word, value)
		}
	}
}

func (t *tokens) addFMRI(key string, f manifest.FMRI) {
	stem := strings.TrimPrefix(f.Publisher+"/"+f.Name, "/")
	for _, text := range []string{stem, f.Version.Release(), f.Version.Build(), f.Version.Timestamp()} {
		t.addAs(key, text, stem)
	}
	// The name a/b/c is also found as b/c and as c.
	for tail := f.Name; tail != ""; {
		t.addAs(key, tail, stem)
		_, tail, _ = strings.Cut(tail, "/")
	}
}
