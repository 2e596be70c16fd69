package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"

	"pkgbuild/archive"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/build/sbom"
	"pkgbuild/internal/store/origin"
	"pkgbuild/internal/store/repack"
	"pkgbuild/repo"
)

// openToSign opens a repository, or an archive on this machine.
func openToSign(ctx context.Context, address string, remote origin.Options) (repo.Target, error) {
	if path, err := location.ParsePath(address); err == nil && isRegularFile(path) {
		return repack.Open(ctx, path)
	}
	return origin.OpenTarget(ctx, address, remote)
}

func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// renewSidecars rewrites the checksum and the SBOM beside an archive, where there are any, as both hold its hash.
func renewSidecars(ctx context.Context, e *env, signed *repack.Archive) error {
	if signed.SHA256 == "" {
		return nil
	}
	path := signed.Path
	name := filepath.Base(path)
	var outputs []atomicfile.Output
	if isRegularFile(path + plan.ChecksumSuffix) {
		line := plan.ChecksumLine(signed.SHA256, name)
		outputs = append(outputs, atomicfile.Output{Path: path + plan.ChecksumSuffix, Content: bytes.NewReader(line)})
	}
	if isRegularFile(path + plan.SBOMSuffix) {
		reader, err := archive.Open(path)
		if err != nil {
			return err
		}
		defer func() { _ = reader.Close() }()
		document, err := sbom.CycloneDX(ctx, reader, name, signed.SHA256)
		if err != nil {
			return err
		}
		outputs = append(outputs, atomicfile.Output{Path: path + plan.SBOMSuffix, Content: bytes.NewReader(document)})
	}
	return atomicfile.WriteAll(e.stdout, outputs...)
}
