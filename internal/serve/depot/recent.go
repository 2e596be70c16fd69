package depot

import (
	"sync"
	"time"
)

// When a fleet updates, many clients want the same small payload in the same instant, and opening
// the file is a third of the work. These bound what is kept to spare that, and how stale it can be.
const (
	recentFor = 20 * time.Millisecond
	maxRecent = 256
)

// smallPayload is a stored file of at most maxGathered bytes.
type smallPayload struct {
	data     []byte
	modified time.Time
}

type payloadKey struct{ publisher, hash string }

// recentPayloads forgets everything every recentFor.
type recentPayloads struct {
	mu       sync.Mutex
	since    time.Time
	payloads map[payloadKey]smallPayload
}

func (r *recentPayloads) get(key payloadKey) (smallPayload, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) > recentFor {
		r.since = time.Now()
		r.payloads = map[payloadKey]smallPayload{}
	}
	p, ok := r.payloads[key]
	return p, ok
}

// put follows a get that missed.
func (r *recentPayloads) put(key payloadKey, p smallPayload) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.payloads) < maxRecent {
		r.payloads[key] = p
	}
}
