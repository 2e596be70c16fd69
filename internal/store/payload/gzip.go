package payload

import (
	"bytes"
	"encoding/binary"
	"sync"

	"github.com/klauspost/compress/flate"

	"pkgbuild/internal/store/zlib"
)

// Level trades time for size.
type Level int

// The levels. The zero value is the default.
const (
	Default Level = iota
	Fast
	Best
	// formerDefault is the level at which earlier releases stored payloads, which [Recreate] must match.
	formerDefault
)

// Against level 6, level 5 takes a ninth less time for about 1% more bytes. Level 4 would cost 4% more.
var flateLevels = [...]int{Default: 5, Fast: 1, formerDefault: 6}

const (
	// gzipHeader must be exactly this: classic pkgsend takes a stored file with any other for empty.
	gzipHeader = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\xff"
	// blockSize is the unit of parallel work. The stored bytes depend on it.
	blockSize  = 1 << 20
	windowSize = 32 << 10
	// tinySize is the size below which flate neither seeks matches nor tries the fixed codes.
	tinySize = 128
)

func gzipTrailer(checksum uint32, size int64) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, checksum), uint32(size))
}

var deflaters [len(flateLevels)]sync.Pool

// deflate appends plain to out as part of one deflate stream, in which window came before it.
// Parts end on a byte boundary, so they can be made apart and joined.
func deflate(out *bytes.Buffer, level Level, window, plain []byte, last bool) {
	if level == Best || level != Fast && len(window)+len(plain) < tinySize {
		out.Write(zlib.AppendPart(out.AvailableBuffer(), window, plain, last))
		return
	}
	// Bytes that look random may yet repeat, so the fast level is tried. If it saves little, its output stands.
	if level != Fast && looksCompressed(plain) {
		start := out.Len()
		deflate(out, Fast, window, plain, last)
		if out.Len()-start > len(plain)-len(plain)/worthSearching {
			return
		}
		out.Truncate(start)
	}
	w, ok := deflaters[level].Get().(*flate.Writer)
	if !ok {
		w, _ = flate.NewWriter(nil, flateLevels[level]) // fails only for an unknown level
	}
	defer deflaters[level].Put(w)
	w.ResetDict(out, window)
	_, _ = w.Write(plain) // a bytes.Buffer does not fail
	if last {
		_ = w.Close()
	} else {
		_ = w.Flush()
	}
}

// worthSearching is the part of a block, one in so many, that the fast level must save for the
// default level to be tried on what looks compressed.
const worthSearching = 100

// looksCompressed reports whether samples of data use all byte values about equally. It counts in
// integers, so that every machine decides alike.
func looksCompressed(data []byte) bool {
	const samples, sampleSize = 8, 512
	const n = samples * sampleSize
	if len(data) < n {
		return false
	}
	var counts [256]int
	for i := range samples {
		for _, c := range data[i*(len(data)/samples):][:sampleSize] {
			counts[c]++
		}
	}
	squares := 0
	for _, count := range counts {
		squares += count * count
	}
	const ofRandom = n + n*n/len(counts)
	return squares < ofRandom+ofRandom/10
}

// block is a piece of a file on its way through the pipeline.
type block struct {
	buffer        []byte // backs window and plain
	window, plain []byte
	offset        int64
	packed        bytes.Buffer
	deflated      sync.WaitGroup
}

var blocks = sync.Pool{New: func() any { return &block{buffer: make([]byte, windowSize+blockSize)} }}

// newBlock returns a block with room for n bytes that follow those of window.
func newBlock(window []byte, n int64) *block {
	b := blocks.Get().(*block)
	b.window = b.buffer[:copy(b.buffer, window)]
	b.plain = b.buffer[windowSize:][:n]
	b.packed.Reset()
	return b
}
