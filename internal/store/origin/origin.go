// Package origin turns what a user writes for a store of packages (a path, a file:// address, a
// .p5p, a depot or a bucket) into a [repo.Source] or [repo.Target].
//
// What only some stores can do is described by the small interfaces in this package. Commands ask
// for those, never for a concrete type, so that they work on every store that has the ability.
package origin

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"strings"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/repo"
)

// IsRemote reports whether a location is reached over the network.
func IsRemote(location string) bool {
	scheme, _, ok := strings.Cut(strings.ToLower(location), "://")
	return ok && (scheme == "http" || scheme == "https" || scheme == "s3")
}

// Path returns the file or folder that a path or a file: address names.
func Path(location string) (string, error) {
	if rest, ok := strings.CutPrefix(location, "file:"); ok && strings.HasPrefix(rest, "/") {
		if host, ok := strings.CutPrefix(rest, "//"); ok {
			rest = strings.TrimPrefix(host, "localhost")
			if !strings.HasPrefix(rest, "/") {
				return "", fmt.Errorf("%s names a host: write file:///ABSOLUTE/PATH, or just the path", location)
			}
		}
		// Makefiles put file:// before any path, without quoting it.
		if path, err := url.PathUnescape(rest); err == nil && !exists(rest) {
			return path, nil
		}
		return rest, nil
	}
	switch scheme, _, ok := strings.Cut(location, "://"); {
	case IsRemote(location):
		return "", fmt.Errorf("this needs a folder on this machine, not a %s:// address", scheme)
	case ok && !strings.Contains(scheme, "/"):
		return "", fmt.Errorf("%s:// addresses are not supported: use a path, file://, http://, https:// or s3://", scheme)
	}
	return location, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// Open opens a store for reading. A file is an archive, whatever its name.
func Open(ctx context.Context, location string, opts Options) (repo.Source, error) {
	if IsRemote(location) {
		return openRemote(ctx, location, opts)
	}
	path, err := Path(location)
	if err != nil {
		return nil, err
	}
	if isFile(path) || strings.HasSuffix(path, ".p5p") && !exists(path) {
		return asSource(archive.Open(path))
	}
	return asSource(repo.Open(path))
}

// asSource keeps a nil pointer from becoming an interface that is not nil.
func asSource[S repo.Source](s S, err error) (repo.Source, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}

// OpenTarget opens an existing store for publishing.
func OpenTarget(ctx context.Context, location string, opts Options) (repo.Target, error) {
	if IsRemote(location) {
		return openRemoteTarget(ctx, location, opts)
	}
	r, err := OpenFolder(location)
	if err != nil {
		return nil, err
	}
	return r, nil
}

// OpenOrCreate is OpenTarget, except that a store that is absent comes into being, with the given
// default publisher, when something is first committed to it.
func OpenOrCreate(ctx context.Context, location, defaultPublisher string, opts Options) (repo.Target, error) {
	if IsRemote(location) {
		return openOrCreateRemote(ctx, location, defaultPublisher, opts)
	}
	path, err := folder(location)
	if err != nil {
		return nil, err
	}
	r, err := repo.OpenOrCreate(path, defaultPublisher)
	if err != nil {
		return nil, err
	}
	return r, nil
}

// OpenFolder opens a location that must be a repository on this machine.
func OpenFolder(location string) (*repo.Repository, error) {
	path, err := folder(location)
	if err != nil {
		return nil, err
	}
	return repo.Open(path)
}

func folder(location string) (string, error) {
	path, err := Path(location)
	if err == nil && isFile(path) {
		return "", diag.Errorf(diag.Position{}, "%s is a file, not a repository", path).
			Hintf("An archive cannot be changed. pkgbuild recv copies packages from it to a repository, and with -a to a new archive.")
	}
	return path, err
}
