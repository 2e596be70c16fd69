// Package protocol holds the documents, names and headers of the depot protocol, which a server,
// a client and a static tree must agree on. It does no I/O.
package protocol

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Operation is the first part of a request, as in OPERATION/VERSION/ARGUMENT.
type Operation string

// The operations.
const (
	OpAbandon   Operation = "abandon"
	OpAdd       Operation = "add"
	OpAdmin     Operation = "admin"
	OpAppend    Operation = "append"
	OpCatalog   Operation = "catalog"
	OpClose     Operation = "close"
	OpFile      Operation = "file"
	OpIndex     Operation = "index"
	OpInfo      Operation = "info"
	OpManifest  Operation = "manifest"
	OpOpen      Operation = "open"
	OpP5I       Operation = "p5i"
	OpPublisher Operation = "publisher"
	OpSearch    Operation = "search"
	OpStatus    Operation = "status"
	OpVersions  Operation = "versions"

	// OpCloseAll is pkgbuild's own. It is a POST of transaction ids, one a line, whose packages
	// become visible together or not at all.
	OpCloseAll Operation = "pkgbuild-close"
)

// Versions is the answer to versions/0: the versions of each operation that a server offers.
type Versions map[Operation][]int

// ParseVersions reads the answer to versions/0.
func ParseVersions(text []byte) (Versions, error) {
	v := Versions{}
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line)
		if len(words) < 2 || words[0] == "pkg-server" {
			continue
		}
		for _, word := range words[1:] {
			if n, err := strconv.Atoi(word); err == nil {
				v[Operation(words[0])] = append(v[Operation(words[0])], n)
			}
		}
	}
	if v[OpCatalog] == nil && v[OpFile] == nil && v[OpVersions] == nil {
		return nil, errors.New("its answer to versions/0 lists no operations")
	}
	return v, nil
}

// Has reports whether a version of an operation is offered.
func (v Versions) Has(op Operation, version int) bool { return slices.Contains(v[op], version) }

// Format returns the answer of a server that calls itself by the given name.
func (v Versions) Format(server string) []byte {
	text := fmt.Appendf(nil, "pkg-server %s\n", server)
	for _, op := range slices.Sorted(maps.Keys(v)) {
		if len(v[op]) > 0 { // pkg refuses a server that sends a line of one word
			text = fmt.Appendf(text, "%s %s\n", op, strings.Trim(fmt.Sprint(v[op]), "[]"))
		}
	}
	return text
}
