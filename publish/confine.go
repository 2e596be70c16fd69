package publish

import (
	"slices"

	"pkgbuild/internal/base/confine"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/store/repack"
	"pkgbuild/lang"
)

// checkReach refuses an output of a confined project that leads elsewhere than the user has allowed.
func checkReach(project *lang.Project, opts Options, spec outputSpec) error {
	if project.Allowed == nil {
		return nil
	}
	named := slices.Concat(opts.Repositories, archiveFiles(opts.Archives...))
	boundary := confine.New(slices.Concat(project.Allowed, confine.Named(project.Dir, named...))...)
	places := []string{spec.address}
	if spec.kind == Archive {
		places = archiveFiles(spec.address)
	}
	for _, place := range places {
		if err := boundary.CheckStore(place); err != nil {
			return confine.Refusal(spec.position, place, err)
		}
	}
	return nil
}

// archiveFiles returns all that a build writes for some archives.
func archiveFiles(addresses ...string) []string {
	files := plan.OutputFiles(nil, addresses)
	for _, address := range addresses {
		if path, err := location.ParsePath(address); err == nil {
			files = append(files, repack.LockPath(path))
		}
	}
	return files
}
