package plan

import (
	"fmt"
	"path/filepath"

	"pkgbuild/internal/base/location"
	"pkgbuild/lang"
)

// The files that can be written beside an archive have its name and one of these.
const (
	SBOMSuffix     = ".cdx.json"
	ChecksumSuffix = ".sha256"
)

// DefaultRepository returns the output of a project that names none.
func DefaultRepository(project *lang.Project) string {
	return filepath.Join(project.Dir, "out", "repo")
}

// OwnFiles lists what builds of the project write, which no package takes.
func OwnFiles(project *lang.Project, cacheDir string) []string {
	repositories := []string{DefaultRepository(project)}
	for _, r := range project.Repositories {
		repositories = append(repositories, r.Path)
	}
	var archives []string
	for _, a := range project.Archives {
		archives = append(archives, a.Path)
	}
	paths := append(OutputFiles(repositories, archives), project.LockPath())
	if cacheDir != "" {
		paths = append(paths, cacheDir)
	}
	return paths
}

// OutputFiles returns the paths of the outputs that are on this machine, with the files that may be
// beside the archives.
func OutputFiles(repositories, archives []string) (paths []string) {
	for _, address := range repositories {
		if path, err := location.ParsePath(address); err == nil {
			paths = append(paths, path)
		}
	}
	for _, address := range archives {
		if path, err := location.ParsePath(address); err == nil {
			paths = append(paths, path, path+SBOMSuffix, path+ChecksumSuffix)
		}
	}
	return paths
}

// ChecksumLine returns the content of the checksum file beside an archive, in the form that sha256sum checks.
func ChecksumLine(sha256, name string) []byte { return fmt.Appendf(nil, "%s  %s\n", sha256, name) }
