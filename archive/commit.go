package archive

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/scratch"
)

const stagedName = "archive"

// Prepare does all the writing, and leaves Commit only a rename. With several outputs, a full disk
// then shows before any of them is replaced. Nothing can be added afterwards.
//
// Packages are written in order of FMRI, each manifest followed by the payloads that no earlier one needs.
func (w *Writer) Prepare(ctx context.Context) error {
	if before := w.advance(prepared); before == ended {
		return errEnded
	} else if before == prepared || len(w.manifests) == 0 {
		return nil
	}
	sum, err := w.writeFile(ctx, w.scratch.Join(stagedName))
	if err != nil {
		return errors.Join(fmt.Errorf("write %s: %w", w.path, err), w.Abort())
	}
	w.sha256 = sum
	return w.spool.Truncate(0) // the next output may need the space
}

// Commit implements [repo.Transaction]. Without a manifest it writes no archive.
func (w *Writer) Commit(ctx context.Context) error {
	defer w.Abort() //nolint:errcheck // the next archive written here sweeps up what is left
	if err := w.Prepare(ctx); err != nil || len(w.manifests) == 0 {
		return err
	}
	if err := w.place(w.scratch.Join(stagedName)); err != nil {
		return fmt.Errorf("write %s: %w", w.path, err)
	}
	return nil
}

func (w *Writer) place(staged string) error {
	dir := filepath.Dir(w.path)
	existing := scratch.Nearest(dir)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	if err := os.Rename(staged, w.path); err != nil {
		return err
	}
	for ; dir != existing; dir = filepath.Dir(dir) {
		if err := atomicfile.SyncDir(dir); err != nil {
			return err
		}
	}
	return atomicfile.SyncDir(dir)
}

// writeFile writes a durable archive, and returns its SHA-256.
func (w *Writer) writeFile(ctx context.Context, name string) (string, error) {
	file, err := os.Create(name)
	if err != nil {
		return "", err
	}
	sum, err := w.write(ctx, &eagerFile{File: file})
	if err == nil {
		err = file.Sync()
	}
	return sum, cmp.Or(err, file.Close(), ctx.Err())
}

func (w *Writer) write(ctx context.Context, to io.Writer) (sum string, _ error) {
	entries, err := w.plan()
	if err != nil {
		return "", err
	}
	index, err := w.index(entries)
	if err != nil {
		return "", err
	}
	out := newOutput(to)
	err = w.writeEntries(ctx, out, []entry{index})
	if err == nil {
		err = w.writeEntries(ctx, out, entries)
	}
	out.write(zeros[:])
	sum, writeErr := out.finish()
	return sum, cmp.Or(err, writeErr)
}

// zeros is the end marker, and more than any padding.
var zeros [2 * blockSize]byte

func (w *Writer) writeEntries(ctx context.Context, out *output, entries []entry) error {
	var header bytes.Buffer
	for _, e := range entries {
		header.Reset()
		if err := w.header(&header, e); err != nil {
			return err
		}
		out.write(header.Bytes())
		if e.data != nil {
			out.write(e.data)
		} else if err := out.copy(ctx, w.spool.File, e.spooled); err != nil {
			return err
		}
		out.write(zeros[:padded(e.spooled.length)-e.spooled.length])
	}
	return nil
}
