package mogrify

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
)

// Output is the text that pkgmogrify gives.
type Output struct {
	Printed []string // the lines of print operations

	parts [][]byte // of packed lines
}

// packer holds lines as their differences from the line before. Nothing may be written until all
// has succeeded, and rules give most lines the same start and end, so this saves most of the memory.
//
// A packed line is the lengths of the start and the end that it shares, the length of what lies
// between, whether it was emitted, and then what lies between.
type packer struct {
	packed, previous []byte
}

func (p *packer) add(line []byte, emitted bool) {
	head := 0
	for limit := min(len(line), len(p.previous)); head < limit && line[head] == p.previous[head]; {
		head++
	}
	tail := sharedEnd(line[head:], p.previous[head:])
	middle := line[head : len(line)-tail]
	mark := 0
	if emitted {
		mark = 1
	}
	for _, n := range [...]int{head, tail, len(middle), mark} {
		p.packed = binary.AppendUvarint(p.packed, uint64(n))
	}
	p.packed = append(p.packed, middle...)
	p.previous = append(p.previous[:0], line...)
}

// sharedEnd returns the length of the longest common suffix.
func sharedEnd(a, b []byte) (length int) {
	for _, step := range [...]int{64, 1} {
		for len(a) >= step && len(b) >= step && bytes.Equal(a[len(a)-step:], b[len(b)-step:]) {
			a = a[:len(a)-step]
			b = b[:len(b)-step]
			length += step
		}
	}
	return length
}

// take returns the lines so far, and starts anew.
func (p *packer) take() []byte {
	packed := p.packed
	p.packed = nil
	p.previous = p.previous[:0]
	return packed
}

// WriteTo writes the manifest, in which a line is emitted only once.
func (o *Output) WriteTo(w io.Writer) (int64, error) {
	out := bufio.NewWriterSize(w, 64<<10)
	emitted := map[string]bool{}
	var line, previous []byte // two buffers that swap roles for each line
	var total int64
	for _, packed := range o.parts {
		next := func() int {
			n, size := binary.Uvarint(packed)
			packed = packed[size:]
			return int(n)
		}
		for len(packed) > 0 {
			head := next()
			tail := next()
			middle := next()
			mark := next()
			line, previous = previous, line
			line = append(line[:0], previous[:head]...)
			line = append(line, packed[:middle]...)
			line = append(line, previous[len(previous)-tail:]...)
			packed = packed[middle:]
			if mark != 0 {
				if emitted[string(line)] {
					continue
				}
				emitted[string(line)] = true
			}
			n, err := out.Write(append(line, '\n'))
			total += int64(n)
			if err != nil {
				return total, err
			}
		}
	}
	return total, out.Flush()
}
