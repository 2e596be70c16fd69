// Floor does what no IPS publisher can leave out, and nothing else: on every core, it reads a file,
// takes its two hashes, gzips it at level 6, takes those hashes of the result, and writes it.
// Without OUT it stops after the first hashes, which is the least that tells what has changed.
//
//	floor TREE [OUT]
package main

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha512"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"runtime"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/sync/errgroup"
)

func main() {
	flag.Parse()
	if flag.NArg() < 1 || flag.NArg() > 2 {
		log.Fatal("usage: floor TREE [OUT]")
	}
	if err := run(flag.Arg(0), flag.Arg(1)); err != nil {
		log.Fatal(err)
	}
}

func makeFolders(out string) error {
	for i := range 256 {
		if err := os.MkdirAll(fmt.Sprintf("%s/%02x", out, i), 0o755); err != nil {
			return err
		}
	}
	return nil
}

func run(tree, out string) error {
	if out != "" {
		if err := makeFolders(out); err != nil {
			return err
		}
	}
	files := make(chan string, 1024)
	var g errgroup.Group
	for range runtime.GOMAXPROCS(0) {
		g.Go(func() (err error) {
			w := worker{out: out}
			w.gzip, _ = gzip.NewWriterLevel(nil, 6)
			for path := range files {
				err = errors.Join(err, w.store(path))
			}
			return err
		})
	}
	err := filepath.WalkDir(tree, func(path string, d fs.DirEntry, err error) error {
		if err == nil && d.Type().IsRegular() {
			files <- path
		}
		return err
	})
	close(files)
	return errors.Join(err, g.Wait())
}

type worker struct {
	out           string
	gzip          *gzip.Writer
	plain, packed bytes.Buffer
}

func hash(data []byte) [sha1.Size]byte {
	sha512.Sum512_256(data)
	return sha1.Sum(data)
}

func (w *worker) store(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	w.plain.Reset()
	w.packed.Reset()
	if _, err := w.plain.ReadFrom(f); err != nil {
		return err
	}
	name := hash(w.plain.Bytes())
	if w.out == "" {
		return nil
	}
	w.gzip.Reset(&w.packed)
	_, err = w.plain.WriteTo(w.gzip)
	if err := errors.Join(err, w.gzip.Close()); err != nil {
		return err
	}
	hash(w.packed.Bytes())
	return os.WriteFile(fmt.Sprintf("%s/%x/%x", w.out, name[:1], name), w.packed.Bytes(), 0o644)
}
