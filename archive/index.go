package archive

import (
	"archive/tar"
	"bufio"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"
)

const (
	blockSize     = 512
	indexName     = "pkg5.index.0.gz"
	versionPrefix = "pkg5.archive.version."

	// maxIndexSize bounds the uncompressed index, and the names that a scan collects.
	maxIndexSize = 1 << 30
	maxIndexLine = 1 << 20
)

// errBadIndex means that the archive must be scanned.
var errBadIndex = errors.New("the index does not match the members")

// extent is where a member lies: its headers, data and padding.
type extent struct{ offset, length int64 }

// members maps names, without a final slash, to extents.
type members map[string]extent

func padded(size int64) int64 { return (size + blockSize - 1) &^ (blockSize - 1) }

// cleanName returns a member's name as the index has it.
func cleanName(name string) (string, error) {
	if strings.HasPrefix(name, "/") || strings.Contains("/"+name+"/", "/../") {
		return "", fmt.Errorf("the member %.200q would lie outside the archive: do not use this file, and ask its maker for another", name)
	}
	return path.Clean(name), nil
}

// indexKind says what the first member of an archive is.
type indexKind int

const (
	noIndex      indexKind = iota
	olderIndex             // the design document's, which pkg takes for an ordinary member
	currentIndex           // pkg trusts it blindly
)

// findIndex leaves w at the data of the first member, and returns its size.
func findIndex(w *window) (indexKind, int64, error) {
	entries := tar.NewReader(w)
	header, err := entries.Next()
	if err == nil && header.Typeflag == tar.TypeXGlobalHeader {
		header, err = entries.Next()
	}
	if err != nil {
		return noIndex, 0, w.err
	}
	version, tagged := strings.CutPrefix(header.PAXRecords["comment"], versionPrefix)
	current, _ := path.Match("pkg5.index.*.gz", header.Name)
	older, _ := path.Match("p5p.index.*.v0.gz", header.Name)
	switch {
	case current && tagged && version != "0":
		return noIndex, 0, fmt.Errorf("the archive has format version %.20s, and only 0 is known: use a newer pkgbuild", version)
	case current && tagged:
		return currentIndex, header.Size, nil
	case older:
		return olderIndex, header.Size, nil
	}
	return noIndex, 0, nil
}

// inflateIndex passes the text of the index at w to parse, with the offset from which it counts.
func inflateIndex(w *window, size int64, parse func(text io.Reader, base int64) error) error {
	if size <= 0 || size > min(maxIndexSize, w.size-w.at) {
		return errBadIndex
	}
	gzipped, err := w.medium.open(w.ctx, extent{w.at, size})
	if err != nil {
		return err
	}
	defer gzipped.Close()
	text, err := gzip.NewReader(gzipped)
	if err != nil {
		return errBadIndex
	}
	// A line is shorter than the member that it describes, which bounds what a forged index can cost.
	return parse(io.LimitReader(text, min(w.size, maxIndexSize)), w.at+padded(size))
}

// eachIndexLine stops with errBadIndex at the first line that is malformed or that visit refuses.
func eachIndexLine(text io.Reader, visit func(name string, at extent) bool) error {
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, 64<<10), maxIndexLine)
	for lines.Scan() {
		name, rest, _ := strings.Cut(lines.Text(), "\x00")
		offset, rest, _ := strings.Cut(rest, "\x00")
		entrySize, _, _ := strings.Cut(rest, "\x00")
		start, startErr := strconv.ParseInt(offset, 10, 64)
		length, lengthErr := strconv.ParseInt(entrySize, 10, 64)
		if startErr != nil || lengthErr != nil || !visit(name, extent{start, length}) {
			return errBadIndex
		}
	}
	if lines.Err() != nil {
		return errBadIndex
	}
	return nil
}

// readIndex returns what the index says, or errBadIndex.
func readIndex(w *window) (all members, _ error) {
	kind, size, err := findIndex(w)
	if err != nil {
		return nil, err
	}
	if kind == noIndex {
		return nil, errBadIndex
	}
	var end int64
	err = inflateIndex(w, size, func(text io.Reader, base int64) (err error) {
		all, end, err = parseIndex(text, base, w.size)
		return err
	})
	if err != nil {
		return nil, err
	}
	// Anything but the end marker after the last member was added after the index was made.
	if !w.endsAt(end) {
		return nil, errBadIndex
	}
	return all, nil
}

// parseIndex fails unless the lines describe members that follow each other from base on.
func parseIndex(text io.Reader, base, size int64) (all members, end int64, _ error) {
	all = members{}
	end = base
	err := eachIndexLine(text, func(name string, at extent) bool {
		name, err := cleanName(name)
		if err != nil || at.offset != end-base || at.length < blockSize || at.length > size-end {
			return false
		}
		all[name] = extent{end, at.length}
		end += at.length
		return true
	})
	return all, end, err
}
