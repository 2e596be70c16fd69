package pages

import (
	"sync"

	"pkgbuild/manifest"
	"pkgbuild/repo"
)

// memo remembers a value for each manifest. It does not remember a failure, which may have been that of
// one request.
type memo[V any] struct {
	values sync.Map // of memoKey to V
}

// memoKey has the hash, because signing changes a manifest and leaves its FMRI.
type memoKey struct {
	fmri manifest.FMRI
	hash string
}

func (m *memo[V]) get(e repo.Entry, compute func() (V, error)) (V, error) {
	key := memoKey{e.FMRI, e.ManifestHash}
	if value, ok := m.values.Load(key); ok {
		return value.(V), nil
	}
	value, err := compute()
	if err == nil {
		m.values.Store(key, value)
	}
	return value, err
}

// only returns a memo with the values of these entries.
func (m *memo[V]) only(entries []repo.Entry) *memo[V] {
	kept := &memo[V]{}
	for _, e := range entries {
		key := memoKey{e.FMRI, e.ManifestHash}
		if value, ok := m.values.Load(key); ok && e.ManifestHash != "" {
			kept.values.Store(key, value)
		}
	}
	return kept
}
