package publish

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"pkgbuild/archive"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/build/sbom"
	"pkgbuild/internal/store/origin"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// report fills in the result, and does what follows from an output being in place.
func (b *builder) report(ctx context.Context) error {
	for _, pkg := range b.plan.Packages {
		for _, o := range b.outputs {
			if o.takes[pkg] {
				b.result.Packages = append(b.result.Packages, *b.reports[pkg])
				break
			}
		}
	}
	for _, o := range b.outputs {
		out := Output{Kind: o.kind, Path: o.path, Written: o.written}
		var companions []Output
		var err error
		switch {
		case b.opts.DryRun:
		case o.kind == Repository:
			out.Pruned, err = b.prune(ctx, o)
		default:
			out.SHA256, err = o.sha256()
			if err == nil {
				companions, err = o.writeCompanions(ctx, out.SHA256)
			}
		}
		b.result.Outputs = append(append(b.result.Outputs, out), companions...)
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) prune(ctx context.Context, o *output) ([]manifest.FMRI, error) {
	if b.opts.Keep == 0 || !o.written {
		return nil, nil
	}
	opts := repo.PruneOptions{Keep: b.opts.Keep, PerVersion: true}
	for pkg := range o.takes {
		pattern, err := manifest.ParsePattern(manifest.FMRI{Publisher: pkg.FMRI.Publisher, Name: pkg.FMRI.Name}.String())
		if err != nil {
			return nil, err
		}
		opts.Patterns = append(opts.Patterns, pattern)
	}
	return origin.Prune(ctx, o.earlier, opts)
}

func (o *output) sha256() (string, error) {
	if w, ok := o.txn.(*archive.Writer); ok && o.written {
		return w.SHA256(), nil
	}
	f, err := os.Open(o.path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return hex.EncodeToString(h.Sum(nil)), err
}

// writeCompanions brings the files beside an archive up to date.
func (o *output) writeCompanions(ctx context.Context, sum string) (outputs []Output, _ error) {
	write := func(kind Kind, path string, data []byte) error {
		old, _ := os.ReadFile(path)
		hash := sha256.Sum256(data)
		outputs = append(outputs, Output{Kind: kind, Path: path, SHA256: hex.EncodeToString(hash[:]), Written: !bytes.Equal(old, data)})
		if bytes.Equal(old, data) {
			return nil
		}
		return atomicfile.Write(path, data, 0o644)
	}
	if o.checksum {
		if err := write(Checksum, o.path+plan.ChecksumSuffix, fmt.Appendf(nil, "%s  %s\n", sum, filepath.Base(o.path))); err != nil {
			return nil, err
		}
	}
	if !o.sbom {
		return outputs, nil
	}
	r, err := archive.Open(o.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	document, err := sbom.CycloneDX(ctx, r, filepath.Base(o.path), sum)
	if err == nil {
		err = write(SBOM, o.path+plan.SBOMSuffix, document)
	}
	return outputs, err
}
