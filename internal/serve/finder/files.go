package finder

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

// IndexName is the one of [Files] that a browser asks for first.
const IndexName = "index.json"

// A shard ends where the hash of a key says so, and not after a fixed count. A new package then changes
// only the shards that it falls into, and an export need not write the others again.
const (
	minShard     = 500 // paths
	averageShard = 2000
	maxShard     = 8000
)

// File is a part of the index.
type File struct {
	Name string
	Data []byte
}

type index struct {
	Packages [][5]string `json:"packages"` // publisher, name, version, summary and state
	Shards   [][2]string `json:"shards"`   // the first key and the file name, in the order of the keys
}

// shard has the paths of a range of keys, by PUBLISHER/NAME.
type shard map[string][]string

type keyedPath struct{ key, path, owner string }

// Files returns the index from which a browser answers queries, with [IndexName] last. That file lists
// the packages and the shards. A shard is named by its content, so a browser cannot mix those of two exports.
func Files(packages []Package) ([]File, error) {
	contents := index{Packages: [][5]string{}, Shards: [][2]string{}}
	for _, p := range packages {
		contents.Packages = append(contents.Packages, [5]string{p.Publisher, p.Name, p.Version, p.Summary, p.State})
	}
	var files []File
	for paths := sortedPaths(packages); len(paths) > 0; {
		length := shardLength(paths)
		file, err := shardFile(paths[:length])
		if err != nil {
			return nil, err
		}
		files = append(files, file)
		contents.Shards = append(contents.Shards, [2]string{paths[0].key, file.Name})
		paths = paths[length:]
	}
	data, err := json.Marshal(contents)
	return append(files, File{IndexName, data}), err
}

func sortedPaths(packages []Package) []keyedPath {
	var paths []keyedPath
	for _, p := range packages {
		owner := p.Publisher + "/" + p.Name
		for _, path := range p.Paths {
			paths = append(paths, keyedPath{keyOf(path), path, owner})
		}
	}
	slices.SortFunc(paths, func(a, b keyedPath) int {
		if a.key != b.key {
			return strings.Compare(a.key, b.key)
		}
		return cmp.Or(strings.Compare(a.owner, b.owner), strings.Compare(a.path, b.path))
	})
	return paths
}

// keyOf returns libz.so/lib/usr/ for usr/lib/libz.so. The paths that end alike, and the file names that
// begin alike, are then neighbours.
func keyOf(path string) string {
	names := strings.Split(strings.ToLower(path), "/")
	slices.Reverse(names)
	return strings.Join(names, "/") + "/"
}

func shardLength(paths []keyedPath) int {
	limit := min(len(paths), maxShard)
	for length := minShard; length < limit; length++ {
		if crc32.ChecksumIEEE([]byte(paths[length].key))%(averageShard-minShard) == 0 {
			return length
		}
	}
	return limit
}

func shardFile(paths []keyedPath) (File, error) {
	byOwner := shard{}
	for _, p := range paths {
		byOwner[p.owner] = append(byOwner[p.owner], p.path)
	}
	data, err := json.Marshal(byOwner)
	sum := sha256.Sum256(data)
	return File{fmt.Sprintf("%x.json", sum[:8]), data}, err
}
