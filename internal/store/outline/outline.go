// Package outline keeps an index of what the packages of a store deliver, without what describes their payloads.
//
// It is what dependencies are resolved against, what manifests are compared with, and what a platform's snapshot
// is made of. The index lasts in the cache, where only the manifests that it lacks are added to it. It answers
// who has a path without unpacking the other packages.
package outline

import (
	"bytes"
	"context"
	"path"
	"slices"
	"strings"

	"pkgbuild/depend"
	"pkgbuild/diag"
	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// Workers is how many manifests to read at once. Most of the time goes to waiting for the network.
const Workers = 8

// Index has some packages of a store, which it numbers as they were given to [Open]. It is safe for concurrent use.
type Index struct {
	source  repo.Source
	opts    Options
	entries []repo.Entry
	*contents
	slots   []int // of each entry, among the records
	numbers []int // the reverse; -1 for a record that was not asked for
}

// Outline returns the paths, accounts, variants and services of a package.
func (x *Index) Outline(ctx context.Context, n int) (*manifest.Manifest, error) {
	m, err := x.Head(n, manifest.Set, manifest.User, manifest.Group)
	if err != nil {
		return nil, err
	}
	m.Actions = slices.DeleteFunc(m.Actions, func(a *manifest.Action) bool {
		return a.Type == manifest.Set && a.Key() != depend.ServicesAttribute && !strings.HasPrefix(a.Key(), manifest.VariantPrefix)
	})
	delivered, err := x.actions(n, func([]byte) bool { return true })
	if err != nil {
		return nil, err
	}
	m.Actions = append(m.Actions, delivered...)
	return m, x.withServices(ctx, m, x.entries[n])
}

// Head returns the actions of a package that have no path: those of some types, or with none all of them.
func (x *Index) Head(n int, types ...manifest.Type) (*manifest.Manifest, error) {
	m := &manifest.Manifest{}
	for line := range strings.Lines(x.records[x.slots[n]].head) {
		kind, _, _ := strings.Cut(line, " ")
		if types != nil && !slices.Contains(types, manifest.Type(kind)) {
			continue
		}
		a, err := manifest.ParseAction(strings.TrimSuffix(line, "\n"), diag.Position{})
		if err != nil {
			return nil, err
		}
		m.Actions = append(m.Actions, a)
	}
	return m, nil
}

// Query names the actions that [Index.Find] returns.
type Query struct {
	Paths []string
	// Holders are directories. For each, some action beneath it is returned, if there is any.
	Holders []string
}

// Find returns the actions that a query names, by the number of their package and in its order.
func (x *Index) Find(q Query) (map[int][]*manifest.Action, error) {
	wanted := map[string]bool{}
	candidates := map[int]bool{}
	for _, name := range q.Holders {
		beneath, err := x.firstBeneath(clean(name) + "/")
		if err != nil {
			return nil, err
		}
		q.Paths = append(slices.Clip(q.Paths), beneath...)
	}
	for _, name := range q.Paths {
		wanted[clean(name)] = true
		for _, n := range x.mayHave(clean(name)) {
			candidates[n] = true
		}
	}
	found := map[int][]*manifest.Action{}
	for n := range candidates {
		var err error
		found[n], err = x.actions(n, func(name []byte) bool { return wanted[string(name)] })
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// mayHave returns the packages that have a key, and now and then another.
func (x *Index) mayHave(key string) []int {
	var numbers []int
	for _, slot := range x.table.find(key) {
		if slot < len(x.numbers) && x.numbers[slot] >= 0 {
			numbers = append(numbers, x.numbers[slot])
		}
	}
	return numbers
}

// firstBeneath returns a path that starts with a prefix, or none.
func (x *Index) firstBeneath(prefix string) ([]string, error) {
	for _, n := range x.mayHave(prefix) {
		actions, err := x.actions(n, func(name []byte) bool { return bytes.HasPrefix(name, []byte(prefix)) })
		if err != nil {
			return nil, err
		}
		if len(actions) > 0 {
			return []string{actions[0].Key()}, nil
		}
	}
	return nil, nil
}

// actions parses those of a package whose clean paths pass a test.
func (x *Index) actions(n int, test func(path []byte) bool) ([]*manifest.Action, error) {
	body, err := x.records[x.slots[n]].unpack()
	if err != nil {
		return nil, err
	}
	var actions []*manifest.Action
	for line := range bytes.Lines(body) {
		name, text, _ := bytes.Cut(line[:len(line)-1], []byte(pathEnd))
		if !test(name) {
			continue
		}
		a, err := manifest.ParseAction(string(text), diag.Position{})
		if err != nil {
			return nil, err
		}
		actions = append(actions, a)
	}
	return actions, nil
}

func clean(name string) string { return strings.TrimLeft(path.Clean(name), "/") }
