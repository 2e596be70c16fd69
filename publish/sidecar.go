package publish

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"pkgbuild/diag"
	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/build/plan"
	"pkgbuild/internal/build/sbom"
)

// sidecar is a checksum or an SBOM, which is staged with its archive and committed right after it.
type sidecar struct {
	report Output
	target string       // its path, past any symbolic link
	staged *scratch.Dir // holds the new file; nil if the old one is up to date
}

const stagedName = "sidecar"

// stageSidecars writes the files that belong beside an archive, which has been prepared or is up to date.
func (d delivery) stageSidecars(ctx context.Context) (err error) {
	d.sha256, err = d.hashArchive()
	if err != nil {
		return err
	}
	name := filepath.Base(d.path)
	if d.checksum {
		if err := d.stageSidecar(Checksum, plan.ChecksumSuffix, plan.ChecksumLine(d.sha256, name)); err != nil {
			return err
		}
	}
	if !d.sbom {
		return nil
	}
	document, err := d.billOfMaterials(ctx, name)
	if err != nil {
		return err
	}
	return d.stageSidecar(SBOM, plan.SBOMSuffix, document)
}

func (d delivery) hashArchive() (string, error) {
	if len(d.toWrite) > 0 {
		return d.writer.SHA256(), nil
	}
	f, err := os.Open(d.path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = scratch.Copy(h, f)
	return hex.EncodeToString(h.Sum(nil)), err
}

func (d delivery) billOfMaterials(ctx context.Context, name string) ([]byte, error) {
	if len(d.toWrite) == 0 {
		return sbom.CycloneDX(ctx, d.earlier, name, d.sha256)
	}
	prepared, err := d.writer.OpenPrepared()
	if err != nil {
		return nil, err
	}
	defer func() { _ = prepared.Close() }()
	return sbom.CycloneDX(ctx, prepared, name, d.sha256)
}

// stageSidecar writes a durable file in a scratch folder, unless the one in place has that content.
func (o *output) stageSidecar(kind Kind, suffix string, data []byte) error {
	path := o.path + suffix
	sum := sha256.Sum256(data)
	s := &sidecar{report: Output{Kind: kind, Path: path, SHA256: hex.EncodeToString(sum[:])}, target: atomicfile.FollowLinks(path)}
	o.sidecars = append(o.sidecars, s)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return diag.Errorf(o.position, "cannot write %s: something other than a plain file has that name", path).Hintf("Move it away.")
	}
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
		return nil
	}
	if err := s.write(data); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return nil
}

func (s *sidecar) write(data []byte) (err error) {
	s.staged, err = scratch.New(filepath.Dir(s.target))
	if err != nil {
		return err
	}
	file, err := os.Create(s.staged.Join(stagedName))
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Chmod(0o644), atomicfile.Sync(file), file.Close())
}

// commitSidecars renames the staged files, and only then waits for the disk, so that they follow the
// archive as closely as they can.
func (o *output) commitSidecars() error {
	var errs []error
	for _, s := range o.sidecars {
		if s.staged == nil {
			continue
		}
		if err := s.rename(); err != nil {
			_ = os.Remove(s.target) // It describes another archive.
			errs = append(errs, fmt.Errorf("write %s: %w", s.report.Path, err))
		}
	}
	for _, s := range o.sidecars {
		if s.report.Written {
			errs = append(errs, atomicfile.SyncDir(filepath.Dir(s.target)))
		}
	}
	return errors.Join(errs...)
}

func (s *sidecar) rename() error {
	if err := atomicfile.MakeDirs(filepath.Dir(s.target)); err != nil {
		return err
	}
	err := atomicfile.Rename(s.staged.Join(stagedName), s.target)
	s.report.Written = err == nil
	return err
}

// isInPlace reports whether the file beside the archive has the new content.
func (s *sidecar) isInPlace() bool { return s.staged == nil || s.report.Written }

func (s *sidecar) discard() {
	if s.staged != nil {
		_ = s.staged.Remove() // The next build sweeps up what is left.
	}
}
