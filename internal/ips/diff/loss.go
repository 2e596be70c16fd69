package diff

import (
	"path"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// LostLibrary is a version of a shared library that is no longer delivered.
type LostLibrary struct {
	Path      string   `json:"path"`
	Remaining []string `json:"remaining,omitempty"` // the names of its other versions in that folder
}

// losses finds the removed files and links at whose paths nothing else is delivered.
func losses(pairs []pair, after *manifest.Manifest) (files []string, libraries []LostLibrary) {
	delivered := map[string][]*manifest.Action{}
	versions := map[string][]string{} // by the path up to .so
	for a := range after.OfType(manifest.File, manifest.Link, manifest.Hardlink) {
		delivered[a.Key()] = append(delivered[a.Key()], a)
		if stem, ok := libraryStem(a.Key()); ok {
			versions[stem] = append(versions[stem], path.Base(a.Key()))
		}
	}
	lost := map[string]bool{}
	for _, p := range pairs { // in order of path, so that libz.so.1 comes before libz.so.1.3
		a := p.before
		if p.kind() != Removed || !a.Type.HasPath() || a.Type == manifest.Dir || lost[a.Key()] ||
			slices.ContainsFunc(delivered[a.Key()], func(b *manifest.Action) bool { return b.AgreesWith(a.Tags()) }) {
			continue
		}
		lost[a.Key()] = true
		// Programs ask for the shortest versioned name; a longer one is only what it links to.
		stem, isLibrary := libraryStem(a.Key())
		for name := a.Key(); isLibrary && len(name) > len(stem); {
			name = strings.TrimSuffix(name, path.Ext(name))
			isLibrary = name == stem || !lost[name] && delivered[name] == nil
		}
		if isLibrary {
			libraries = append(libraries, LostLibrary{a.Key(), slices.Compact(sorted(versions[stem]))})
		} else {
			files = append(files, a.Key())
		}
	}
	return files, libraries
}

// libraryStem returns lib/libz.so for lib/libz.so.1.3.
func libraryStem(name string) (stem string, isVersioned bool) {
	at := strings.LastIndex(name, ".so.")
	if at < 0 {
		return "", false
	}
	version := name[at+len(".so."):]
	return name[:at+len(".so")], version != "" && strings.Trim(version, "0123456789.") == ""
}
