package protocol

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"pkgbuild/internal/format/catalog"
	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/repo"
)

// Status is the repository in an answer to status/0.
type Status struct {
	Configuration map[string]map[string]json.RawMessage `json:"configuration"` // by section and name
	Publishers    map[string]PublisherStatus            `json:"publishers"`
	Requests      Requests                              `json:"requests"`
	State         string                                `json:"status"`
	Version       int                                   `json:"version"`
}

// PublisherStatus is what status/0 says of one publisher.
type PublisherStatus struct {
	Updated  string `json:"last-catalog-update"`
	Packages int    `json:"package-count"`
	Versions int    `json:"package-version-count"`
	State    string `json:"status"` // online, processing or indexing
}

// Requests counts what a server has been asked for since it started.
type Requests struct {
	Catalog   int64 `json:"catalog"`
	File      int64 `json:"file"`
	Manifests int64 `json:"manifests"`
}

type statusDocument struct {
	Repository Status `json:"repository"`
	Version    int    `json:"version"`
}

// NewStatus describes an idle repository with the given catalog and settings.
func NewStatus(c *repo.Catalog, config *repoconfig.Config) Status {
	s := Status{State: "online", Publishers: map[string]PublisherStatus{}, Configuration: map[string]map[string]json.RawMessage{}}
	s.Version, _ = strconv.Atoi(config.Get("repository", "version"))
	for _, p := range config.Properties() {
		if s.Configuration[p.Section] == nil {
			s.Configuration[p.Section] = map[string]json.RawMessage{}
		}
		value := p5i.Encode(p.Value)
		switch {
		case p.Key() == "repository/version":
			value = p5i.Encode(s.Version)
		case p.Key() == "repository/check-certificate-revocation":
			value = p5i.Encode(p.Value == "True")
		case p.List != nil:
			value = p5i.Encode(p.List)
		}
		s.Configuration[p.Section][p.Name] = value
	}
	for _, p := range c.Publishers {
		s.Publishers[p.Name] = PublisherStatus{Updated: catalog.Time{Time: p.Updated}.String(), State: "online"}
	}
	for i, e := range c.Entries {
		p := s.Publishers[e.FMRI.Publisher]
		p.Versions++
		if p.Versions == 1 || c.Entries[i-1].FMRI.Name != e.FMRI.Name {
			p.Packages++
		}
		s.Publishers[e.FMRI.Publisher] = p
	}
	return s
}

// ParseStatus reads the answer to status/0.
func ParseStatus(data []byte) (Status, error) {
	var document statusDocument
	if err := json.Unmarshal(data, &document); err != nil {
		return Status{}, fmt.Errorf("the status is damaged: %w", err)
	}
	settings := 0
	for _, section := range document.Repository.Configuration {
		settings += len(section)
		if settings > repoconfig.MaxSettings {
			return Status{}, fmt.Errorf("the status has more than %d settings", repoconfig.MaxSettings)
		}
	}
	return document.Repository, nil
}

// Format returns the answer to status/0.
func (s Status) Format() []byte { return append(p5i.Encode(statusDocument{s, 1}), '\n') }

// DefaultPublisher returns the default publisher, or "".
func (s Status) DefaultPublisher() (name string) {
	_ = json.Unmarshal(s.Configuration["publisher"]["prefix"], &name)
	return name
}

// Config returns the repository's settings, without those that a settings file cannot hold.
func (s Status) Config() *repoconfig.Config {
	config := repoconfig.New(4)
	if s.Version == 3 {
		config = repoconfig.New(3)
	}
	for _, section := range slices.Sorted(maps.Keys(s.Configuration)) {
		for _, name := range slices.Sorted(maps.Keys(s.Configuration[section])) {
			p := repoconfig.Property{Section: section, Name: name}
			p.Value, p.List = decodeSetting(s.Configuration[section][name])
			_ = config.Set(p)
		}
	}
	return config
}

// decodeSetting returns a string or a list of strings. A number or a truth value is taken as its text.
func decodeSetting(raw json.RawMessage) (value string, list []string) {
	if err := json.Unmarshal(raw, &value); err == nil {
		return value, nil
	}
	if err := json.Unmarshal(raw, &list); err == nil {
		return "", list
	}
	return string(raw), nil
}
