// Package location reads what a user writes to say where something is: a path, or a file:, http:,
// https: or s3: address.
//
// A web address may carry secrets: a password before its host, and a token in its query. A
// [Location] hides both however it is printed, so it is safe in any message, log or report.
// Only [Location.Reveal] and [Location.URL] return them.
package location

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path"
	"strconv"
	"strings"
	"unique"

	"pkgbuild/diag"
)

// hidden stands for a secret, as it does in [url.URL.Redacted].
const hidden = "xxxxx"

// Kind says how a location is reached.
type Kind int

// The kinds.
const (
	Local  Kind = iota // a path, or a file: address
	Web                // http:// or https://
	Bucket             // s3://
)

// Location is a parsed path or address. Two are equal if they were written alike. The zero value is
// the empty path.
type Location struct {
	kind   Kind
	public string // the text without its secrets
	path   string // the path on disk, or the part of an address after its host or bucket

	// full is the text of a web address. Package fmt does not call String on an unexported field,
	// but prints what is inside it. A handle shows there as a bare pointer, yet compares by value.
	full unique.Handle[string]
}

// KindOf goes by the scheme alone, so it also answers for an address that [Parse] refuses.
func KindOf(text string) Kind {
	scheme, _, isAddress := strings.Cut(text, "://")
	if !isAddress {
		return Local
	}
	switch strings.ToLower(scheme) {
	case "http", "https":
		return Web
	case "s3":
		return Bucket
	}
	return Local
}

// Parse reads a path or an address. Its errors hold no secret.
func Parse(text string) (Location, error) {
	switch KindOf(text) {
	case Web:
		l, err := ParseURL(text)
		if err == nil && l.URL().Host == "" {
			return Location{}, invalidURL(text)
		}
		return l, err
	case Bucket:
		return parseBucket(text)
	}
	if strings.HasPrefix(text, "file:/") {
		return parseFile(text)
	}
	if scheme, _, ok := strings.Cut(text, "://"); ok && !strings.Contains(scheme, "/") {
		return Location{}, fmt.Errorf("%s:// addresses are not supported: use a path, file://, http://, https:// or s3://", scheme)
	}
	return Location{kind: Local, public: text, path: text}, nil
}

// ParsePath reads a location that must be on this machine, and returns its path.
func ParsePath(text string) (string, error) {
	l, err := Parse(text)
	if err != nil {
		return "", err
	}
	return l.Path()
}

// ParseURL takes any URL for a web address, since an HTTP client may have been taught other schemes.
func ParseURL(text string) (Location, error) {
	u, err := url.Parse(text)
	if err != nil {
		return Location{}, invalidURL(text) // the error of url.Parse would quote the text
	}
	return Location{kind: Web, public: withoutSecrets(*u), path: u.Path, full: unique.Make(text)}, nil
}

func invalidURL(text string) error {
	return diag.Errorf(diag.Position{}, "%s is not a valid URL", describe(text)).
		Hintf("Write https://HOST[:PORT]/PATH. In a password, write / as %%2F, # as %%23, ? as %%3F and %% as %%25.")
}

func withoutSecrets(u url.URL) string {
	if _, hasPassword := u.User.Password(); u.User != nil && !hasPassword {
		u.User = url.User(hidden) // a name without a password is usually a token
	}
	u.RawQuery = ""
	return u.Redacted()
}

// parseBucket does not read the text as a URL, because ? and % are plain characters in a prefix.
func parseBucket(text string) (Location, error) {
	_, rest, _ := strings.Cut(text, "://")
	bucket, prefix, _ := strings.Cut(rest, "/")
	if strings.ContainsAny(bucket, "@:") {
		return Location{}, diag.Errorf(diag.Position{}, "an s3:// address takes no host, port or credentials").
			Hintf("Write s3://BUCKET/PREFIX, and set AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.")
	}
	return Location{kind: Bucket, public: text, path: prefix}, nil
}

func parseFile(text string) (Location, error) {
	name := strings.TrimPrefix(text, "file:")
	if hostAndPath, ok := strings.CutPrefix(name, "//"); ok {
		name = strings.TrimPrefix(hostAndPath, "localhost")
		if !strings.HasPrefix(name, "/") {
			return Location{}, fmt.Errorf("%s names a host: write file:///ABSOLUTE/PATH, or just the path", describe(text))
		}
	}
	// Makefiles put file:// before any path without escaping it, so a name that exists is taken as it is.
	if unescaped, err := url.PathUnescape(name); err == nil && !exists(name) {
		name = unescaped
	}
	return Location{kind: Local, public: text, path: name}, nil
}

func exists(name string) bool {
	_, err := os.Lstat(name)
	return err == nil
}

// describe names a malformed address in an error. There is no telling where the secrets of such a
// text end, so it is quoted only if it cannot have any.
func describe(text string) string {
	if strings.ContainsAny(text, "@?") {
		return "the address"
	}
	return strconv.Quote(text)
}

// Kind says how the location is reached.
func (l Location) Kind() Kind { return l.kind }

// IsRemote reports whether the location is reached over the network.
func (l Location) IsRemote() bool { return l.kind != Local }

// Ext returns the extension of the last name in the location, such as ".p5p". A query does not count.
func (l Location) Ext() string { return path.Ext(l.path) }

// Path returns the file or folder that a local location names. For any other it fails.
func (l Location) Path() (string, error) {
	if l.IsRemote() {
		scheme, _, _ := strings.Cut(l.public, "://")
		return "", fmt.Errorf("this needs a folder on this machine, not a %s:// address", scheme)
	}
	return l.path, nil
}

// Bucket returns the two parts of s3://BUCKET/PREFIX. For another kind they are empty.
func (l Location) Bucket() (name, prefix string) {
	if l.kind != Bucket {
		return "", ""
	}
	_, rest, _ := strings.Cut(l.public, "://")
	name, _, _ = strings.Cut(rest, "/")
	return name, l.path
}

// URL returns a web address with its secrets, for making a request. For another kind it is nil.
func (l Location) URL() *url.URL {
	if l.kind != Web {
		return nil
	}
	u, _ := url.Parse(l.full.Value()) // Parse has accepted it
	return u
}

// Reveal returns the location as it was written, with its secrets. It is for settings that must
// reach the same place later, and never for a message.
func (l Location) Reveal() string {
	if l.kind == Web {
		return l.full.Value()
	}
	return l.public
}

// String returns the location without its query, and with xxxxx for its password.
func (l Location) String() string { return l.public }

// Anonymous returns the location without the name, password and query of a web address. It names
// the same place whoever reaches it.
func (l Location) Anonymous() Location {
	if l.kind != Web {
		return l
	}
	u := l.URL()
	u.User = nil
	u.RawQuery = ""
	l.public = u.String()
	l.full = unique.Make(l.public)
	return l
}

// MarshalText gives JSON and the other encodings the same text as String.
func (l Location) MarshalText() ([]byte, error) { return []byte(l.public), nil }

// HideSecrets takes the secrets out of the address in an error of an [net/http.Client]. After a
// redirect that is another address than the one asked for, and often a signed one.
func HideSecrets(err error) error {
	failure, ok := errors.AsType[*url.Error](err)
	if !ok {
		return err
	}
	u, parseErr := url.Parse(failure.URL)
	if parseErr != nil {
		return failure.Err
	}
	return &url.Error{Op: failure.Op, URL: withoutSecrets(*u), Err: failure.Err}
}
