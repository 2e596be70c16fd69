package bundle

import (
	"context"
)

// Listings are the results of walks that the caller has made, and knows to be up to date. The zero value has none.
type Listings struct {
	Ignored Ignored            // what they left out
	Trees   map[string][]Entry // by root
}

// Walk is [Ignored.Walk], unless that very walk has been made.
func (l Listings) Walk(ctx context.Context, root string, ignored Ignored) ([]Entry, error) {
	if entries, ok := l.Trees[root]; ok && l.Ignored.equal(ignored) {
		return entries, nil
	}
	entries, _, err := ignored.Walk(ctx, root)
	return entries, err
}
