package catalog

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The files that most catalogs have.
const (
	AttrsName      = "catalog.attrs"
	BasePart       = "catalog.base.C"
	DependencyPart = "catalog.dependency.C"
	SummaryPart    = summaryPrefix + "C"

	summaryPrefix = "catalog.summary."
)

// MaxFileSize bounds one catalog file.
const MaxFileSize = 1 << 30

// ErrDamaged is wrapped by every error about the content of a catalog file.
var ErrDamaged = errors.New("is damaged")

// ErrOutOfStep is wrapped, beside [ErrDamaged], by the error for a file that is sound in itself, but was
// written with another catalog.attrs.
var ErrOutOfStep = errors.New("it is not the file that " + AttrsName + " describes")

func damaged(name string, cause error) error {
	return fmt.Errorf("%s %w: %v", name, ErrDamaged, cause) //nolint:errorlint // a missing part must not pass for a missing catalog
}

// Attrs is catalog.attrs, the table of contents.
type Attrs struct {
	Created      Time                `json:"created"`
	LastModified Time                `json:"last-modified"`
	Packages     int                 `json:"package-count"`
	Versions     int                 `json:"package-version-count"`
	Parts        map[string]FileInfo `json:"parts"`
	Updates      map[string]FileInfo `json:"updates"`
}

// FileInfo describes a part or an update log.
type FileInfo struct {
	LastModified Time   `json:"last-modified"`
	Signature    string `json:"signature-sha-1"`
}

// Time is a moment as catalogs write it.
type Time struct{ time.Time }

// String leaves out a fraction of zero, since clients sign again what they would write themselves.
func (t Time) String() string {
	return strings.Replace(t.UTC().Format("20060102T150405.000000Z"), ".000000", "", 1)
}

// UnmarshalJSON reads a time with or without a fraction.
func (t *Time) UnmarshalJSON(quoted []byte) (err error) {
	t.Time, err = time.Parse(`"20060102T150405Z"`, string(quoted))
	return err
}

// ParseAttrs checks and decodes catalog.attrs.
func ParseAttrs(file []byte) (*Attrs, error) {
	object, _, err := verify(file)
	var decoded struct {
		Attrs
		Version int `json:"version"`
	}
	if err == nil {
		err = json.Unmarshal([]byte(object), &decoded)
	}
	switch {
	case decoded.Version > 1:
		return nil, fmt.Errorf("%s has format version %d, and only 1 is known: use a newer pkgbuild", AttrsName, decoded.Version)
	case err != nil:
		return nil, damaged(AttrsName, err)
	case decoded.Version != 1 || decoded.Parts == nil || decoded.Updates == nil:
		return nil, damaged(AttrsName, errors.New("it lacks its version, parts or updates"))
	}
	for _, name := range decoded.Names() {
		if !IsFileName(name) {
			return nil, damaged(AttrsName, fmt.Errorf("it lists a file named %.60q", name))
		}
	}
	return &decoded.Attrs, nil
}

// IsFileName reports whether a catalog may have such a file. The name is then safe in a path or URL.
func IsFileName(name string) bool {
	return (strings.HasPrefix(name, "catalog.") || strings.HasPrefix(name, "update.")) && len(name) < 200 &&
		strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-@") == ""
}

// Names returns the names of all parts and logs, sorted.
func (a *Attrs) Names() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(a.Parts)), maps.Keys(a.Updates))
	slices.Sort(names)
	return names
}

func (a *Attrs) encode() []byte {
	appendInfo := func(out []byte, info FileInfo) []byte {
		members := map[string]string{"last-modified": info.LastModified.String()}
		if info.Signature != "" {
			members[hashKey] = info.Signature
		}
		return appendObject(out, members, appendString)
	}
	file, _ := sign(appendObject(nil, map[string]string{
		"created":               quote(a.Created.String()),
		"last-modified":         quote(a.LastModified.String()),
		"package-count":         strconv.Itoa(a.Packages),
		"package-version-count": strconv.Itoa(a.Versions),
		"parts":                 string(appendObject(nil, a.Parts, appendInfo)),
		"updates":               string(appendObject(nil, a.Updates, appendInfo)),
		"version":               "1",
	}, appendRaw))
	return file
}
