package lang

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/internal/format/schema"
	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
)

// defaultsBlock is a defaults block with the packages that it selects.
type defaultsBlock struct {
	*node
	selection *cell           // fills in globs
	globs     []locatedString // none means all
}

// declareDefaults orders the blocks from the weakest to the strongest: those of outer folders come first,
// whatever the folders are called.
func (l *loader) declareDefaults() {
	for _, n := range l.blocks["defaults"] {
		d := &defaultsBlock{node: n}
		d.selection = &cell{name: "the packages of the defaults", at: n.at, compute: func() cty.Value {
			b := n.instantiate(nil)
			problems := len(l.Problems) // a cycle is reported without failing the block
			d.globs = b.selection("packages")
			return cty.BoolVal(!b.failed && len(l.Problems) == problems)
		}}
		l.defaults = append(l.defaults, d)
	}
	depth := func(d *defaultsBlock) int {
		return strings.Count(l.absolute(d.scope.file.Dir), string(filepath.Separator))
	}
	slices.SortStableFunc(l.defaults, func(a, b *defaultsBlock) int { return cmp.Compare(depth(a), depth(b)) })
}

// findDefaults gives the package those attributes of its defaults that describe it. Content comes later, since
// these decide whether it has any.
func (p *instance) findDefaults() {
	if p.hasDefaults {
		return
	}
	var found []*block
	for _, d := range p.l.defaults {
		p.l.CountBlock(d.at)
		// A package may lack something only because the defaults have a mistake.
		if !p.l.force(d.selection).RawEquals(cty.True) || d.hasUnknown {
			p.failed = true
		}
		if d.globs == nil || slices.ContainsFunc(d.globs, p.matches) {
			found = append(found, d.instantiate(withSelf(nil, p.index)))
		}
	}
	// Evaluating a selection may have referred to this package, and so have found its defaults already.
	if p.hasDefaults {
		return
	}
	p.defaults = found
	p.hasDefaults = true
	p.inheritAll(slices.Concat(schema.Describing(), schema.Ending()))
}

func (p *instance) matches(glob locatedString) bool {
	return manifest.MatchGlob(nameGlob(glob), p.finalName)
}

// inheritAll gives the package some attributes of all its defaults.
func (p *instance) inheritAll(attributes []schema.Attribute) {
	names := schema.Names(attributes)
	for _, under := range slices.Backward(p.defaults) {
		p.inherit(under, names)
	}
}

// inherit puts some attributes of another block beneath b's own.
func (b *block) inherit(under *block, names []string) {
	merged := *b.node
	merged.attributes = maps.Clone(b.attributes)
	merged.fallbacks = map[string][]*eval.Expr{}
	maps.Copy(merged.fallbacks, b.fallbacks)
	for _, name := range names {
		x := under.attributes[name]
		if x == nil || !b.schema.Has(name) {
			continue
		}
		chain := slices.Concat(merged.fallbacks[name], []*eval.Expr{x.In(under.loops)}, under.fallbacks[name])
		if merged.attributes[name] == nil {
			merged.attributes[name] = chain[0]
			chain = chain[1:]
		}
		merged.fallbacks[name] = chain
	}
	b.node = &merged
}

// contentBlocks returns the blocks of the package's defaults, followed by its own. One that has the type and
// label of a single block in the layers below takes that block's place, and keeps what it leaves unsaid.
func (p *instance) contentBlocks(defaults []*block) (all []*block) {
	for layer, parent := range append(slices.Clone(defaults), p.block) {
		lower := map[blockKey][]*block{}
		for _, b := range all {
			for _, key := range b.keys() {
				lower[key] = append(lower[key], b)
			}
		}
		refined := map[*block]bool{}
		for b := range parent.nested() {
			b.layer = layer
			b.inherited = parent != p.block
			if under := b.counterpart(lower); under != nil {
				b.refine(under)
				refined[under] = true
			}
			all = append(all, b)
		}
		all = slices.DeleteFunc(all, func(b *block) bool { return refined[b] })
	}
	return all
}

// blockKey is what a block must share with another to refine it.
type blockKey struct{ kind, label string }

// keys returns the label of a block, and what it stands for if that differs. The label of a depend or waive
// block does not tell one from another, so those add up.
func (b *block) keys() (keys []blockKey) {
	if b.schema.Label == "" || b.kind == "depend" || b.kind == "waive" {
		return nil
	}
	for _, label := range []string{b.label, b.name().text} {
		key := blockKey{b.kind, strings.TrimLeft(strings.TrimPrefix(label, "svc:"), "/")}
		if label != "" && !slices.Contains(keys, key) {
			keys = append(keys, key)
		}
	}
	return keys
}

// counterpart returns the one block of the lower layers that b refines, or nil.
func (b *block) counterpart(lower map[blockKey][]*block) *block {
	if len(lower) == 0 {
		return nil
	}
	for _, key := range b.keys() {
		if len(lower[key]) == 1 {
			return lower[key][0]
		}
	}
	return nil
}

var payloadAttributes = []string{"source", "content", "payload"}

// refine gives b the attributes of a block of a lower layer, where it has none of its own.
func (b *block) refine(under *block) {
	names := slices.Collect(maps.Keys(under.attributes))
	// Any one of these replaces the others.
	if slices.ContainsFunc(payloadAttributes, b.isSet) {
		names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(payloadAttributes, name) })
	}
	b.inherit(under, names)
	b.failed = b.failed || under.failed
}

// isInDefaults reports whether a place lies within a defaults block.
func (l *loader) isInDefaults(at hcl.Range) bool {
	return slices.ContainsFunc(l.defaults, func(d *defaultsBlock) bool {
		return d.extent.Filename == at.Filename && d.extent.ContainsOffset(at.Start.Byte)
	})
}

// warnOfUnusedDefaults names the globs that select nothing, which are mostly misspelt.
func (l *loader) warnOfUnusedDefaults() {
	for _, d := range l.defaults {
		l.force(d.selection)
		for _, glob := range d.globs {
			l.CountBlock(glob.at)
			matches := func(p *instance) bool { return p.matches(glob) }
			if !l.Failed() && !slices.ContainsFunc(l.packages.all, matches) {
				known := func() []string { return slices.Sorted(maps.Keys(l.packages.byName)) }
				l.Report(diag.Warningf(l.Position(glob.at), "the defaults for %q apply to no package", glob.text).
					Hintf("%s", l.Suggest(glob.text, known, "A glob is matched against the whole name of a package.")))
			}
		}
	}
}
