package depot

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/store/protocol"
)

// operation is one line of versions/0.
type operation struct {
	versions []int
	class    class
	get      func(*call) error // also HEAD, unless it changes something
	post     func(*call) error // also PUT
}

// class says in which modes an operation is offered. A mode that offers one class offers the lower ones.
type class int

const (
	content    class = iota // even on a mirror
	metadata                // unless a mirror
	publishing              // only if writable
)

var operations map[protocol.Operation]operation

// The table is filled here because its handlers refer to it, which an initializer may not do.
func init() {
	zero := []int{0}
	operations = map[protocol.Operation]operation{
		protocol.OpVersions:  {zero, content, (*call).versionList, nil},
		protocol.OpFile:      {[]int{0, 1, 2}, content, (*call).file, (*call).uploadFile},
		protocol.OpPublisher: {[]int{0, 1}, content, (*call).publisherList, nil},
		protocol.OpStatus:    {zero, content, (*call).status, nil},
		protocol.OpCatalog:   {[]int{1}, metadata, (*call).catalogFile, nil},
		protocol.OpManifest:  {[]int{0, 1}, metadata, (*call).manifest, (*call).uploadManifest},
		protocol.OpInfo:      {zero, metadata, (*call).info, nil},
		protocol.OpP5I:       {zero, metadata, (*call).packageList, nil},
		protocol.OpSearch:    {[]int{1}, metadata, (*call).search, (*call).search},
		protocol.OpOpen:      {zero, publishing, (*call).open, nil},
		protocol.OpAppend:    {zero, publishing, (*call).open, nil},
		protocol.OpAdd:       {zero, publishing, nil, (*call).add},
		protocol.OpClose:     {zero, publishing, (*call).close, nil},
		protocol.OpCloseAll:  {zero, publishing, nil, (*call).closeAll},
		protocol.OpAbandon:   {zero, publishing, (*call).abandon, nil},
		protocol.OpAdmin:     {zero, publishing, (*call).admin, nil},
		protocol.OpIndex:     {zero, publishing, (*call).refreshIndex, nil},
	}
}

func offered(mode Mode, disabled protocol.Versions) protocol.Versions {
	highest := map[Mode]class{Mirror: content, ReadOnly: metadata, Writable: publishing}[mode]
	versions := protocol.Versions{}
	for name, op := range operations {
		for _, version := range op.versions {
			if op.class <= highest && !disabled.Has(name, version) {
				versions[name] = append(versions[name], version)
			}
		}
	}
	if versions[protocol.OpClose] == nil {
		delete(versions, protocol.OpCloseAll)
	}
	return versions
}

// ParseOperations reads a list of OPERATION or OPERATION/VERSION.
func ParseOperations(list []string) (protocol.Versions, error) {
	parsed := protocol.Versions{}
	for _, item := range list {
		text, number, hasVersion := strings.Cut(strings.TrimSpace(item), "/")
		name := protocol.Operation(text)
		op, known := operations[name]
		if !known {
			return nil, fmt.Errorf("unknown operation %q; there are %s", name, strings.Trim(fmt.Sprint(slices.Sorted(maps.Keys(operations))), "[]"))
		}
		if hasVersion && number != "*" {
			version, err := strconv.Atoi(number)
			if err != nil {
				return nil, fmt.Errorf("the version in %q is not a number", item)
			}
			op.versions = []int{version}
		}
		parsed[name] = append(parsed[name], op.versions...)
	}
	return parsed, nil
}
