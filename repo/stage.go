package repo

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"pkgbuild/diag"
	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/manifest"
)

// errNotStored is made once, since a cold build gets it for every file.
var errNotStored = absent("the payload is not stored")

// stage holds what a transaction adds to one publisher, in a folder laid out as the publisher's.
type stage struct {
	target store
	store  store
	work   *workspace
	chmod  bool // the umask would make files unreadable to others

	buckets [256]bucket

	mu       sync.Mutex
	packages map[manifest.FMRI]catalog.Package
	needs    []need
}

// bucket holds the payloads whose digests start with the same two digits.
type bucket struct {
	mu       sync.Mutex
	payloads map[Digest]*payload
	made     bool // the stage has its folder
	probed   bool
	inTarget bool // the target had its folder when first asked
}

// payload is a payload that the transaction wrote, or found in the target.
type payload struct {
	mu     sync.Mutex // held while it is written or hashed
	staged bool
	size   int64
	stored Stored      // zero until it is asked for
	found  fs.FileInfo // the target's file that stored describes
	needed bool
}

// need is a manifest's use of a payload.
type need struct {
	digest Digest
	size   int64 // pkg.csize, or 0
}

func appendNeeds(needs []need, a *manifest.Action) ([]need, error) {
	for _, hash := range a.Payloads() {
		d, err := ParseDigest(hash)
		if err != nil {
			return nil, diag.Errorf(a.Origin.Position, "%v", err)
		}
		n := need{digest: d}
		if hash == a.Payload {
			n.size, _ = strconv.ParseInt(a.Get("pkg.csize"), 10, 64)
		}
		needs = append(needs, n)
	}
	return needs, nil
}

func newStage(target store, work *workspace) (*stage, error) {
	s := &stage{
		target: target, store: store{publisher: target.publisher, dir: work.fresh()},
		work: work, packages: map[manifest.FMRI]catalog.Package{},
	}
	if err := os.Mkdir(s.store.dir, dirMode); err != nil {
		return nil, err
	}
	info, err := os.Stat(s.store.dir)
	if err != nil {
		return nil, err
	}
	s.chmod = info.Mode()&fileMode != fileMode
	return s, ensureMode(s.store.dir, dirMode)
}

func (s *stage) bucket(d Digest) *bucket {
	n, _ := strconv.ParseUint(string(d[:2]), 16, 8)
	return &s.buckets[n]
}

// lookUp returns the record of a payload, locked. Unless create is set it returns nil if neither the
// stage nor the target can have the payload, which costs no system call.
func (s *stage) lookUp(d Digest, create bool) (*payload, error) {
	if _, err := ParseDigest(string(d)); err != nil {
		return nil, err
	}
	b := s.bucket(d)
	b.mu.Lock()
	p := b.payloads[d]
	if p == nil && (create || s.targetHasBucket(d)) {
		p = new(payload)
		if b.payloads == nil {
			b.payloads = map[Digest]*payload{}
		}
		b.payloads[d] = p
	}
	var err error
	if create && !b.made {
		err = s.makeDirs(layout.Payload(d))
		b.made = err == nil
	}
	b.mu.Unlock()
	if p == nil || err != nil {
		return nil, err
	}
	p.mu.Lock()
	return p, nil
}

func (s *stage) targetHasBucket(d Digest) bool {
	b := s.bucket(d)
	if !b.probed {
		name := filepath.Dir(layout.Payload(d))
		b.probed = true
		b.inTarget = exists(s.target.path(name)) || s.target.shared != "" && exists(filepath.Join(s.target.shared, name))
	}
	return b.inTarget
}

// makeDirs makes the two folders above a payload or a manifest.
func (s *stage) makeDirs(name string) error {
	dir := filepath.Dir(s.store.path(name))
	s.work.dirty.add(dir, filepath.Dir(dir))
	if err := makeDir(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return errors.Join(makeDir(filepath.Dir(dir)), makeDir(dir))
}

func (s *stage) stored(d Digest) (Stored, error) {
	p, err := s.lookUp(d, false)
	if p == nil {
		if err == nil {
			err = errNotStored
		}
		return Stored{}, err
	}
	defer p.mu.Unlock()
	if p.stored == (Stored{}) {
		from := s.target
		if p.staged {
			from = s.store
		}
		p.stored, p.found, err = from.hashPayload(d)
	}
	return p.stored, err
}

func (s store) hashPayload(d Digest) (Stored, fs.FileInfo, error) {
	file, err := s.openPayload(d)
	if err != nil {
		return Stored{}, nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Stored{}, nil, err
	}
	h := NewStoredHasher()
	if _, err := scratch.Copy(h, io.LimitReader(file, info.Size())); err != nil {
		return Stored{}, nil, err
	}
	return h.Stored(), info, nil
}

func (s *stage) putPayload(d Digest, gzipped io.Reader, size int64) error {
	p, err := s.lookUp(d, true)
	if err != nil {
		return err
	}
	defer p.mu.Unlock()
	if p.staged || p.found != nil {
		return nil
	}
	path := s.store.path(layout.Payload(d))
	file, err := openRaw(path, unix.O_WRONLY|unix.O_CREAT|unix.O_TRUNC)
	if err != nil {
		return err
	}
	n, err := scratch.Copy(file, gzipped)
	if err == nil && n != size {
		err = fmt.Errorf("got %d bytes in place of %d", n, size)
	}
	if err == nil && s.chmod {
		err = file.Chmod(fileMode)
	}
	err = errors.Join(err, file.Close())
	if err != nil {
		_ = os.Remove(path)
		return fmt.Errorf("store payload %s: %w", d, err)
	}
	s.work.dirty.add(path)
	p.staged, p.size = true, size
	return nil
}

func (s *stage) putManifest(p catalog.Package, text []byte, needs []need) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if earlier, ok := s.packages[p.FMRI]; ok {
		if earlier.ManifestHash == p.ManifestHash {
			return nil
		}
		return fmt.Errorf("the transaction has two manifests for %s", p.FMRI)
	}
	name := layout.Manifest(p.FMRI)
	if err := s.makeDirs(name); err != nil {
		return err
	}
	if err := writeFile(s.store.path(name), text); err != nil {
		_ = os.Remove(s.store.path(name))
		return fmt.Errorf("store %s: %w", p.FMRI, err)
	}
	s.work.dirty.add(s.store.path(name))
	s.packages[p.FMRI] = p
	s.needs = append(s.needs, needs...)
	return nil
}
