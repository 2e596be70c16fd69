package bucket

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/layout"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
)

const (
	stateKey     = "_pkgbuild/state" // no publisher's name has an underscore
	probeKey     = "_pkgbuild/probe"
	stateFormat  = 1
	maxStateSize = 1 << 30
	// recentCommits is how many commits may pass before a writer whose answer was lost looks for its own.
	recentCommits = 128
)

// state is the whole repository but for its manifests and payloads. It is stored as zstd frames:
// first one of JSON, preceded by its length and a newline, then one for each of Files. Once shared
// it is read only.
type state struct {
	Format     int             `json:"format"`
	Commits    []string        `json:"commits"` // random names, newest last
	Default    string          `json:"default"`
	Publishers []string        `json:"publishers"`         // sorted
	P5I        json.RawMessage `json:"p5i,omitempty"`      // what an export said of the publishers
	Unlisted   []string        `json:"unlisted,omitempty"` // FMRIs that were committed without the catalog
	// Epoch grows whenever an object may be deleted or replaced, after which a writer looks again
	// at those that it relies on.
	Epoch  int64   `json:"epoch"`
	Sweeps []sweep `json:"sweeps,omitempty"`
	// Files has, by key, the catalog files and the manifests that are still to replace stored ones.
	Files map[string]file `json:"files"`

	etag string // "" if it is not stored yet
}

// file is one of a state's Files. It stays compressed until it is needed, and a commit needs few of them.
type file struct {
	Hash   string `json:"sha1"`
	Size   int    `json:"size"`
	Packed int    `json:"packed"`
	frame  []byte
}

var (
	encoder = sync.OnceValue(func() *zstd.Encoder {
		e, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true)) // fails only for bad options
		return e
	})
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(catalog.MaxFileSize))
		return d
	})
)

func newFile(data []byte) file {
	frame := encoder().EncodeAll(data, nil)
	return file{Hash: catalog.HashManifest(data), Size: len(data), Packed: len(frame), frame: frame}
}

func (f file) data() ([]byte, error) {
	data, err := decoder().DecodeAll(f.frame, nil)
	if err != nil || len(data) != f.Size {
		return nil, fmt.Errorf("%s %w: a file in it cannot be unpacked", stateKey, catalog.ErrDamaged)
	}
	return data, nil
}

func (s *state) clone() *state {
	next := *s
	next.Commits = slices.Clone(s.Commits)
	next.Publishers = slices.Clone(s.Publishers)
	next.Unlisted = slices.Clone(s.Unlisted)
	next.Sweeps = slices.Clone(s.Sweeps)
	next.Files = maps.Clone(s.Files)
	return &next
}

func (s *state) encode() []byte {
	header, _ := json.Marshal(s) // P5I was parsed before it came here
	header = encoder().EncodeAll(header, nil)
	out := append(fmt.Appendf(nil, "%d\n", len(header)), header...)
	for _, key := range slices.Sorted(maps.Keys(s.Files)) {
		out = append(out, s.Files[key].frame...)
	}
	return out
}

var errNewer = errors.New("was written by a newer pkgbuild")

func parseState(data []byte) (*state, error) {
	line, rest, _ := bytes.Cut(data, []byte("\n"))
	var length int
	err := json.Unmarshal(line, &length)
	if err != nil || length < 0 || length > len(rest) {
		return nil, errors.New("it does not start with the length of its header")
	}
	header, err := decoder().DecodeAll(rest[:length], nil)
	if err != nil {
		return nil, fmt.Errorf("its header: %w", err)
	}
	s := &state{}
	err = json.Unmarshal(header, s)
	if s.Format > stateFormat {
		return nil, errNewer
	}
	if err != nil || s.Format != stateFormat || s.Files == nil {
		return nil, errors.New("its header is not what pkgbuild writes")
	}
	rest = rest[length:]
	for _, key := range slices.Sorted(maps.Keys(s.Files)) {
		f := s.Files[key]
		if f.Packed < 0 || f.Packed > len(rest) {
			return nil, errors.New("it is cut short")
		}
		f.frame = rest[:f.Packed]
		rest = rest[f.Packed:]
		s.Files[key] = f
	}
	return s, s.checkNames()
}

// checkNames sees to it that a state makes a writer touch nothing outside the layout.
func (s *state) checkNames() error {
	for _, publisher := range s.Publishers {
		if err := manifest.CheckPublisher(publisher); err != nil {
			return err
		}
	}
	for key := range s.Files {
		publisher, _, _ := strings.Cut(key, "/")
		isCatalog := catalog.IsFileName(strings.TrimPrefix(key, protocol.CatalogDir(publisher)))
		if !slices.Contains(s.Publishers, publisher) || !isCatalog && !isManifest(key) {
			return fmt.Errorf("it holds a file named %.100q", key)
		}
	}
	for _, text := range s.Unlisted {
		if f, err := manifest.ParseFMRI(text); err != nil || layout.CheckFMRI(f) != nil {
			return fmt.Errorf("it names a package %.100q", text)
		}
	}
	return nil
}

func isManifest(key string) bool {
	_, ok := protocol.ParseManifest(key)
	return ok
}

// unlisted returns the packages of a publisher that await a refresh.
func (s *state) unlisted(publisher string) (packages []manifest.FMRI) {
	for _, text := range s.Unlisted {
		if f, _ := manifest.ParseFMRI(text); f.Publisher == publisher {
			packages = append(packages, f)
		}
	}
	return packages
}

func (s *state) removeUnlisted(packages []manifest.FMRI) {
	given := nameSet(packages)
	s.Unlisted = slices.DeleteFunc(s.Unlisted, func(text string) bool { return given[text] })
}

func (s *state) addUnlisted(packages []manifest.FMRI) {
	s.removeUnlisted(packages)
	s.Unlisted = append(s.Unlisted, slices.Sorted(maps.Keys(nameSet(packages)))...)
}

func nameSet(packages []manifest.FMRI) map[string]bool {
	names := map[string]bool{}
	for _, f := range packages {
		names[f.String()] = true
	}
	return names
}
