package parallel

import "sync"

// Once computes a value at most once for each key. The zero value is ready for use.
type Once[K comparable, V any] struct {
	mu      sync.Mutex
	results map[K]*result[V]
}

type result[V any] struct {
	once  sync.Once
	value V
	err   error
}

// Do returns what the first call with this key computed, waiting for it if need be.
func (o *Once[K, V]) Do(key K, compute func() (V, error)) (V, error) {
	o.mu.Lock()
	r := o.results[key]
	if r == nil {
		r = new(result[V])
		if o.results == nil {
			o.results = map[K]*result[V]{}
		}
		o.results[key] = r
	}
	o.mu.Unlock()
	r.once.Do(func() { r.value, r.err = compute() })
	return r.value, r.err
}
