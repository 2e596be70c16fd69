package autodepend

import (
	"slices"

	"pkgbuild/depend"
	"pkgbuild/internal/build"
)

// reasons lists the routes of a job that leave its own package. Of the routes of one need to one
// package, it keeps only those that bring in a further package's link.
func (a *answer) reasons(j *job, found *depend.Resolution) []build.Reason {
	var reasons []build.Reason
	for n, outcome := range found.Outcomes {
		need := &j.needs[n]
		known := []string{j.FMRI.Name}
		for _, route := range outcome.Routes {
			r := build.Reason{File: need.Reason, Needs: need.Name, Kind: need.Kind, Path: route.Path, Provider: route.Provider.FMRI.Name, From: build.FromProject}
			r.Source = a.sourceOf[route.Provider]
			if r.Source != "" {
				r.From = build.FromSource
			} else if route.Provider.Rank == depend.BaseRank {
				r.From = build.FromPlatform
			}
			names := []string{r.Provider}
			for _, hop := range route.Links {
				r.Links = append(r.Links, build.Link{Path: hop.Link.Key(), Target: hop.Link.Get("target"), Package: hop.Package.FMRI.Name})
				names = append(names, hop.Package.FMRI.Name)
			}
			if slices.ContainsFunc(names, func(name string) bool { return !slices.Contains(known, name) }) {
				reasons = append(reasons, r)
				known = append(known, names...)
			}
		}
	}
	return reasons
}
