package solver

import (
	"fmt"
	"slices"
	"strings"

	"pkgbuild/manifest"
)

// maxChain is the most lines that an explanation has.
const maxChain = 20

// Conflict says why there is no solution.
type Conflict struct {
	// Chain holds the constraints that cannot all be met, a sentence each, starting from the request.
	Chain []string
	// Unknown is a package in the chain of which no version is on offer, or "".
	Unknown string
}

func (c *Conflict) Error() string {
	return "the dependencies cannot all be met:\n  " + strings.Join(c.Chain, "\n  ")
}

// newConflict shortens a long chain in the middle, since its two ends say the most.
func newConflict(chain []string) *Conflict {
	if n := len(chain); n > maxChain {
		const head, tail = maxChain / 2, maxChain/2 - 1
		chain = slices.Concat(chain[:head], []string{fmt.Sprintf("... %d more ...", n-head-tail)}, chain[n-tail:])
	}
	return &Conflict{Chain: chain}
}

// cause is the part of the problem that a clause states: a dependency, or else the text.
type cause struct {
	owner        *version
	dependency   *dependency
	alternatives []term

	text   string
	needed bool // the request is for a package that may not exist
}

func short(f manifest.FMRI) string {
	if f.Version.IsZero() {
		return f.Name
	}
	return f.Name + "@" + f.Version.Short()
}

// String has the timestamp only where the version needs it to be told from another.
func (v *version) String() string {
	f := v.entry.FMRI
	if slices.ContainsFunc(v.pkg.versions, func(w *version) bool {
		return w.entry.FMRI.Version.Short() == f.Version.Short() && w.entry.FMRI.Version.Compare(f.Version) != 0
	}) {
		return f.Name + "@" + f.Version.Display()
	}
	return short(f)
}

func (d *dependency) String() string {
	var targets []string
	for _, f := range d.FMRIs {
		targets = append(targets, short(f))
		if f.Version.Timestamp() != "" {
			targets[len(targets)-1] += ":" + f.Version.Timestamp()
		}
	}
	target := strings.Join(targets, ", ")
	orLater := ""
	if !d.FMRIs[0].Version.IsZero() {
		orLater = " or later"
	}
	switch d.Type {
	case manifest.Require:
		return "requires " + target + orLater
	case manifest.RequireAny, manifest.GroupAny:
		return "requires one of " + target
	case manifest.Conditional:
		return "requires " + target + orLater + " when " + short(d.Predicate) + " is installed"
	case manifest.Optional:
		return "allows only " + target + orLater
	case manifest.Exclude:
		return "excludes " + target + orLater
	case manifest.Incorporate:
		return "incorporates " + target
	case manifest.OriginOf:
		return "can only be installed over " + target + orLater
	default:
		return "has the group member " + target
	}
}

// explainer orders the stated clauses of a proof, following dependencies from the request.
type explainer struct {
	about   map[*pkg][]*clause // requests for a package, and its versions' dependencies
	visited map[*pkg]bool
	noted   map[string]bool
	chain   []string
	unknown string
}

func explain(refutation *clause) *Conflict {
	e := explainer{about: map[*pkg][]*clause{}, visited: map[*pkg]bool{}, noted: map[string]bool{}}
	seen := map[*clause]bool{}
	var asked, others []*pkg
	for queue := []*clause{refutation}; len(queue) > 0; queue = queue[1:] {
		c := queue[0]
		if seen[c] {
			continue
		}
		seen[c] = true
		queue = append(queue, c.parents...)
		if c.parents != nil {
			continue
		}
		switch p := c.terms[0].pkg; {
		case c.cause.owner != nil:
			e.about[p] = append(e.about[p], c)
		case c.cause.needed:
			asked = append(asked, p)
			e.about[p] = slices.Insert(e.about[p], 0, c)
		default:
			others = append(others, p)
			e.about[p] = slices.Insert(e.about[p], 0, c)
		}
	}
	slices.Reverse(asked) // a proof is found from its end
	slices.Reverse(others)
	for _, p := range slices.Concat(asked, others) {
		e.visit(p)
	}
	conflict := newConflict(e.chain)
	conflict.Unknown = e.unknown
	return conflict
}

func (e *explainer) visit(p *pkg) {
	if e.visited[p] {
		return
	}
	e.visited[p] = true
	owners := map[*dependency][]*version{}
	for _, c := range e.about[p] {
		owners[c.cause.dependency] = append(owners[c.cause.dependency], c.cause.owner)
	}
	for _, c := range e.about[p] {
		d := c.cause.dependency
		if d == nil {
			e.addLine(c.cause.text)
			if c.cause.needed {
				e.noteExcluded(c.terms[0])
			}
			continue
		}
		e.addLine(span(owners[d]) + " " + d.String())
		for _, t := range c.cause.alternatives {
			e.noteExcluded(t)
			e.visit(t.pkg)
		}
	}
}

// addLine appends a line to the chain, unless it is there already.
func (e *explainer) addLine(line string) {
	if !e.noted[line] {
		e.noted[line] = true
		e.chain = append(e.chain, line)
	}
}

// noteExcluded says why the versions that would make a term hold were never tried.
func (e *explainer) noteExcluded(t term) {
	p := t.pkg
	switch {
	case t.values.count() > 0:
	case len(p.versions) == 0:
		e.addLine("no source has " + p.name)
		e.unknown = p.name
	case p.versions[0].Obsolete:
		e.addLine(p.versions[0].String() + " is obsolete")
	default:
		e.addLine("the newest version on offer is " + p.versions[0].String())
	}
	var reasons []string
	excluded := map[string][]*version{}
	for i, v := range p.versions {
		if t.values.has(i) && v.ruledOut != "" {
			reasons = append(reasons, v.ruledOut)
			excluded[v.ruledOut] = append(excluded[v.ruledOut], v)
		}
	}
	for _, reason := range slices.Compact(reasons) {
		e.addLine(span(excluded[reason]) + " " + reason)
	}
}

// span names some versions of one package.
func span(versions []*version) string {
	slices.SortFunc(versions, func(a, b *version) int { return b.index - a.index })
	versions = slices.Compact(versions)
	if len(versions) == 1 {
		return versions[0].String()
	}
	return fmt.Sprintf("each of %d versions from %s to %s", len(versions), versions[0], versions[len(versions)-1])
}
