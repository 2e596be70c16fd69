package payload

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"

	"pkgbuild/repo"
)

// ErrOtherBytes means that no level of compression gives the gzip file that is wanted.
var ErrOtherBytes = errors.New("the same gzip bytes cannot be made again")

// Recreate compresses a file at one level after another, the given one first, until the result is what
// all the claims describe. It leaves that in gzipped, whose content it replaces.
func Recreate(ctx context.Context, f *File, digest repo.Digest, claims []repo.Stored, first Level, gzipped *os.File) (repo.Stored, error) {
	others := slices.DeleteFunc([]Level{Default, formerDefault, Fast, Best}, func(l Level) bool { return l == first })
	for _, level := range append([]Level{first}, others...) {
		made, err := compressFile(ctx, f, digest, level, gzipped)
		if err != nil {
			return repo.Stored{}, err
		}
		if !slices.ContainsFunc(claims, func(claim repo.Stored) bool { return !claim.Describes(made) }) {
			return made, nil
		}
	}
	return repo.Stored{}, ErrOtherBytes
}

func compressFile(ctx context.Context, f *File, digest repo.Digest, level Level, gzipped *os.File) (repo.Stored, error) {
	if err := gzipped.Truncate(0); err != nil {
		return repo.Stored{}, err
	}
	stored := repo.NewStoredHasher()
	out := io.MultiWriter(io.NewOffsetWriter(gzipped, 0), stored)
	err := f.read(func(content io.ReaderAt) error {
		found, err := newPipeline(level, runtime.GOMAXPROCS(0)).stream(ctx, content, f.Stamp.Size, out)
		if err == nil && found.Digest != digest {
			return fmt.Errorf("%s: %w", f.Name, ErrChanged)
		}
		return err
	})
	return stored.Stored(), err
}
