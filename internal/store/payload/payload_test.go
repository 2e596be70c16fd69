package payload

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/sha1"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"pkgbuild/internal/testing/elftest"
	"pkgbuild/internal/testing/repotest"
	"pkgbuild/repo"
)

func text(size int) []byte {
	r := rand.New(rand.NewPCG(uint64(size), 0))
	var b []byte
	for len(b) < size {
		b = fmt.Appendf(b, "word%d ", r.IntN(5000))
	}
	return b[:size]
}

func memoryFile(content []byte) *File {
	return &File{Name: "f", Data: bytes.NewReader(content), Stamp: Stamp{Size: int64(len(content))}}
}

func ingestOne(t testing.TB, content []byte) *Content {
	t.Helper()
	item := &Item{File: memoryFile(content)}
	repotest.Must(t, Ingest(t.Context(), []*Item{item}, Options{}))
	return item.Content
}

func TestOneMemberWithTheClassicHeader(t *testing.T) {
	for _, size := range []int{0, 1, blockSize, blockSize + 1, 2 * blockSize, 3*blockSize + 17} {
		content := text(size)
		stored := Compress(content)
		input := bufio.NewReader(bytes.NewReader(stored))
		r, err := gzip.NewReader(input)
		repotest.Must(t, err)
		r.Multistream(false)
		got, err := io.ReadAll(r)
		if _, end := input.ReadByte(); err != nil || end == nil || !bytes.Equal(got, content) || !bytes.HasPrefix(stored, []byte(gzipHeader)) {
			t.Errorf("size %d: read %d bytes, %v", size, len(got), err)
		}
	}
}

func TestStoredBytesDependOnlyOnContent(t *testing.T) {
	for _, jobs := range []int{1, 7} {
		txn, err := repotest.Repository(t).Begin(t.Context(), repo.TransactionOptions{})
		repotest.Must(t, err)
		defer txn.Abort()
		var items []*Item
		store := NewStore(txn, "p")
		sizes := []int{0, 100, 100, 70_000, blockSize, 3*blockSize + 5, 3*blockSize + 5}
		for _, size := range sizes {
			items = append(items, &Item{File: memoryFile(text(size)), Stores: []*Store{store}})
		}
		repotest.Must(t, Ingest(t.Context(), items, Options{Jobs: jobs}))
		for i, item := range items {
			content := text(sizes[i])
			got, err := txn.Stored(t.Context(), "p", repotest.DigestOf(string(content)))
			if want := repotest.StoredOf(Compress(content)); err != nil || got != want || store.known[item.Content.Digest].stored != want {
				t.Errorf("%d jobs, size %d: got %v, %v", jobs, sizes[i], got, err)
			}
		}
	}
}

// sectionHash works out elfhash the slow way, with the standard library.
func sectionHash(t *testing.T, content []byte) string {
	f, err := elf.NewFile(bytes.NewReader(content))
	if err != nil {
		t.Skip("not ELF:", err)
	}
	h := sha1.New()
	for _, s := range f.Sections[1:] {
		switch {
		case slices.Contains(unhashedSections, s.Name):
		case s.Type == elf.SHT_NOBITS:
			h.Write(binary.BigEndian.AppendUint64(nil, s.Size))
		default:
			h.Write(content[s.Offset:][:s.FileSize])
		}
	}
	return fmt.Sprintf("%x", h.Sum(nil))
}

func TestELFHashes(t *testing.T) {
	self, err := os.ReadFile(os.Args[0]) // many blocks, with sections out of order
	repotest.Must(t, err)
	for name, content := range map[string][]byte{
		"sparc 32": elftest.File{Machine: elf.EM_SPARC, Sections: map[string]string{".comment": "x", ".text": "y"}}.Bytes(),
		"i386 64":  elftest.File{Sections: map[string]string{".text": string(text(2 * blockSize))}}.Bytes(),
		"self":     self,
	} {
		t.Run(name, func(t *testing.T) {
			want := sectionHash(t, content)
			got := ingestOne(t, content).ELF
			if got == nil || got.SHA1 != want || name != "self" && got.Arch+" "+got.Bits != name {
				t.Errorf("got %+v, want %s", got, want)
			}
		})
	}
}

func TestFalseELFIsPlainData(t *testing.T) {
	whole := elftest.Program("libc.so")
	for _, content := range [][]byte{whole[:4], whole[:60], whole[:len(whole)-1], []byte(elf.ELFMAG + strings.Repeat("text", 40))} {
		if c := ingestOne(t, content); c.ELF != nil || c.BadELF == "" || c.Digest != repotest.DigestOf(string(content)) {
			t.Errorf("%d bytes: got %+v", len(content), c)
		}
	}
}

func FuzzELF(f *testing.F) {
	f.Add(elftest.Program("libc.so"))
	f.Add(elftest.File{Machine: elf.EM_SPARC}.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		c := ingestOne(t, content)
		if looksLike := bytes.HasPrefix(content, []byte(elf.ELFMAG)); looksLike != (c.ELF != nil || c.BadELF != "") {
			t.Errorf("got %+v", c)
		}
	})
}

func TestEveryLevelReadsBack(t *testing.T) {
	random := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random)
	for _, content := range [][]byte{nil, slices.Concat(text(blockSize-50_000), random, make([]byte, 100_000))} {
		var sizes []int
		for _, level := range []Level{Fast, Default, Best} {
			var out bytes.Buffer
			_, err := newPipeline(level, 2).stream(t.Context(), bytes.NewReader(content), int64(len(content)), &out)
			repotest.Must(t, err)
			sizes = append(sizes, -out.Len())
			if got := inflate(t, out.Bytes()); !bytes.Equal(got, content) {
				t.Errorf("level %d: read %d bytes", level, len(got))
			}
		}
		if !slices.IsSorted(sizes) {
			t.Errorf("a higher level is larger: %d", sizes)
		}
	}
}
