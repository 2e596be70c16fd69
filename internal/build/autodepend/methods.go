package autodepend

import (
	"path"

	"pkgbuild/depend"
	"pkgbuild/internal/build"
	"pkgbuild/internal/format/smf"
	"pkgbuild/manifest"
)

const kindMethod depend.Kind = "smf_method"

// methodNeeds returns the programs that the service blocks of a package run. The needs are optional, since
// the checks report a program that nothing has, as they do for a written manifest.
func methodNeeds(p *build.Package) []depend.Need {
	var needs []depend.Need
	for a := range p.Manifest.OfType(manifest.File) {
		facts := p.Facts(a)
		if a.Origin.What != build.ServiceBlock || facts == nil || facts.SMF == nil {
			continue
		}
		document, _ := smf.Parse([]byte(facts.SMF.Text))
		if document == nil {
			continue // too large to have been kept
		}
		for _, instance := range document.Instances() {
			for _, method := range instance.Methods() {
				line, _ := instance.Expand(method) // the checks report a bad token
				program := smf.Program(line)
				need := depend.Need{Kind: kindMethod, Action: a, Reason: a.Key(), Name: program, Tags: a.Tags(), Optional: true}
				for _, candidate := range method.Candidates(program) {
					need.Paths = append(need.Paths, path.Clean(candidate)[1:])
				}
				if need.Paths != nil {
					needs = append(needs, need)
				}
			}
		}
	}
	return needs
}
