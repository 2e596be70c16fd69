// Package zlib compresses as zlib does at level 9: small inputs to exactly its bytes, and large
// ones as tightly.
//
// The classic pkgsign signs the hashes of its own compression of a certificate, and then lets
// the repository compress it again. Any other encoder, however valid, would make the package
// uninstallable. This one follows zlib's choices: lazy matching, where a block ends, how code
// lengths are assigned, and which kind of block is smallest. Go's encoders pass over three-byte
// matches, which costs 2% on programs, so it also serves for the best compression of payloads.
package zlib

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// MaxSize is the largest input. Beyond it zlib slides its window, which is not modelled.
const MaxSize = 60 << 10

const (
	minMatch     = 3
	maxMatch     = 258
	maxDistance  = 1<<15 - (maxMatch + minMatch + 1)
	tooFar       = 4096 // a shortest match from further back costs more than its literals
	goodMatch    = 32   // with a match this long in hand, a quarter of the chain is searched
	maxChain     = 4096
	blockSymbols = 1<<14 - 1
	hashMask     = 1<<15 - 1
)

// symbol is a literal byte, or a match if distance is not zero.
type symbol struct{ value, distance int }

// Compress returns content as a gzip file with the header that pkg5 writes. It returns false
// if content is longer than [MaxSize].
func Compress(content []byte) ([]byte, bool) {
	if len(content) > MaxSize {
		return nil, false
	}
	w := &bitWriter{out: []byte{0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 2, 0xff}}
	deflate(w, content, 0, maxChain, true)
	w.align()
	out := binary.LittleEndian.AppendUint32(w.out, crc32.ChecksumIEEE(content))
	return binary.LittleEndian.AppendUint32(out, uint32(len(content))), true
}

// AppendPart appends plain to out as part of a deflate stream in which window came before it.
// It ends on a byte boundary, so that parts can be made apart and joined.
func AppendPart(out, window, plain []byte, last bool) []byte {
	w := &bitWriter{out: out}
	// An eighth of zlib's search finds nearly all that it does, in half the time.
	deflate(w, slices.Concat(window, plain), len(window), maxChain/8, last)
	if !last {
		writeStored(w, nil, 0)
	}
	w.align()
	return w.out
}

func deflate(w *bitWriter, data []byte, start, tries int, last bool) {
	earlier := hashChains(data)
	var symbols []symbol
	blockStart := start
	emit := func(s symbol, end int) {
		symbols = append(symbols, s)
		if len(symbols) == blockSymbols {
			writeBlock(w, symbols, data[blockStart:end], false)
			symbols = symbols[:0]
			blockStart = end
		}
	}
	// What was found at the previous position is held back in case this one does better.
	var held symbol
	holding := false
	for at := start; at < len(data); {
		found := longestMatch(data, earlier, at, held.value, tries)
		if held.value >= minMatch && found.value <= held.value {
			at += held.value - 1
			emit(held, at)
			held = symbol{}
			holding = false
			continue
		}
		if holding {
			emit(symbol{value: int(data[at-1])}, at)
		}
		held = found
		holding = true
		at++
	}
	if holding {
		symbols = append(symbols, symbol{value: int(data[len(data)-1])})
	}
	writeBlock(w, symbols, data[blockStart:], last)
}

// hashChains gives each position the previous one whose three bytes hash alike. Zero means none,
// so that, as in zlib, nothing matches the first byte.
func hashChains(data []byte) []int32 {
	earlier := make([]int32, len(data))
	var latest [hashMask + 1]int32
	for i := 0; i+minMatch <= len(data); i++ {
		hash := (int(data[i])<<10 ^ int(data[i+1])<<5 ^ int(data[i+2])) & hashMask
		earlier[i] = latest[hash]
		latest[hash] = int32(i)
	}
	return earlier
}

// longestMatch returns the nearest of the longest matches that beat toBeat, or the zero symbol.
func longestMatch(data []byte, earlier []int32, at, toBeat, tries int) symbol {
	if toBeat >= goodMatch {
		tries /= 4
	}
	ahead := data[at:min(at+maxMatch, len(data))]
	best := symbol{value: max(toBeat, minMatch-1)}
	reach := maxDistance // only the first candidate may lie at the full distance
	for from := int(earlier[at]); from > 0 && at-from <= reach && tries > 0 && best.value < len(ahead); from = int(earlier[from]) {
		if data[from+best.value] == ahead[best.value] { // else it cannot be longer
			length := 0
			for length < len(ahead) && data[from+length] == ahead[length] {
				length++
			}
			if length > best.value {
				best = symbol{length, at - from}
			}
		}
		tries--
		reach = maxDistance - 1
	}
	if best.distance == 0 || best.value == minMatch && best.distance > tooFar {
		return symbol{}
	}
	return best
}
