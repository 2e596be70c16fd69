// Package p5i reads and writes p5i documents, which describe publishers: a repository's pub.p5i, a
// depot's answer to publisher/0, and the .p5i files that users pass around. It works on bytes, and
// keeps what it does not know.
package p5i

import (
	"encoding/json"
	"fmt"
	"maps"

	"pkgbuild/internal/base/textfile"
	"pkgbuild/manifest"
)

// MediaType is that of a p5i document.
const MediaType = "application/vnd.pkg5.info"

// Members is a JSON object whose unknown keys must survive.
type Members = map[string]json.RawMessage

// Publisher is one publisher of a document. Only Name is needed to make one.
type Publisher struct {
	Name         string
	Packages     []string // to install, in an answer to p5i/0
	Members      Members  // all that was read; the fields here take the place of theirs
	Repositories []Members

	// Taken from Repositories, and not written.
	Title, Description string // of the first
	RefreshSeconds     *int   // of the first
	Origins, Mirrors   []string
}

// Parse returns the publishers of a document. Its errors follow the document's name and a colon.
func Parse(data []byte) ([]Publisher, error) {
	publishers, err := decode(data)
	for _, p := range publishers {
		if err := manifest.CheckPublisher(p.Name); err != nil {
			return nil, err
		}
	}
	return publishers, err
}

// Find is like [Lookup], but treats an absent or damaged document as one without the publisher.
func Find(name string, data []byte) Publisher {
	p, _ := Lookup(name, data)
	return p
}

// Lookup returns the named publisher of a document. If the document lacks it, only Name is set.
func Lookup(name string, data []byte) (Publisher, error) {
	publishers, err := decode(data)
	for _, p := range publishers {
		if p.Name == name {
			return p, nil
		}
	}
	return Publisher{Name: name}, err
}

func decode(data []byte) ([]Publisher, error) {
	if text, err := textfile.Decode("", data); err == nil { // an editor may have added a byte-order mark
		data = []byte(text)
	}
	var document struct {
		Publishers []Members
		Version    int
	}
	if err := json.Unmarshal(data, &document); err != nil {
		return nil, fmt.Errorf("this is not a p5i file: %w", err)
	}
	if document.Version > 1 {
		return nil, fmt.Errorf("it has format version %d, and only 1 is known", document.Version)
	}
	publishers := make([]Publisher, len(document.Publishers))
	for i, members := range document.Publishers {
		p := &publishers[i]
		p.Members = members
		_ = json.Unmarshal(members["name"], &p.Name) // A missing name stays empty, which Parse refuses.
		if err := p.decodeRepositories(members["repositories"]); err != nil {
			return nil, fmt.Errorf("the repositories of %.100q are damaged: %w", p.Name, err)
		}
	}
	return publishers, nil
}

func (p *Publisher) decodeRepositories(list json.RawMessage) error {
	if list == nil {
		return nil
	}
	if err := json.Unmarshal(list, &p.Repositories); err != nil {
		return err
	}
	for i, r := range p.Repositories {
		if i == 0 {
			p.Title = member[string](r, "name")
			p.Description = member[string](r, "description")
			p.RefreshSeconds = member[*int](r, "refresh_seconds")
		}
		p.Origins = append(p.Origins, member[[]string](r, "origins")...)
		p.Mirrors = append(p.Mirrors, member[[]string](r, "mirrors")...)
	}
	return nil
}

// member returns a member's value, or the zero value if it is absent or of another type.
func member[T any](m Members, key string) T {
	var value, zero T
	if json.Unmarshal(m[key], &value) != nil {
		return zero
	}
	return value
}

// Format returns the document for some publishers.
func Format(publishers ...Publisher) []byte {
	list := []Members{}
	for _, p := range publishers {
		members := Members{"alias": json.RawMessage("null")}
		maps.Copy(members, p.Members)
		members["name"] = Encode(p.Name)
		members["packages"] = Encode(append([]string{}, p.Packages...))
		members["repositories"] = Encode(append([]Members{}, p.Repositories...))
		list = append(list, members)
	}
	return append(Encode(Members{"packages": json.RawMessage("[]"), "publishers": Encode(list), "version": Encode(1)}), '\n')
}

// Encode returns the JSON of strings, numbers, valid JSON and containers of them, which cannot fail.
func Encode[T any](value T) json.RawMessage {
	data, _ := json.MarshalIndent(value, "", "  ")
	return data
}
