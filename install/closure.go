package install

import "slices"

// closure is the names of a package and of all that it requires. It is explored only as far as it
// is asked: most needs are met by a near dependency, and a closure can be a whole distribution.
type closure struct {
	requires map[string][]string
	names    []string // nearest first
	seen     map[string]bool
	explored int // how many of names have had their dependencies added
}

func newClosure(root string, requires map[string][]string) *closure {
	return &closure{requires: requires, names: []string{root}, seen: map[string]bool{root: true}}
}

// grow adds the dependencies of one more package, or reports that none is left.
func (c *closure) grow() bool {
	if c.explored == len(c.names) {
		return false
	}
	for _, name := range c.requires[c.names[c.explored]] {
		if !c.seen[name] {
			c.seen[name] = true
			c.names = append(c.names, name)
		}
	}
	c.explored++
	return true
}

func (c *closure) has(name string) bool {
	for !c.seen[name] {
		if !c.grow() {
			return false
		}
	}
	return true
}

func (c *closure) all() []string {
	for c.grow() {
		continue
	}
	return slices.Clone(c.names)
}
