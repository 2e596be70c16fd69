package depend

import (
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/diag"
	"pkgbuild/manifest"
)

const attrRunpath = "pkg.depend.runpath"

// UsualRunpath stands, in a search path that replaces a file's own, for that one.
const UsualRunpath = "$PKGDEPEND_RUNPATH"

// Options are the settings of [Generate] that are not in the manifest.
type Options struct {
	Dialect Dialect
	// Facts returns those of a file action's payload, or nil.
	Facts func(file *manifest.Action) *Facts
	// Runpath replaces the search path of the files that have no pkg.depend.runpath.
	Runpath []string
	// Tokens gives values to the tokens of run paths, by name without the $.
	Tokens map[string][]string
	// Triplet is the target's, in the names of Python extension modules, for a cross build.
	Triplet string
	// ServiceFiles returns the paths of the SMF manifests that define an FMRI which file needs.
	// Only the classic dialect asks.
	ServiceFiles func(file *manifest.Action, fmri string) []string
}

// Generated is what the files of one manifest need.
type Generated struct {
	Needs    []Need
	Services []string // the FMRIs that its SMF manifests define, sorted
	Bypassed []string // candidates that pkg.depend.bypass-generate matched, sorted
	Problems []Problem
}

// Problem is something wrong with one action, which did not stop the work on the others.
type Problem struct {
	Action *manifest.Action
	*diag.Diagnostic
}

type generator struct {
	Options
	Generated
	bypasses *bypasses
	halt     error // a mistake after which pkgdepend prints nothing
}

// Generate returns the needs of the files and hard links of a manifest, those that the package
// itself meets included; see [External].
func Generate(m *manifest.Manifest, opts Options) (*Generated, error) {
	g := &generator{Options: opts, bypasses: newBypasses(m)}
	packageRunpath, ok := opts.Runpath, true
	if set := m.Find(attrRunpath); set != nil {
		packageRunpath, ok = g.parseRunpath(set, m.Values(attrRunpath))
		if !ok {
			return &g.Generated, nil
		}
	}
	for a := range m.OfType(manifest.File) {
		runpath := packageRunpath
		if a.Has(attrRunpath) {
			runpath, ok = g.parseRunpath(a, a.Values(attrRunpath))
			if !ok {
				break
			}
		}
		g.file(a, runpath)
		if g.halt != nil {
			return nil, g.halt
		}
	}
	if ok {
		for a := range m.OfType(manifest.Hardlink) {
			g.hardlink(a)
		}
	}
	slices.Sort(g.Bypassed)
	slices.Sort(g.Services)
	g.Bypassed = slices.Compact(g.Bypassed)
	g.Services = slices.Compact(g.Services)
	return &g.Generated, nil
}

// report is a problem that has been noted, and can still be added to.
type report struct{ d *diag.Diagnostic }

func (r report) hintf(format string, args ...any) { r.d.Hint = fmt.Sprintf(format, args...) }

func (r report) warningIf(lenient bool) {
	if lenient {
		r.d.Severity = diag.Warning
	}
}

func (g *generator) errorf(a *manifest.Action, format string, args ...any) report {
	d := diag.Errorf(a.Origin.Position, format, args...)
	g.Problems = append(g.Problems, Problem{a, d})
	return report{d}
}

func (g *generator) warnf(a *manifest.Action, format string, args ...any) report {
	r := g.errorf(a, format, args...)
	r.warningIf(true)
	return r
}

func (g *generator) parseRunpath(a *manifest.Action, values []string) ([]string, bool) {
	if len(values) != 1 || strings.Trim(values[0], ":") == "" {
		g.errorf(a, "%s must have one value, which is not empty", attrRunpath).
			hintf("Join the directories with colons, as in %s=opt/a/lib:%s.", attrRunpath, UsualRunpath)
		return nil, false
	}
	return strings.Split(values[0], ":"), true
}

// override returns the search path of a file, given the one that it would usually have.
func (g *generator) override(a *manifest.Action, usual, runpath []string) ([]string, bool) {
	if len(runpath) == 0 {
		return usual, true
	}
	i := slices.Index(runpath, UsualRunpath)
	if i < 0 {
		return runpath, true
	}
	if slices.Contains(runpath[i+1:], UsualRunpath) {
		g.errorf(a, "the search path of %s has %s more than once", a.Key(), UsualRunpath)
		return nil, false
	}
	return slices.Concat(runpath[:i], usual, runpath[i+1:]), true
}

func (g *generator) file(a *manifest.Action, runpath []string) {
	patterns := g.bypasses.of(a)
	if slices.Contains(patterns, ".*") || slices.Contains(patterns, "^.*$") {
		g.Bypassed = append(g.Bypassed, a.Key()+":.*")
		return
	}
	var needs []Need
	switch facts := g.Facts(a); {
	case facts == nil:
		return
	case facts.ELF != nil:
		needs = g.elf(a, facts.ELF, runpath)
	case facts.Script != nil:
		needs = append(g.script(a, facts.Script), g.python(a, facts.Script, runpath)...)
	case facts.SMF != nil:
		needs = g.smf(a, facts.SMF)
	case facts.BadELF != "" && g.Dialect == Classic:
		g.errorf(a, "%s is not a whole ELF file: %s", a.Key(), facts.BadELF).
			hintf("If it is meant as data, give it %s=.*", attrBypass)
	case facts.BadELF != "":
		g.warnf(a, "%s only looks like an ELF file (%s), so it is packaged as plain data", a.Key(), facts.BadELF)
	case facts.BadXML != "" && IsServicePath(a.Key()):
		g.errorf(a, "the SMF manifest %s is not well-formed XML: %s", a.Key(), facts.BadXML).warningIf(g.Dialect == Classic)
	}
	for _, need := range needs {
		need.Action = a
		need.Reason = a.Key()
		need.Tags = a.Tags()
		matched, remains, err := g.bypasses.apply(patterns, &need)
		if err != nil {
			g.errorf(a, "%s of %s: %v", attrBypass, a.Key(), err)
			return
		}
		g.Bypassed = append(g.Bypassed, matched...)
		if remains {
			g.Needs = append(g.Needs, need)
		}
	}
}

func (g *generator) hardlink(a *manifest.Action) {
	dir, base := splitText(linkTarget(a))
	g.Needs = append(g.Needs, Need{
		Kind: KindHardlink, Action: a, Reason: a.Key(), Name: a.Get("target"), Tags: a.Tags(),
		Files: []string{base}, Dirs: []string{dir},
	})
}

// linkTarget returns where a link leads, from the root.
func linkTarget(link *manifest.Action) string {
	target := link.Get("target")
	if path.IsAbs(target) {
		return path.Clean(target)[1:]
	}
	return path.Join(path.Dir(link.Key()), target)
}

func modeOf(file *manifest.Action) uint64 {
	mode, _ := strconv.ParseUint(file.Get("mode"), 8, 32)
	return mode
}

func isExecutable(file *manifest.Action) bool { return modeOf(file)&0o111 != 0 }

func (g *generator) script(a *manifest.Action, s *Script) []Need {
	if !isExecutable(a) {
		return nil
	}
	if len(s.Line) > maxInterpreterLine {
		g.errorf(a, "the first line of the script %s is longer than %d bytes, so the system will not run it", a.Key(), maxInterpreterLine)
		return nil
	}
	interpreter := s.Interpreter
	if !path.IsAbs(interpreter) {
		g.errorf(a, "the script %s does not name its interpreter by an absolute path: %.80q", a.Key(), "#!"+s.Line).
			hintf("Write it as in #!/bin/sh, or find it on the PATH with #!/usr/bin/env NAME.")
		return nil
	}
	if g.Dialect == Recipe && strings.HasSuffix(s.Line, "\r") {
		g.warnf(a, "the first line of the script %s ends in a carriage return, so the system will not run it", a.Key()).
			hintf("Save it with Unix line ends.")
	}
	// pkgdepend takes any directory whose name starts with "bin" for the link to usr/bin.
	if strings.HasPrefix(interpreter, "/bin/") || g.Dialect == Classic && strings.HasPrefix(interpreter, "/bin") {
		interpreter = "/usr" + interpreter
	}
	dir, base := splitText(interpreter)
	return []Need{{Kind: KindScript, Name: s.Interpreter, Files: []string{base}, Dirs: []string{dir}}}
}
