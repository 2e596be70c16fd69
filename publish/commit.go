package publish

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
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

// commit makes the outputs visible, and returns those that are in place, after an error too. The
// repositories come first, since they may yet refuse, and the archives have only to be renamed.
func (a *attempt) commit(ctx context.Context, deliveries []delivery) ([]delivery, error) {
	if a.hooks.ready != nil {
		if err := a.hooks.ready(); err != nil {
			return nil, err
		}
	}
	for i, d := range deliveries {
		if len(d.toWrite) == 0 {
			continue
		}
		if err := d.txn.Commit(ctx); err != nil {
			return deliveries[:i], err
		}
		// Once one output has changed, stopping would only leave them further apart.
		ctx = context.WithoutCancel(ctx)
	}
	return deliveries, a.workspace.Sources.SaveLock()
}

// finishOutputs reports the outputs that are in place, and does what follows from that.
func (a *attempt) finishOutputs(ctx context.Context, done []delivery) error {
	var errs []error
	for _, d := range done {
		var outputs []Output
		var err error
		if d.kind == Archive {
			outputs, err = d.finishArchive(ctx)
		} else {
			outputs, err = d.finishRepository(ctx, a.opts.Keep)
		}
		a.result.Outputs = append(a.result.Outputs, outputs...)
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

func (d delivery) report() Output {
	return Output{Kind: d.kind, Path: d.path, Written: len(d.toWrite) > 0, Verified: d.verified}
}

// finishRepository removes all but the newest timestamps of each version that was built.
func (d delivery) finishRepository(ctx context.Context, keep int) ([]Output, error) {
	outputs := []Output{d.report()}
	if keep == 0 || len(d.toWrite) == 0 {
		return outputs, nil
	}
	opts := repo.PruneOptions{Keep: keep, PerVersion: true}
	for _, pkg := range d.packages {
		pattern, err := manifest.ParsePattern(manifest.FMRI{Publisher: pkg.FMRI.Publisher, Name: pkg.FMRI.Name}.String())
		if err != nil {
			return outputs, err
		}
		opts.Patterns = append(opts.Patterns, pattern)
	}
	var err error
	outputs[0].Pruned, err = origin.Prune(ctx, d.earlier, opts)
	return outputs, err
}

// finishArchive brings the files beside an archive up to date.
func (d delivery) finishArchive(ctx context.Context) ([]Output, error) {
	outputs := []Output{d.report()}
	sum, err := d.sha256()
	if err != nil {
		return outputs, err
	}
	outputs[0].SHA256 = sum
	if d.checksum {
		line := fmt.Appendf(nil, "%s  %s\n", sum, filepath.Base(d.path))
		written, err := update(Checksum, d.path+plan.ChecksumSuffix, line)
		if err != nil {
			return outputs, err
		}
		outputs = append(outputs, written)
	}
	if d.sbom {
		document, err := billOfMaterials(ctx, d.path, sum)
		if err != nil {
			return outputs, err
		}
		written, err := update(SBOM, d.path+plan.SBOMSuffix, document)
		if err != nil {
			return outputs, err
		}
		outputs = append(outputs, written)
	}
	return outputs, nil
}

func (d delivery) sha256() (string, error) {
	if len(d.toWrite) > 0 {
		return d.writer.SHA256(), nil
	}
	f, err := os.Open(d.path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return hex.EncodeToString(h.Sum(nil)), err
}

func billOfMaterials(ctx context.Context, path, sum string) ([]byte, error) {
	r, err := archive.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	return sbom.CycloneDX(ctx, r, filepath.Base(path), sum)
}

// update writes a file, unless it has that content already.
func update(kind Kind, path string, data []byte) (Output, error) {
	old, _ := os.ReadFile(path)
	sum := sha256.Sum256(data)
	out := Output{Kind: kind, Path: path, SHA256: hex.EncodeToString(sum[:]), Written: !bytes.Equal(old, data)}
	if !out.Written {
		return out, nil
	}
	return out, atomicfile.Write(path, data, 0o644)
}
