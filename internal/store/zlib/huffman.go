package zlib

import (
	"math/bits"
	"slices"
)

// treeNode is a symbol, or above them a pair of nodes.
type treeNode struct{ weight, height, parent, length int }

// nodeHeap is a binary heap from index 1. Equal nodes must come out in the order that zlib's
// heap gives, so container/heap will not do.
type nodeHeap struct {
	nodes []treeNode
	order []int
}

func (h *nodeHeap) notAfter(i, j int) bool {
	a, b := h.nodes[i], h.nodes[j]
	return a.weight < b.weight || a.weight == b.weight && a.height <= b.height
}

func (h *nodeHeap) sink(at int) {
	node := h.order[at]
	for 2*at < len(h.order) {
		child := 2 * at
		if child+1 < len(h.order) && h.notAfter(h.order[child+1], h.order[child]) {
			child++
		}
		if h.notAfter(node, h.order[child]) {
			break
		}
		h.order[at] = h.order[child]
		at = child
	}
	h.order[at] = node
}

// codeLengths returns the code length of each symbol up to the last that has one.
func codeLengths(counts []int, limit int) []int {
	h := &nodeHeap{nodes: make([]treeNode, len(counts)), order: []int{0}}
	last := -1
	for s, count := range counts {
		if count > 0 {
			h.nodes[s].weight = count
			h.order = append(h.order, s)
			last = s
		}
	}
	for len(h.order) < 3 { // a code has at least two symbols
		s := 0
		if last < 2 {
			last++
			s = last
		}
		h.nodes[s].weight = 1
		h.order = append(h.order, s)
	}
	for at := (len(h.order) - 1) / 2; at >= 1; at-- {
		h.sink(at)
	}
	var joined []int // every node but the root, lightest first
	for len(h.order) > 2 {
		a := h.order[1]
		h.order[1] = h.order[len(h.order)-1]
		h.order = h.order[:len(h.order)-1]
		h.sink(1)
		b := h.order[1]
		parent := len(h.nodes)
		h.nodes[a].parent = parent
		h.nodes[b].parent = parent
		h.nodes = append(h.nodes, treeNode{
			weight: h.nodes[a].weight + h.nodes[b].weight,
			height: max(h.nodes[a].height, h.nodes[b].height) + 1,
		})
		joined = append(joined, a, b)
		h.order[1] = parent
		h.sink(1)
	}
	return limitLengths(h.nodes, joined, last+1, limit)
}

// limitLengths reads the lengths off the tree, and mends it if it is deeper than limit.
func limitLengths(nodes []treeNode, joined []int, symbols, limit int) []int {
	lengths := make([]int, symbols)
	perLength := make([]int, limit+1)
	tooDeep := 0
	for _, n := range slices.Backward(joined) {
		length := nodes[nodes[n].parent].length + 1
		if length > limit {
			length = limit
			tooDeep++
		}
		nodes[n].length = length
		if n < symbols {
			lengths[n] = length
			perLength[length]++
		}
	}
	if tooDeep == 0 {
		return lengths
	}
	for ; tooDeep > 0; tooDeep -= 2 {
		length := limit - 1
		for perLength[length] == 0 {
			length--
		}
		perLength[length]--
		perLength[length+1] += 2
		perLength[limit]--
	}
	length := limit
	for _, n := range joined {
		if n < symbols {
			for perLength[length] == 0 {
				length--
			}
			lengths[n] = length
			perLength[length]--
		}
	}
	return lengths
}

// code is a canonical Huffman code, with its bits in the order of writing.
type code struct{ lengths, bits []int }

func newCode(lengths []int) code {
	c := code{lengths, make([]int, len(lengths))}
	next := 0
	for length := 1; length <= maxCodeLength; length++ {
		for s := range lengths {
			if lengths[s] == length {
				c.bits[s] = int(bits.Reverse16(uint16(next)) >> (16 - length))
				next++
			}
		}
		next <<= 1
	}
	return c
}
