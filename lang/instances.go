package lang

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"

	"pkgbuild/diag"
	"pkgbuild/internal/base/wording"
	"pkgbuild/lang/internal/eval"
	"pkgbuild/manifest"
)

// instance is a package or an incorporation whose final name is known.
type instance struct {
	*block
	finalName string
	cells     map[string]*cell // the attributes that have been referred to
	index     int              // among all instances
	// defaults are the blocks that apply to it, the strongest last. They are known once hasDefaults is set.
	defaults    []*block
	hasDefaults bool
}

// packageIndex finds instances by name. A name may itself need another package's version, so
// blocks are expanded only as far as a reference requires.
type packageIndex struct {
	byName  map[string]*instance
	all     []*instance // with those whose names are bad, which may have other mistakes to report
	seen    names
	pending []*cell // each expands a block whose names are computed
	partial bool    // some name could not be worked out
}

// referableAttributes are the attributes of package["name"].
var referableAttributes = []string{"name", "version", "fmri", "publisher", "human_version", "summary", "description"}

func (l *loader) declarePackages() {
	l.packages = packageIndex{byName: map[string]*instance{}, seen: names{}}
	for _, b := range slices.Concat(l.top("package"), l.top("incorporation")) {
		if b.attributes["name"] == nil && b.attributes["for_each"] == nil {
			l.expand(b)
			continue
		}
		l.packages.pending = append(l.packages.pending, &cell{
			name: fmt.Sprintf("the names of %s %q", b.kind, b.label), at: b.at,
			compute: func() cty.Value {
				l.expand(b)
				return cty.True
			},
		})
	}
}

// expand adds the instances of a package or incorporation block to the index.
func (l *loader) expand(b *block) {
	index := &l.packages
	blocks := []*block{b}
	if forEach := b.attributes["for_each"]; forEach != nil {
		blocks = nil
		if b.attributes["name"] == nil {
			b.reportMissing(`Add one that differs for each, such as name = "library/${each.key}".`, "a %s with for_each needs a name", b.kind)
			index.partial = true
			return
		}
		for loops := range b.repeat(forEach, "each", true) {
			blocks = append(blocks, b.instantiate(loops))
		}
		index.partial = index.partial || b.failed
	}
	// All the names come first: working one out may be abandoned, and begun again later.
	final := make([]locatedString, len(blocks))
	for i, b := range blocks {
		final[i] = b.name()
	}
	for i, b := range blocks {
		p := &instance{block: b, finalName: final[i].text, index: len(index.all)}
		p.loops = withSelf(p.loops, p.index)
		index.all = append(index.all, p)
		if b.failed && final[i].at == b.at && b.attributes["name"] != nil {
			index.partial = true
			continue
		}
		if err := manifest.CheckName(p.finalName); err != nil {
			b.errorf(final[i].at, "Write it like network/hello, without a publisher or a version.", "%q is not a package name: %v", p.finalName, err)
			continue
		}
		if index.seen.add(b, p.finalName) {
			index.byName[p.finalName] = p
		}
	}
}

// findPackage expands blocks until one has the name. If none has, it returns a cycle that kept
// some block from being expanded, if there is one.
func (l *loader) findPackage(name string) (p *instance, cycle *diag.Diagnostic) {
	index := &l.packages
	for len(index.pending) > 0 && index.pending[0].compute == nil {
		index.pending = index.pending[1:]
	}
	for _, c := range index.pending {
		if index.byName[name] != nil {
			break
		}
		l.CountBlock(c.at)
		found := l.attempt(c)
		if cycle == nil {
			cycle = found
		}
	}
	return index.byName[name], cycle
}

func (l *loader) expandAll() {
	for _, c := range l.packages.pending {
		l.force(c)
	}
}

func (l *loader) resolvePackage(keys []string, at hcl.Range) (cty.Value, hcl.Diagnostics) {
	known := func() []string { return slices.Sorted(maps.Keys(l.packages.byName)) }
	if len(keys) == 0 {
		l.expandAll()
		return l.object(known(), at, func(name string) cty.Value {
			return l.object(referableAttributes, at, l.packages.byName[name].member)
		}), nil
	}
	p, cycle := l.findPackage(keys[0])
	switch {
	case p == nil && cycle != nil && slices.ContainsFunc(l.stack, func(c *cell) bool { return c.tentative }):
		panic(blocked{cycle}) // the search that led here may yet succeed elsewhere
	case p == nil && cycle != nil:
		cycle.Hint += fmt.Sprintf("\nOr else no package is called %q.", keys[0])
		l.Report(cycle)
		return cty.DynamicVal, nil
	case p == nil && l.packages.partial:
		return cty.DynamicVal, nil
	case p == nil:
		return eval.Fail(at, fmt.Sprintf("unknown package %q", keys[0]),
			l.Suggest(keys[0], known, "Use the final name of a package of this project, which name may have changed."))
	}
	return p.resolve(keys[1:], at)
}

// resolve gives the value of a reference to the package, or with a key to one of its attributes.
func (p *instance) resolve(keys []string, at hcl.Range) (cty.Value, hcl.Diagnostics) {
	switch {
	case len(keys) == 0:
		return p.l.object(referableAttributes, at, p.member), nil
	case !slices.Contains(referableAttributes, keys[0]):
		return eval.Fail(at, fmt.Sprintf("a package has no %q to refer to", keys[0]),
			wording.Hint(keys[0], referableAttributes, "It has "+strings.Join(referableAttributes, ", ")+"."))
	}
	return p.member(keys[0]), nil
}

// member returns one of the referable attributes, which is null if it is not set.
func (p *instance) member(name string) cty.Value {
	if name == "name" {
		return cty.StringVal(p.finalName)
	}
	p.findDefaults()
	if p.cells == nil {
		p.cells = map[string]*cell{}
	}
	if p.cells[name] == nil {
		p.cells[name] = &cell{
			name: fmt.Sprintf("package[%q].%s", p.finalName, name), at: p.where(name),
			compute: func() cty.Value { return p.computeMember(name) },
		}
	}
	return p.l.force(p.cells[name])
}

func (p *instance) computeMember(name string) cty.Value {
	if name == "fmri" {
		switch version := p.member("version"); {
		case !version.IsKnown():
			return version
		case version.IsNull():
			return cty.StringVal("pkg:/" + p.finalName)
		default:
			return cty.StringVal("pkg:/" + p.finalName + "@" + version.AsString())
		}
	}
	b := p.instantiate(p.loops) // to tell this attribute's failure from another's
	str, ok := b.stringAttr(name)
	switch {
	case ok && (name != "version" || !b.version(str).IsZero()):
		return eval.String(str.text)
	case b.failed:
		return cty.DynamicVal
	case name == "publisher":
		return p.l.force(p.l.settings)
	}
	return cty.NullVal(cty.String)
}
