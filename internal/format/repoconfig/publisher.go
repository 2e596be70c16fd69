package repoconfig

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/manifest"
)

// ErrNotSettable means that publishers have no such property, or that it cannot change.
var ErrNotSettable = errors.New("is not a publisher property that can be set")

type kind int

const (
	text kind = iota
	publisherName
	seconds
	collection
	uri
	uris
)

type field struct {
	name    string // with hyphens; the JSON key has underscores
	kind    kind
	initial string // JSON
}

func (f field) key() string { return strings.ReplaceAll(f.name, "-", "_") }

var repositoryFields = []field{
	{"collection-type", collection, `"core"`}, {"description", text, "null"}, {"legal-uris", uris, "[]"},
	{"mirrors", uris, "[]"}, {"name", text, "null"}, {"origins", uris, "[]"}, {"refresh-seconds", seconds, "null"},
	{"registration-uri", uri, `""`}, {"related-uris", uris, "[]"},
}

// Publisher is what a pub.p5i says of one publisher.
type Publisher struct{ described p5i.Publisher }

// NewPublisher returns a publisher with nothing set.
func NewPublisher(prefix string) *Publisher { return &Publisher{p5i.Publisher{Name: prefix}} }

// ParsePublisher finds a publisher in a p5i file. One that the file lacks has nothing set.
func ParsePublisher(prefix string, data []byte) (*Publisher, error) {
	described, err := p5i.Lookup(prefix, data)
	if err != nil {
		return nil, fmt.Errorf("the pub.p5i of %s: %w; mend or delete it", prefix, err)
	}
	return &Publisher{described}, nil
}

// repository returns the members of the publisher's repository, which are nil until one is set.
func (p *Publisher) repository() p5i.Members {
	if len(p.described.Repositories) == 0 {
		return nil
	}
	return p.described.Repositories[0]
}

// Publisher returns the one publisher that the cfg_cache of a version-3 repository describes.
func (c *Config) Publisher(prefix string) *Publisher {
	repository := p5i.Members{}
	for _, f := range repositoryFields {
		value := c.Get("repository", f.key())
		property := Property{Value: value}
		if f.kind == uris {
			property = Property{List: ParseList(value)}
		}
		raw, err := f.encode(property)
		if err != nil {
			raw = json.RawMessage(f.initial)
		}
		repository[f.key()] = raw
	}
	alias := p5i.Members{"alias": p5i.Encode(c.Get("publisher", "alias"))}
	return &Publisher{p5i.Publisher{Name: prefix, Members: alias, Repositories: []p5i.Members{repository}}}
}

// Properties returns the settings, sorted.
func (p *Publisher) Properties() []Property {
	all := []Property{decode("publisher", "alias", p.described.Members["alias"]), {Section: "publisher", Name: "prefix", Value: p.described.Name}}
	for _, f := range repositoryFields {
		raw := p.repository()[f.key()]
		switch {
		case p.repository() == nil && f.initial == "null":
			raw = json.RawMessage(`""`)
		case raw == nil:
			raw = json.RawMessage(f.initial)
		}
		property := decode("repository", f.name, raw)
		if f.name == "origins" || f.name == "mirrors" {
			slices.Sort(property.List) // Their order means nothing, and pkg sorts them too.
		}
		all = append(all, property)
	}
	return all
}

func decode(section, name string, raw json.RawMessage) Property {
	p := Property{Section: section, Name: name, Unset: raw == nil || string(raw) == "null"}
	if p.Unset {
		return p
	}
	if err := json.Unmarshal(raw, &p.Value); err == nil {
		return p
	}
	if err := json.Unmarshal(raw, &p.List); err == nil {
		return p
	}
	// It is neither a string nor a list of them, so it is shown as it is written.
	p.Value = string(raw)
	p.List = nil
	return p
}

// Set checks and changes a setting.
func (p *Publisher) Set(property Property) error {
	property = property.resolve(p.Properties)
	i := slices.IndexFunc(repositoryFields, func(f field) bool { return "repository/"+f.name == property.Key() })
	f := field{name: "alias", kind: publisherName}
	if i >= 0 {
		f = repositoryFields[i]
	} else if property.Key() != "publisher/alias" {
		return fmt.Errorf("%s %w", property.Key(), ErrNotSettable)
	}
	raw, err := f.encode(property)
	if err != nil {
		return fmt.Errorf("%s: %w", property.Key(), err)
	}
	if p.described.Members == nil {
		p.described.Members = p5i.Members{}
	}
	into := p.described.Members
	if i >= 0 {
		into = p.ensureRepository()
	}
	into[f.key()] = raw
	return nil
}

func (p *Publisher) ensureRepository() p5i.Members {
	if p.repository() == nil {
		initial := p5i.Members{}
		for _, f := range repositoryFields {
			initial[f.key()] = json.RawMessage(f.initial)
		}
		p.described.Repositories = []p5i.Members{initial}
	}
	return p.repository()
}

func (f field) encode(p Property) (json.RawMessage, error) {
	switch {
	case f.kind == uris:
		list := append([]string{}, p.List...)
		if p.Value != "" {
			list = append(list, p.Value)
		}
		for i, item := range list {
			if err := checkURI(item); err != nil {
				return nil, err
			}
			list[i] = strings.TrimRight(item, "/") + "/"
		}
		return p5i.Encode(list), nil
	case p.List != nil:
		return nil, errors.New("it holds one value, not a list")
	case f.kind == publisherName && p.Value != "":
		return p5i.Encode(p.Value), manifest.CheckPublisher(p.Value)
	case f.kind == seconds && p.Value == "":
		return json.RawMessage("null"), nil
	case f.kind == seconds:
		n, err := strconv.ParseUint(p.Value, 10, 63)
		if err != nil {
			return nil, fmt.Errorf("%q is not a number of seconds", p.Value)
		}
		return p5i.Encode(n), nil
	case f.kind == collection && p.Value != "core" && p.Value != "supplemental":
		return nil, fmt.Errorf("it is core or supplemental, not %q", p.Value)
	case f.kind == uri && p.Value != "":
		return p5i.Encode(p.Value), checkURI(p.Value)
	}
	return p5i.Encode(p.Value), nil
}

func checkURI(s string) error {
	if u, err := url.Parse(s); err != nil || u.Scheme != "file" && (u.Scheme != "http" && u.Scheme != "https" || u.Host == "") {
		return fmt.Errorf("%q is not a file://, http:// or https:// address", s)
	}
	return nil
}

// Bytes returns the pub.p5i file.
func (p *Publisher) Bytes() []byte { return p5i.Format(p.described) }
