package outline

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"

	"pkgbuild/internal/base/atomicfile"
	"pkgbuild/internal/base/location"
)

// contents is an index as the cache has it. Its file is a checksum, the table, and then the three parts of
// each record. Each of those but the checksum has its length in front.
type contents struct {
	records []record
	table   table
}

// fileOf returns where the index of a store is kept. The name only keeps stores apart; what is in the file is known by its hash.
func fileOf(cacheDir string, loc location.Location) string {
	name := loc.String()
	if path, err := loc.Path(); err == nil {
		name = atomicfile.RealPath(path)
	}
	sum := sha256.Sum256([]byte(cacheFormat + " " + name))
	return filepath.Join(cacheDir, cacheFolder, fmt.Sprintf("%x.index", sum[:16]))
}

// load takes a file that is absent or damaged for an empty one.
func load(name string) *contents {
	data, _ := os.ReadFile(name)
	if len(data) < crc32.Size || binary.LittleEndian.Uint32(data) != crc32.ChecksumIEEE(data[crc32.Size:]) {
		return &contents{}
	}
	var parts [][]byte
	for rest := data[crc32.Size:]; len(rest) > 0; {
		length, n := binary.Uvarint(rest)
		if n <= 0 || length > uint64(len(rest)-n) {
			return &contents{}
		}
		parts = append(parts, rest[n:][:length])
		rest = rest[n:][length:]
	}
	if len(parts)%3 != 1 {
		return &contents{}
	}
	c := &contents{table: parts[0]}
	for i := 1; i < len(parts); i += 3 {
		c.records = append(c.records, record{id: string(parts[i]), head: string(parts[i+1]), body: parts[i+2]})
	}
	return c
}

// save does not sync, since a file that a crash has damaged is only made again.
func (c *contents) save(name string) {
	size := crc32.Size + binary.MaxVarintLen64 + len(c.table)
	for _, r := range c.records {
		size += 3*binary.MaxVarintLen64 + len(r.id) + len(r.head) + len(r.body)
	}
	data := appendPart(make([]byte, crc32.Size, size), c.table)
	for _, r := range c.records {
		data = appendPart(data, r.id)
		data = appendPart(data, r.head)
		data = appendPart(data, r.body)
	}
	binary.LittleEndian.PutUint32(data, crc32.ChecksumIEEE(data[crc32.Size:]))
	_ = atomicfile.WriteUnsynced(name, data) // it only saves time
}

func appendPart[T ~string | ~[]byte](data []byte, part T) []byte {
	return append(binary.AppendUvarint(data, uint64(len(part))), part...)
}
