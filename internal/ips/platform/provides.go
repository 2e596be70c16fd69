package platform

import (
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// Answer is something that a platform has, as a user asked about it.
type Answer struct {
	Path    string `json:"path"` // or the FMRI of a service, or the name of an account
	Type    string `json:"type"`
	Detail  string `json:"detail,omitempty"`  // where a link leads, or the attributes of a directory
	Package string `json:"package,omitempty"` // with its version, if that is known
	Origin  Origin `json:"origin"`
}

// Provides says which packages have a path, a service, an account, or the files whose name matches
// a glob. Of the built-in facts for other architectures than x86, it shows only what is asked by path.
func (f *Facts) Provides(subject string) []Answer {
	var entries []Entry
	if strings.Contains(subject, "/") {
		entries = f.atOrThroughLinks(subject)
	} else {
		entries = slices.DeleteFunc(f.Named(subject), func(e Entry) bool {
			arch := e.Template.Get(ArchVariant)
			return arch != "" && arch != "i386" && !f.KnowsAllOf(e.Package)
		})
	}
	var answers []Answer
	for _, e := range entries {
		a := Answer{Path: "/" + e.Path, Type: string(e.Type()), Package: f.versioned(e.Package), Origin: e.Origin}
		switch e.Type() {
		case manifest.Set:
			a.Path = e.Path
			a.Type = "service"
		case manifest.Dir:
			a.Detail = e.Template.Get("owner") + ":" + e.Template.Get("group") + " " + e.Template.Get("mode")
		case manifest.Link, manifest.Hardlink:
			a.Detail = "-> " + e.Target
		default:
		}
		if !slices.Contains(answers, a) {
			answers = append(answers, a)
		}
	}
	for _, account := range f.accounts {
		if account.Name == subject {
			answers = append(answers, Answer{Path: account.Name, Type: string(account.Type), Package: f.versioned(account.Package), Origin: account.Origin})
		}
	}
	return answers
}

func (f *Facts) versioned(name string) string {
	pkg, _ := f.Package(name)
	return strings.TrimSuffix(name+"@"+pkg.FMRI.Version.Short(), "@")
}

// atOrThroughLinks returns the entries at a path or, if there are none, those that its links lead to on x86.
func (f *Facts) atOrThroughLinks(subject string) []Entry {
	name := strings.TrimPrefix(path.Clean(subject), "/")
	if dir, ok := f.Dir(name); ok {
		return []Entry{dir}
	}
	if entries := slices.Concat(f.At(name), f.At(servicePrefix+name)); len(entries) > 0 {
		return entries
	}
	asker := &depend.Package{Manifest: &manifest.Manifest{Actions: []*manifest.Action{manifest.NewSet(ArchVariant, "i386")}}}
	resolver := depend.NewResolver(depend.Recipe, []*depend.Package{asker}).WithBase(f.Provider())
	need := depend.Need{Action: manifest.NewAction(manifest.File), Paths: []string{name}}
	var entries []Entry
	for _, route := range resolver.Resolve(depend.Request{Package: asker, Needs: []depend.Need{need}}).Outcomes[0].Routes {
		entries = append(entries, f.At(route.Path)...)
	}
	return entries
}
