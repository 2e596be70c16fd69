package depend

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/internal/format/smf"
	"pkgbuild/manifest"
)

// IsServicePath reports whether SMF imports the manifests at this path of a package.
func IsServicePath(name string) bool {
	return strings.HasPrefix(name, "lib/svc/manifest") || strings.HasPrefix(name, "var/svc/manifest")
}

func (g *generator) smf(a *manifest.Action, s *SMF) []Need {
	if !IsServicePath(a.Key()) || g.Dialect == Classic && !s.Doctype {
		return nil
	}
	g.Services = append(g.Services, s.FMRIs()...)
	var required []string
	for _, service := range s.Services {
		if len(service.Instances) > 0 {
			required = append(required, service.Requires...)
		}
		for _, instance := range service.Instances {
			required = append(required, instance.Requires...)
		}
	}
	slices.Sort(required)
	var needs []Need
	seen := map[string]bool{}
	for _, fmri := range slices.Compact(required) {
		need := Need{Kind: KindSMF, Name: fmri}
		if g.Dialect == Recipe {
			need.Paths = []string{canonicalService(fmri)}
		} else {
			need.Paths = g.ServiceFiles(a, fmri)
		}
		if len(need.Paths) == 0 {
			g.errorf(a, "%s needs the service %s, which no SMF manifest defines", a.Key(), fmri).
				hintf("Name the proto directory that has its manifest, or give this file %s=.*", attrBypass)
			continue
		}
		key := fmt.Sprint(need.Paths)
		if len(need.Paths) == 1 && g.Dialect == Classic {
			dir, base := splitText(need.Paths[0])
			need.Files = []string{base}
			need.Dirs = []string{dir}
			need.Paths = nil
		}
		if !seen[key] {
			seen[key] = true
			needs = append(needs, need)
		}
	}
	return needs
}

// canonicalService spells an FMRI as svc:/name.
func canonicalService(fmri string) string { return smf.ParseFMRI(fmri).String() }

// ServicesAttribute names the set action that lists the services and instances of a package.
const ServicesAttribute = "org.opensolaris.smf.fmri"
