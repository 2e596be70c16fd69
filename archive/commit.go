package archive

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"pkgbuild/internal/base/atomicfile"
)

// Prepare does all the writing, and leaves Commit only a rename. With several outputs, a full disk
// then shows before any of them is replaced. Nothing can be added afterwards.
//
// Packages are written in order of FMRI, each manifest followed by the payloads that no earlier one needs.
func (w *Writer) Prepare(ctx context.Context) error {
	if w.prepared {
		return nil
	}
	if err := w.prepare(ctx); err != nil {
		return errors.Join(w.explain(err), w.Abort())
	}
	w.prepared = true
	return nil
}

func (w *Writer) prepare(ctx context.Context) error {
	packages, err := w.area.Seal()
	if err != nil {
		return err
	}
	if len(packages) == 0 {
		return nil
	}
	entries, err := w.plan(packages)
	if err != nil {
		return err
	}
	w.sha256, err = w.writeFile(ctx, entries)
	if err != nil {
		return err
	}
	return w.area.FreeSpace() // the next output may need it
}

// Commit implements [repo.Transaction]. Without a manifest it writes no archive.
func (w *Writer) Commit(ctx context.Context) error {
	defer w.Abort() //nolint:errcheck // the next archive written here sweeps up what is left
	if err := w.Prepare(ctx); err != nil {
		return err
	}
	if w.sha256 == "" {
		return nil
	}
	return w.explain(w.place())
}

// place gives the written archive its name, and makes that durable with every folder made for it.
func (w *Writer) place() error {
	dir := filepath.Dir(w.path)
	if err := atomicfile.MakeDirs(dir); err != nil {
		return err
	}
	if err := atomicfile.Rename(w.area.OutputPath(), w.path); err != nil {
		return err
	}
	return atomicfile.SyncDir(dir)
}

// writeFile writes a durable archive in the staging area, and returns its SHA-256.
func (w *Writer) writeFile(ctx context.Context, entries []entry) (string, error) {
	file, err := os.Create(w.area.OutputPath())
	if err != nil {
		return "", err
	}
	defer file.Close()
	sum, err := w.write(ctx, &eagerFile{File: file}, entries)
	if err != nil {
		return "", err
	}
	if err := atomicfile.Sync(file); err != nil {
		return "", err
	}
	if err := file.Close(); err != nil {
		return "", err
	}
	if err := ctx.Err(); err != nil {
		return "", err
	}
	return sum, nil
}

// write writes the index, the members and the end marker, and returns their SHA-256.
func (w *Writer) write(ctx context.Context, to io.Writer, entries []entry) (string, error) {
	index, err := w.index(entries)
	if err != nil {
		return "", err
	}
	out := newOutput(to)
	readErr := w.writeEntries(ctx, out, slices.Concat([]entry{index}, entries))
	out.write(zeros[:])
	sum, writeErr := out.finish() // also after a failure, to end its goroutines
	return sum, cmp.Or(readErr, writeErr)
}

func (w *Writer) writeEntries(ctx context.Context, out *output, entries []entry) error {
	var header bytes.Buffer
	for _, e := range entries {
		header.Reset()
		if err := w.header(&header, e); err != nil {
			return err
		}
		out.write(header.Bytes())
		if e.isDir() {
			continue
		}
		if err := out.copy(ctx, e.data); err != nil {
			return err
		}
		out.write(zeros[:padded(e.size())-e.size()])
	}
	return nil
}

// zeros is the end marker. Padding is cut from it too.
var zeros [2 * blockSize]byte
