package lint

import (
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/manifest"
)

// magicNumbers are those with which the .pyc files of each Python start, by the tag in their names.
var magicNumbers = map[string]uint16{
	"37": 3394, "38": 3413, "39": 3425, "310": 3439, "311": 3495, "312": 3531, "313": 3571, "314": 3627,
}

var pythonTag = regexp.MustCompile(`\.cpython-([0-9]+)\.`)

// checkBytecode pairs each Python module with its compiled form.
func checkBytecode(s *subject) {
	if s.config.Host.Protos == nil {
		return
	}
	sources := map[string]*manifest.Action{}
	for a := range s.pkg.Manifest.OfType(manifest.File) {
		if path.Ext(a.PayloadName()) == ".py" {
			sources[a.PayloadName()] = a
		}
	}
	compiled := map[string]bool{}
	for a := range s.pkg.Manifest.OfType(manifest.File) {
		if path.Ext(a.PayloadName()) != ".pyc" {
			continue
		}
		name := SourceOfBytecode(a.PayloadName())
		compiled[name] = true
		if sources[name] == nil {
			s.report(Error, ".9", "%s comes without its source, %s", a.PayloadName(), name).about(a, "")
			continue
		}
		source := s.payload(sources[name])
		code := s.payload(a)
		if source != nil && code != nil {
			checkBytecodeHeader(s, a, code.Facts.Bytecode, source)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		if !compiled[name] && !strings.HasPrefix(name, "usr/bin/") {
			s.report(Warning, ".0", "%s comes without a .pyc file", name).about(sources[name], "")
		}
	}
}

// SourceOfBytecode returns the path of the module from which the .pyc file at a path was compiled.
func SourceOfBytecode(name string) string {
	dir, base := path.Split(name)
	if path.Base(dir) != "__pycache__" {
		return strings.TrimSuffix(name, path.Ext(name)) + ".py"
	}
	module, _, _ := strings.Cut(base, ".")
	return strings.TrimSuffix(dir, "__pycache__/") + module + ".py"
}

func checkBytecodeHeader(s *subject, a *manifest.Action, code *depend.Bytecode, source *Payload) {
	const hashBased, knownFlags = 0b1, 0b11
	name := a.PayloadName()
	if code == nil {
		s.report(Error, ".1", "%s does not start as a .pyc file", name).about(a, "")
		return
	}
	checkMagicNumber(s, a, code.Magic)
	if code.Flags&^knownFlags != 0 {
		s.report(Error, ".3", "%s has flags that Python does not know", name).about(a, "")
	}
	switch {
	case code.Flags&hashBased != 0:
		s.report(Warning, ".4", "%s records a hash of its source, which is not checked", name).about(a, "")
	case code.SourceTime != uint32(source.ModTime.Unix()) || code.SourceSize != uint32(source.Size):
		s.report(Error, ".5", "%s is stale: it records another time or size than its source has", name).about(a, "").
			hint("Compile it after the last change to the source.")
	}
}

func checkMagicNumber(s *subject, a *manifest.Action, magic uint16) {
	name := a.PayloadName()
	tag := pythonTag.FindStringSubmatch(path.Base(name))
	switch {
	case tag == nil:
		if !slices.Contains(slices.Collect(maps.Values(magicNumbers)), magic) {
			s.report(Error, ".1", "%s was compiled by no known Python", name).about(a, "")
		}
	case magicNumbers[tag[1]] == 0:
		s.report(Error, ".2", "%s is for a Python that is not known", name).about(a, "")
	case magicNumbers[tag[1]] != magic:
		s.report(Error, ".1", "%s was compiled by another Python than its name says", name).about(a, "")
	}
}
