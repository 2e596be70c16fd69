package plan

import (
	"path/filepath"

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

// OwnFiles lists what builds of the project write, which no package takes and no watcher minds.
func OwnFiles(project *lang.Project, cacheDir string) []string {
	paths := []string{DefaultRepository(project)}
	if cacheDir != "" {
		paths = append(paths, cacheDir)
	}
	for _, r := range project.Repositories {
		paths = append(paths, r.Path)
	}
	for _, a := range project.Archives {
		paths = append(paths, ArchiveFiles(a.Path)...)
	}
	return paths
}

// ArchiveFiles returns the archives with the files that may be beside them.
func ArchiveFiles(archives ...string) (paths []string) {
	for _, path := range archives {
		paths = append(paths, path, path+SBOMSuffix, path+ChecksumSuffix)
	}
	return paths
}
