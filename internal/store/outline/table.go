package outline

import (
	"encoding/binary"
	"hash/fnv"
	"slices"
	"sort"
)

const (
	slotBits = 24
	slotMask = 1<<slotBits - 1
	wordSize = 8
)

// table says which records may have a key. It is sorted words, each the high bits of a key's hash above the number of a
// record. It stays in the bytes of its file, since a run looks up only a few of its million keys.
type table []byte

func hash(key string) uint64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(key)) // a hash does not fail
	// The high bits of this hash hardly depend on the last characters, in which paths differ most.
	return h.Sum64() << slotBits
}

func (t table) len() int { return len(t) / wordSize }

func (t table) word(i int) uint64 { return binary.LittleEndian.Uint64(t[i*wordSize:]) }

func (t table) find(key string) (slots []int) {
	h := hash(key)
	for i := sort.Search(t.len(), func(i int) bool { return t.word(i) >= h }); i < t.len() && t.word(i)&^slotMask == h; i++ {
		slots = append(slots, int(t.word(i)&slotMask))
	}
	return slots
}

// merged returns the table with further words. Of its own it keeps those whose record moves to a slot, which is not -1.
func (t table) merged(moved []int, added []uint64) table {
	slices.Sort(added)
	out := make(table, 0, len(t)+len(added)*wordSize)
	for i := range t.len() {
		h, slot := t.word(i)&^slotMask, int(t.word(i)&slotMask)
		for len(added) > 0 && added[0] < h {
			out = binary.LittleEndian.AppendUint64(out, added[0])
			added = added[1:]
		}
		if slot < len(moved) && moved[slot] >= 0 {
			out = binary.LittleEndian.AppendUint64(out, h|uint64(moved[slot]))
		}
	}
	for _, word := range added {
		out = binary.LittleEndian.AppendUint64(out, word)
	}
	return out
}
