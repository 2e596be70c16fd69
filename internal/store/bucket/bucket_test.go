package bucket

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/internal/store/s3"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/internal/testing/s3test"
	"pkgbuild/repo"
)

var must = repotest.Must

func openStore(t testing.TB, server *s3test.Server) *s3.Store {
	t.Helper()
	store, err := s3.Open(repotest.Location(t, server.URL("r")), server.Getenv)
	must(t, err)
	t.Cleanup(store.Close)
	return store
}

// open returns a new client, as another process would have.
func open(t testing.TB, server *s3test.Server) *Bucket {
	t.Helper()
	b, err := OpenOrCreate(t.Context(), openStore(t, server), "example")
	must(t, err)
	return b
}

func publish(t testing.TB, b *Bucket, packages ...repotest.Package) {
	t.Helper()
	must(t, repotest.Publish(t.Context(), b, repo.TransactionOptions{}, packages...))
}

// seenByPkg lists the packages of "example" from the objects that pkg reads, and checks their manifests.
func seenByPkg(t testing.TB, b *Bucket) (names []string, _ error) {
	t.Helper()
	read := func(key string) ([]byte, error) {
		data, _, err := b.store.Read(t.Context(), key, catalog.MaxFileSize)
		return data, err
	}
	c, err := catalog.Read(func(name string) ([]byte, error) { return read(protocol.CatalogDir("example") + name) })
	if err != nil {
		return nil, err
	}
	entries, err := c.Entries()
	for _, e := range entries {
		if text, err := read(protocol.Manifest(e.FMRI)); err != nil || catalog.HashManifest(text) != e.ManifestHash {
			return nil, errors.Join(err, errors.New("the manifest is not the listed one"))
		}
		names = append(names, e.FMRI.String())
	}
	return names, errors.Join(err, c.CheckLogs())
}

// holds checks that both a new client and pkg see exactly these packages.
func holds(t testing.TB, server *s3test.Server, packages ...repotest.Package) {
	t.Helper()
	b := open(t, server)
	repotest.Holds(t, b, packages...)
	if got, err := seenByPkg(t, b); err != nil || !slices.Equal(got, repotest.Names(packages...)) {
		t.Errorf("pkg sees %v, %v; want %v", got, err, repotest.Names(packages...))
	}
	if keys, err := b.Outdated(t.Context()); err != nil || keys != nil {
		t.Errorf("outdated: %v, %v", keys, err)
	}
}

func keysUnder(t testing.TB, b *Bucket, prefix string) (keys []string) {
	t.Helper()
	for object, err := range b.store.List(t.Context(), prefix) {
		must(t, err)
		keys = append(keys, object.Key)
	}
	return keys
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an error with %q", err, text)
	}
}

func TestSourceContract(t *testing.T) {
	t.Parallel()
	repotest.Contract(t, func(t *testing.T, packages []repotest.Package) repo.Source {
		server := s3test.New(t)
		publish(t, open(t, server), packages...)
		return open(t, server)
	})
}

func TestTargetContract(t *testing.T) {
	t.Parallel()
	repotest.TargetContract(t, func(t *testing.T) repo.Target { return open(t, s3test.New(t)) })
}

func TestOpenNeedsARepository(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	if _, err := Open(t.Context(), openStore(t, server)); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
	must(t, open(t, server).Create(t.Context()))
	_, err := Open(t.Context(), openStore(t, server))
	must(t, err)
	wantError(t, open(t, server).Create(t.Context()), "already holds")
}

func TestRefreshListsOnlyWhatWasCommitted(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server)
	p := repotest.New(t, "a@1", "file path=a")
	half := repotest.New(t, "half@1")
	must(t, repotest.Publish(t.Context(), b, repo.TransactionOptions{NoCatalog: true}, p))
	_, err := b.store.Put(t.Context(), s3.Upload{Key: protocol.Manifest(half.FMRI)}, half.Manifest.Bytes())
	must(t, err)
	holds(t, server)
	_, err = b.Refresh(t.Context(), "example")
	must(t, err)
	holds(t, server, p)
	_, err = b.Rebuild(t.Context(), "example")
	must(t, err)
	holds(t, server, p)
}

func TestDamagedStateIsCuredAsTheHintSays(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b, packages := open(t, server), repotest.Samples(t)
	publish(t, b, packages[:2]...)
	_, err := b.store.Put(t.Context(), s3.Upload{Key: stateKey, Replaces: b.latest.Load().etag}, []byte("rubbish"))
	must(t, err)
	_, err = Open(t.Context(), openStore(t, server))
	wantError(t, err, "is damaged")
	must(t, b.store.Delete(t.Context(), stateKey))
	publish(t, open(t, server), packages[2:]...)
	holds(t, server, packages...)
}

func TestRebuiltPackageCostsFewRequests(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	var files []string
	for i := range 200 {
		files = append(files, fmt.Sprint("file path=f", i))
	}
	first := repotest.New(t, "a@1", files...)
	second := repotest.New(t, "a@2", append(files, "file path=new")...)
	publish(t, open(t, server), first)
	if got := server.Traffic(); got.Requests > len(files)+50 {
		t.Errorf("a first publication took %d requests", got.Requests)
	}
	changed := second
	changed.Payloads = map[repo.Digest][]byte{repotest.DigestOf("new"): second.Payloads[repotest.DigestOf("new")]}
	publish(t, open(t, server), changed)
	if got := server.Traffic(); got.Requests > 50 {
		t.Errorf("one new file took %d requests", got.Requests)
	}
	holds(t, server, first, second)
}

func TestStoreThatIgnoresConditionsIsNotWrittenTo(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	server.SetHook(func(w http.ResponseWriter, r *http.Request, _ string, store http.Handler) {
		if r.Method != http.MethodPut {
			store.ServeHTTP(w, r)
		}
	})
	_, err := open(t, server).Begin(t.Context(), repo.TransactionOptions{})
	wantError(t, err, "ignores conditional writes")
}

func TestStoreThatTakesKeysWithASlashForFolders(t *testing.T) {
	t.Parallel()
	for status, code := range map[int]string{http.StatusConflict: "DirectoryObjectContainsData", http.StatusPreconditionFailed: "PreconditionFailed"} {
		server, p := s3test.New(t), repotest.New(t, "a@1")
		server.SetHook(func(w http.ResponseWriter, r *http.Request, key string, store http.Handler) {
			switch {
			case !strings.HasSuffix(key, "/0/"):
				store.ServeHTTP(w, r)
			case r.Method == http.MethodPut:
				s3test.Fail(w, status, code)
			default:
				w.Header().Set("Content-Length", "0")
				w.Header().Set("ETag", `"folder"`)
				w.Header().Set("Last-Modified", time.Now().UTC().Format(http.TimeFormat))
			}
		})
		publish(t, open(t, server), p)
		repotest.Holds(t, open(t, server), p)
	}
}

func TestLongLogsAreDropped(t *testing.T) {
	s := &state{Files: map[string]file{}}
	attrs := &catalog.Attrs{Updates: map[string]catalog.FileInfo{}}
	for name, size := range map[string]int{
		"update.20200101T00Z.C": 1, "update.20200101T01Z.C": minLogBytes, "update.20200101T01Z.fr": 1,
		"update.20200101T02Z.C": 1, "update.20200101T03Z.C": 1,
	} {
		s.Files[name], attrs.Updates[name] = file{Size: size}, catalog.FileInfo{}
	}
	s.dropLongLogs("", attrs)
	if got, want := attrs.Names(), []string{"update.20200101T02Z.C", "update.20200101T03Z.C"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzParseState(f *testing.F) {
	s := &state{Format: stateFormat, Files: map[string]file{}, Unlisted: []string{"pkg://example/a@1:20200101T000000Z"}}
	must(f, s.setCatalog("example", catalog.New(time.Unix(0, 0))))
	header, _ := json.Marshal(s)
	f.Add(s.encode(), header)
	f.Fuzz(func(t *testing.T, data, header []byte) {
		packed := newFile(header).frame // so that changes reach the JSON behind the checksum
		for _, input := range [][]byte{data, slices.Concat(fmt.Appendf(nil, "%d\n", len(packed)), packed, data)} {
			if s, err := parseState(input); err == nil {
				_, _ = s.list()
				_, _ = s.documents()
				if _, err := parseState(s.encode()); err != nil {
					t.Errorf("a state does not survive being stored: %v", err)
				}
			}
		}
	})
}

func TestOlderVersionDoesNotVouchForOtherGzipBytes(t *testing.T) {
	server := s3test.New(t)
	b := open(t, server)
	first := repotest.New(t, "a@1", "file path=a")
	publish(t, b, first)
	second := repotest.Recompressed(t, repotest.New(t, "a@2", "file path=a"))
	clear(second.Payloads) // so that only its manifest speaks of the payload
	if err := repotest.Publish(t.Context(), b, repo.TransactionOptions{}, second); !errors.Is(err, repo.ErrConflict) {
		t.Errorf("got %v, want ErrConflict", err)
	}
	holds(t, server, first)
}
