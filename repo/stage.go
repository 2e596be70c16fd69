package repo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"pkgbuild/internal/base/scratch"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/format/payloadfile"
	"pkgbuild/internal/format/staging"
)

// errNotStored is made once, since a cold build gets it for every file.
var errNotStored = absent("the payload is not stored")

// stage holds what a transaction adds to one publisher, in a folder laid out as the publisher's.
type stage struct {
	target store
	store  store
	work   *workspace
	chmod  bool // the umask would make files unreadable to others

	shards [256]shard

	mu       sync.Mutex
	packages staging.Packages

	// The commit sets these.
	sorted     []*staging.Package
	catalogDir string // the publisher's next catalog
}

// shard holds the payloads of one folder under file/: those whose digests start with the same two digits.
type shard struct {
	mu       sync.Mutex
	payloads map[Digest]*payload
	made     bool // the stage has this folder
	probed   bool // inTarget is known
	inTarget bool // the target had this folder when it was probed
}

// record returns the record of a payload, which it adds if there is none.
func (sh *shard) record(d Digest) *payload {
	if sh.payloads == nil {
		sh.payloads = map[Digest]*payload{}
	}
	if sh.payloads[d] == nil {
		sh.payloads[d] = new(payload)
	}
	return sh.payloads[d]
}

// payload is the record of a payload that the transaction wrote, asked about or uses.
type payload struct {
	mu     sync.Mutex  // held while it is written or hashed
	staged bool        // the stage has its file
	size   int64       // of that file
	stored Stored      // zero until it is asked for
	found  fs.FileInfo // the file that stored describes
	used   bool        // a manifest names it
}

func newStage(target store, work *workspace) (*stage, error) {
	s := &stage{
		target:   target,
		store:    store{publisher: target.publisher, dir: work.newPath()},
		work:     work,
		packages: staging.Packages{},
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

func (s *stage) shard(d Digest) *shard {
	n, _ := strconv.ParseUint(string(d[:2]), 16, 8)
	return &s.shards[n]
}

// recordForReading returns nil if neither the stage nor the target can have the payload.
func (s *stage) recordForReading(d Digest) *payload {
	sh := s.shard(d)
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if sh.payloads[d] == nil && !s.targetMayHave(d) {
		return nil
	}
	return sh.record(d)
}

// recordForWriting also makes the payload's folder in the stage.
func (s *stage) recordForWriting(d Digest) (*payload, error) {
	sh := s.shard(d)
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if !sh.made {
		if err := s.makeDirs(layout.Payload(d)); err != nil {
			return nil, err
		}
		sh.made = true
	}
	return sh.record(d), nil
}

// targetMayHave reports whether the target has the payload's folder. It looks once for each shard, which
// spares a first build a system call for each file. The caller has the shard to itself.
func (s *stage) targetMayHave(d Digest) bool {
	sh := s.shard(d)
	if !sh.probed {
		name := filepath.Dir(layout.Payload(d))
		sh.probed = true
		sh.inTarget = exists(s.target.path(name)) || s.target.shared != "" && exists(filepath.Join(s.target.shared, name))
	}
	return sh.inTarget
}

// makeDirs makes the two folders above a payload or a manifest.
func (s *stage) makeDirs(name string) error {
	dir := filepath.Dir(s.store.path(name))
	s.work.dirty.add(dir, filepath.Dir(dir))
	if err := makeDir(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeDir(filepath.Dir(dir)); err != nil {
		return err
	}
	return makeDir(dir)
}

func (s *stage) stored(ctx context.Context, d Digest) (Stored, error) {
	if _, err := ParseDigest(string(d)); err != nil {
		return Stored{}, err
	}
	p := s.recordForReading(d)
	if p == nil {
		return Stored{}, errNotStored
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stored != (Stored{}) {
		return p.stored, nil
	}
	var err error
	if p.staged {
		p.stored, p.found, err = s.store.hashPayload(d, payloadfile.Sum)
		return p.stored, err
	}
	key := staging.Key{Publisher: s.target.publisher, Digest: string(d)}
	p.stored, p.found, err = s.target.hashPayload(d, func(gzipped io.Reader) (payloadfile.Sums, error) { return key.SumStored(ctx, gzipped) })
	return p.stored, err
}

// hashPayload describes a gzip file, and says which file it read.
func (s store) hashPayload(d Digest, sum func(io.Reader) (payloadfile.Sums, error)) (Stored, fs.FileInfo, error) {
	file, err := s.openPayload(d)
	if err != nil {
		return Stored{}, nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Stored{}, nil, err
	}
	sums, err := sum(io.LimitReader(file, info.Size()))
	if err != nil {
		return Stored{}, nil, err
	}
	return Stored(sums), info, nil
}

func (s *stage) putPayload(d Digest, gzipped io.Reader, size int64) error {
	if _, err := ParseDigest(string(d)); err != nil {
		return err
	}
	p, err := s.recordForWriting(d)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.staged || p.found != nil {
		return nil
	}
	path := s.store.path(layout.Payload(d))
	file, err := openRaw(path, unix.O_WRONLY|unix.O_CREAT|unix.O_TRUNC)
	if err != nil {
		return err
	}
	err = s.fill(file, gzipped, size)
	if err := errors.Join(err, file.Close()); err != nil {
		_ = os.Remove(path)
		return fmt.Errorf("store payload %s: %w", d, err)
	}
	s.work.dirty.add(path)
	p.staged = true
	p.size = size
	return nil
}

func (s *stage) fill(file *os.File, gzipped io.Reader, size int64) error {
	if err := scratch.CopyExactly(file, gzipped, size); err != nil {
		return err
	}
	if s.chmod {
		return file.Chmod(fileMode)
	}
	return nil
}

func (s *stage) putManifest(p *staging.Package, text []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if has, err := s.packages.Has(p); has || err != nil {
		return err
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
	return nil
}
