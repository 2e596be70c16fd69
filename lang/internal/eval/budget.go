package eval

import (
	"math/big"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"
)

// The limits. A step is roughly the work of visiting one element of a list.
const (
	maxFileSize      = 32 << 20   // a recipe, a variable file, or what file and templatefile read
	maxNesting       = 500        // brackets and operators in one expression, and levels in a value
	maxElements      = 1_000_000  // in one value, counted through all its levels
	maxStringSize    = 64 << 20   // all the text in one value
	maxSteps         = 30_000_000 // for a project, plus stepsPerSourceByte
	maxTemplateDepth = 32         // templatefile within templatefile
	maxErrors        = 1000

	maxTokens       = 8_000_000 // in one file; each takes about 100 bytes
	maxNumberLength = 300       // in characters
	maxDepth        = 100_000   // expressions being evaluated at once, through references
	maxExponent     = 1024      // of a number, in bits
	maxSuggestions  = 100       // each searches all the names of its kind
	maxPerPosition  = 3         // for_each repeats a mistake

	stepsPerSourceByte = 16
	stepsPerIteration  = 16
	stepsPerBlock      = 40
	bytesPerStep       = 8
)

// CountBlock charges for one block, of which for_each and dynamic can make many.
func (m *Machine) CountBlock(at hcl.Range) { m.spend(stepsPerBlock, at) }

func (m *Machine) spend(steps int, at hcl.Range) {
	m.steps -= steps
	if m.steps < 0 {
		panic(haltAt(at, "Look for loops within loops, or move work that is repeated into a local.",
			"the recipes expand too far: the limit is %d million steps", maxSteps/1_000_000))
	}
}

// size is how much a value holds. Parts that are shared count each time, as they do once the
// value is printed or compared.
type size struct{ elements, bytes int }

// require halts unless one value may be that large.
func (s size) require(at hcl.Range) {
	switch {
	case s.elements > maxElements:
		panic(haltAt(at, "Check the bounds of ranges and products.",
			"the value is too large: the limit is %d elements", maxElements))
	case s.bytes > maxStringSize:
		panic(haltAt(at, "Put large content in a file, and name it with source.",
			"the text is too large: the limit is %d MiB", maxStringSize>>20))
	}
}

func (s *size) add(v cty.Value, level int, at hcl.Range) {
	s.elements++
	switch {
	case !v.IsKnown() || v.IsNull():
	case v.Type() == cty.String:
		s.bytes += len(v.AsString())
	case v.Type() == cty.Number:
		requireInRange(v.AsBigFloat(), at)
	case level > maxNesting:
		panic(tooDeep(at))
	case v.CanIterateElements():
		for it := v.ElementIterator(); it.Next(); {
			key, element := it.Element()
			if key.Type() == cty.String && !v.Type().IsSetType() {
				s.bytes += len(key.AsString())
			}
			s.add(element, level+1, at)
		}
	}
	s.require(at)
}

func measure(v cty.Value, at hcl.Range) (s size) {
	s.add(v, 0, at)
	return s
}

// Charge pays for making or reading all of v.
func (m *Machine) Charge(v cty.Value, at hcl.Range) {
	s := measure(v, at)
	m.spend(s.elements+s.bytes/bytesPerStep, at)
}

// requireInRange refuses numbers such as 1e999999999, which are short to write and endless to print.
func requireInRange(n *big.Float, at hcl.Range) {
	if exponent := n.MantExp(nil); n.IsInf() || exponent > maxExponent || exponent < -maxExponent {
		panic(haltAt(at, "Numbers reach to about 1e308. Check for a division by zero, or write it as a string.",
			"the number is out of range"))
	}
}

func tooDeep(at hcl.Range) halt {
	return haltAt(at, "Flatten it, or name its parts in locals.", "this is nested too deeply: the limit is %d levels", maxNesting)
}
