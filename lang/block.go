package lang

import (
	"fmt"
	"iter"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
)

// block is one instance of a node. Its methods evaluate attributes and report what is wrong with
// them; they then return zero values, so that reading can go on.
type block struct {
	*node
	l     *loader
	loops *hcl.EvalContext // each, and the iterators of the dynamic blocks around it
	label string
	// failed is set once a value could not be read. What then seems to be missing may not be.
	failed bool

	layer     int  // of a block in a package: the same for all that one defaults block, or the package itself, has
	inherited bool // it is written in a defaults block
}

func (n *node) instantiate(loops *hcl.EvalContext) *block {
	n.scope.l.CountBlock(n.at)
	return &block{node: n, l: n.scope.l, loops: loops, label: n.label, failed: n.hasUnknown}
}

func (b *block) position() diag.Position { return b.l.Position(b.at) }

func (b *block) origin(at hcl.Range) *manifest.Origin {
	what := b.kind + " block"
	switch {
	case !b.l.isInDefaults(at) || b.kind == "service": // a build knows the actions of a service by this text
	case b.kind == "package" || b.kind == "incorporation":
		what = "defaults block"
	default:
		what += " of the defaults"
	}
	return &manifest.Origin{Position: b.l.Position(at), What: what}
}

// where returns the place of an attribute's value, or else of the block.
func (b *block) where(name string) hcl.Range {
	if x := b.attributes[name]; x != nil {
		return x.Range()
	}
	return b.at
}

func (b *block) errorf(at hcl.Range, hint, format string, args ...any) {
	b.failed = true
	b.scope.errorf(at, hint, format, args...)
}

// reportMissing reports that the block is incomplete, unless an earlier error may be the reason.
func (b *block) reportMissing(hint, format string, args ...any) {
	if !b.failed {
		b.scope.errorf(b.at, hint, format, args...)
	}
}

// nested yields the blocks within b in the order written, with dynamic ones expanded.
func (b *block) nested() iter.Seq[*block] {
	return func(yield func(*block) bool) {
		for _, n := range b.children {
			if n.dynamic == nil {
				if !yield(n.instantiate(b.loops)) {
					return
				}
				continue
			}
			for loops := range b.repeat(n.dynamic.forEach, n.dynamic.iterator, false) {
				child := n.instantiate(loops)
				if !child.readLabel() {
					continue
				}
				if !yield(child) {
					return
				}
			}
		}
	}
}

// readLabel evaluates the label of a dynamic block, and reports whether it is usable.
func (b *block) readLabel() bool {
	x := b.dynamic.labels
	if x == nil {
		return true
	}
	labels := b.toStrings("labels", x, x.Value(b.loops), x.ItemRange)
	if len(labels) != 1 {
		b.reportMissing("Give labels one string.", "a %s block has one label, not %d", b.kind, len(labels))
		return false
	}
	b.label = labels[0].text
	return true
}

// repeat yields a scope for each element of a for_each, in which name.key and name.value are set.
// With keyed, a string in a list is its own key, as it is in a set.
func (b *block) repeat(forEach *eval.Expr, name string, keyed bool) iter.Seq[*hcl.EvalContext] {
	return func(yield func(*hcl.EvalContext) bool) {
		all := forEach.Value(b.loops)
		if !all.IsKnown() {
			b.failed = true
			return
		}
		if all.IsNull() || !all.CanIterateElements() {
			b.errorf(forEach.Range(), "Give it a map, a set or a list. For one block or none, write CONDITION ? [1] : [].",
				"for_each is %s", eval.Describe(all))
			return
		}
		for it := all.ElementIterator(); it.Next(); {
			key, value := it.Element()
			if keyed && eval.IsSequence(all) && value.Type() == cty.String {
				key = value
			}
			loops := b.loops.NewChild()
			loops.Variables = map[string]cty.Value{name: cty.ObjectVal(map[string]cty.Value{"key": key, "value": value})}
			if !yield(loops) {
				return
			}
		}
	}
}

// name returns what the label stands for: the attribute that overrides it, or else the label.
func (b *block) name() locatedString {
	for _, attribute := range []string{b.schema.Label, "name"} {
		if attribute == "name" && b.kind == string(manifest.Legacy) {
			continue // an attribute in its own right
		}
		if str, ok := b.stringAttr(attribute); ok {
			return str
		}
	}
	return locatedString{b.label, b.at}
}

// names detects top-level names that are declared twice.
type names map[string]diag.Position

// add records a name and returns true, or reports that it is taken and returns false.
func (seen names) add(b *block, name string) bool {
	first, twice := seen[name]
	switch {
	case !twice:
		seen[name] = b.position()
	case first == b.position():
		b.errorf(b.where("name"), "Make the name depend on the element, as with each.key.",
			"every %s needs a name of its own, but %q is made twice", b.kind, name)
	default:
		b.l.reportTwice(fmt.Sprintf("%s %q", b.kind, name), b.position(), first, "Rename or remove one of them.")
	}
	return !twice
}
