// Package origin opens the store of packages at a location (a folder, a .p5p, a depot or a bucket)
// as a [repo.Source] or [repo.Target].
//
// What several kinds of store can do beyond those is described by the small interfaces in this
// package, so that a command works on every store that has the ability. What only a folder can do,
// such as an upgrade or a repair, needs the [repo.Repository] that [OpenFolder] returns.
package origin

import (
	"context"
	"os"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/repo"
)

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// OpenAt opens a store for reading. A file is an archive, whatever its name.
func OpenAt(ctx context.Context, loc location.Location, opts Options) (repo.Source, error) {
	if isWebArchive(loc) {
		return openWebArchive(ctx, loc, opts)
	}
	if loc.IsRemote() {
		return OpenTargetAt(ctx, loc, opts)
	}
	path, err := loc.Path()
	if err != nil {
		return nil, err
	}
	if isFile(path) || loc.Ext() == ".p5p" && !exists(path) {
		return asSource(archive.Open(path))
	}
	return asSource(repo.Open(path))
}

// OpenTargetAt opens an existing store for publishing.
func OpenTargetAt(ctx context.Context, loc location.Location, opts Options) (repo.Target, error) {
	switch loc.Kind() {
	case location.Web:
		return openDepot(ctx, loc, opts)
	case location.Bucket:
		return asTarget(openBucket(ctx, loc, opts))
	default:
		return asTarget(OpenFolder(loc))
	}
}

// OpenOrCreateAt is OpenTargetAt, except that a store that is absent comes into being, with the
// given default publisher, when something is first committed to it.
func OpenOrCreateAt(ctx context.Context, loc location.Location, defaultPublisher string, opts Options) (repo.Target, error) {
	switch loc.Kind() {
	case location.Web:
		return openDepot(ctx, loc, opts)
	case location.Bucket:
		return asTarget(OpenOrCreateBucket(ctx, loc, defaultPublisher, opts))
	}
	path, err := folderPath(loc)
	if err != nil {
		return nil, err
	}
	return asTarget(repo.OpenOrCreate(path, defaultPublisher))
}

// OpenFolder opens a location that must be a repository on this machine.
func OpenFolder(loc location.Location) (*repo.Repository, error) {
	path, err := folderPath(loc)
	if err != nil {
		return nil, err
	}
	return repo.Open(path)
}

func folderPath(loc location.Location) (string, error) {
	path, err := loc.Path()
	if err != nil {
		return "", err
	}
	if isFile(path) {
		return "", diag.Errorf(diag.Position{}, "%s is a file, not a repository", path).
			Hintf("An archive cannot be changed. pkgbuild recv copies packages from it to a repository, and with -a to a new archive.")
	}
	return path, nil
}

// asSource keeps a nil pointer from becoming an interface that is not nil.
func asSource[S repo.Source](source S, err error) (repo.Source, error) {
	if err != nil {
		return nil, err
	}
	return source, nil
}

// asTarget is asSource for a target.
func asTarget[T repo.Target](target T, err error) (repo.Target, error) {
	if err != nil {
		return nil, err
	}
	return target, nil
}
