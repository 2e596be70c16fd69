package zlib

import (
	"math/bits"
	"slices"
	"sync"
)

// The alphabets and block types of RFC 1951.
const (
	endOfBlock      = 256
	literalSymbols  = 286
	distanceSymbols = 30
	lengthSymbols   = 19
	maxCodeLength   = 15

	storedBlock  = 0
	fixedBlock   = 1
	dynamicBlock = 2
)

type bitWriter struct {
	out            []byte
	pending, count int
}

func (w *bitWriter) write(value, width int) {
	w.pending |= value << w.count
	w.count += width
	for w.count >= 8 {
		w.out = append(w.out, byte(w.pending))
		w.pending >>= 8
		w.count -= 8
	}
}

func (w *bitWriter) align() { w.write(0, -w.count&7) }

// item is a symbol of one alphabet with its extra bits.
type item struct {
	symbol, extra, width int
	distance             bool
}

// bucket codes a length or distance: 1<<precision symbols for each power of two.
func bucket(offset, precision int) item {
	width := max(bits.Len(uint(offset))-precision-1, 0)
	return item{symbol: width<<precision + offset>>width, extra: offset & (1<<width - 1), width: width}
}

func itemsOf(symbols []symbol) []item {
	items := make([]item, 0, 2*len(symbols)+1)
	for _, s := range symbols {
		if s.distance == 0 {
			items = append(items, item{symbol: s.value})
			continue
		}
		length := bucket(s.value-minMatch, 2)
		length.symbol += endOfBlock + 1
		if s.value == maxMatch {
			length = item{symbol: literalSymbols - 1}
		}
		distance := bucket(s.distance-1, 1)
		distance.distance = true
		items = append(items, length, distance)
	}
	return append(items, item{symbol: endOfBlock})
}

func count(items []item, distance bool, alphabet int) []int {
	counts := make([]int, alphabet)
	for _, it := range items {
		if it.distance == distance {
			counts[it.symbol]++
		}
	}
	return counts
}

// field is some bits of the output.
type field struct{ value, width int }

func encode(items []item, main, distances code) []field {
	fields := make([]field, 0, len(items))
	for _, it := range items {
		c := main
		if it.distance {
			c = distances
		}
		width := c.lengths[it.symbol]
		fields = append(fields, field{c.bits[it.symbol] | it.extra<<width, width + it.width})
	}
	return fields
}

// blockSize is in whole bytes, which is how zlib compares the kinds of block.
func blockSize(fields []field) int {
	width := 3
	for _, f := range fields {
		width += f.width
	}
	return (width + 7) / 8
}

func writeBlock(w *bitWriter, symbols []symbol, raw []byte, last bool) {
	items := itemsOf(symbols)
	kind := dynamicBlock
	fields := dynamicFields(items)
	if fixed := fixedFields(items); blockSize(fixed) <= blockSize(fields) {
		kind = fixedBlock
		fields = fixed
	}
	final := 0
	if last {
		final = 1
	}
	if len(raw)+4 <= blockSize(fields) && len(raw) <= 0xffff {
		writeStored(w, raw, final)
		return
	}
	w.write(kind<<1|final, 3)
	for _, f := range fields {
		w.write(f.value, f.width)
	}
}

func writeStored(w *bitWriter, raw []byte, final int) {
	w.write(storedBlock<<1|final, 3)
	w.align()
	w.write(len(raw), 16)
	w.write(^len(raw)&0xffff, 16)
	w.out = append(w.out, raw...)
}

var fixedCodes = sync.OnceValues(func() (literals, distances code) {
	run := func(length, n int) []int { return slices.Repeat([]int{length}, n) }
	return newCode(slices.Concat(run(8, 144), run(9, 112), run(7, 24), run(8, 8))), newCode(run(5, distanceSymbols))
})

func fixedFields(items []item) []field {
	literals, distances := fixedCodes()
	return encode(items, literals, distances)
}

func dynamicFields(items []item) []field {
	literals := codeLengths(count(items, false, literalSymbols), maxCodeLength)
	distances := codeLengths(count(items, true, distanceSymbols), maxCodeLength)
	header := append(runLengths(literals), runLengths(distances)...)
	lengths := make([]int, lengthSymbols)
	copy(lengths, codeLengths(count(header, false, lengthSymbols), 7))
	order := []int{16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15}
	for len(order) > 4 && lengths[order[len(order)-1]] == 0 {
		order = order[:len(order)-1]
	}
	fields := []field{{len(literals) - 257, 5}, {len(distances) - 1, 5}, {len(order) - 4, 4}}
	for _, s := range order {
		fields = append(fields, field{lengths[s], 3})
	}
	return slices.Concat(fields, encode(header, newCode(lengths), code{}), encode(items, newCode(literals), newCode(distances)))
}

// runLengths codes a list of code lengths, taking the longest repeat each time.
func runLengths(lengths []int) []item {
	var items []item
	for at := 0; at < len(lengths); {
		length := lengths[at]
		n := 1
		for at+n < len(lengths) && lengths[at+n] == length {
			n++
		}
		at += n
		if length != 0 { // a repeat needs something to repeat
			items = append(items, item{symbol: length})
			n--
		}
		for n > 0 {
			it := item{symbol: length}
			taken := 1
			switch {
			case n < 3: // too few for a repeat
			case length != 0:
				taken = min(n, 6)
				it = item{symbol: 16, extra: taken - 3, width: 2}
			case n <= 10:
				taken = n
				it = item{symbol: 17, extra: taken - 3, width: 3}
			default:
				taken = min(n, 138)
				it = item{symbol: 18, extra: taken - 11, width: 7}
			}
			items = append(items, it)
			n -= taken
		}
	}
	return items
}
