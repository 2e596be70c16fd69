package protocol

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"pkgbuild/internal/format/repoconfig"
	"pkgbuild/manifest"
)

// Headers, as net/http spells them.
const (
	HeaderClientRelease = "Client-Release"
	HeaderTransaction   = "Transaction-Id"
	HeaderAddToCatalog  = "X-Ipkg-Add-To-Catalog"
	HeaderState         = "State"
	HeaderSetAttr       = "X-Ipkg-Setattr" // and a number: an attribute of an upload
	HeaderAttr          = "X-Ipkg-Attr-"   // and a number: an attribute of a stored file

	// HeaderGeneration is pkgbuild's own, and names the state of the catalog that a
	// catalog.attrs describes. Sent back as the query GenerationQuery, it gives the parts of that
	// state, even if a package has been published since.
	HeaderGeneration = "X-Pkgbuild-Generation"
	GenerationQuery  = "generation"

	// HeaderOwner is pkgbuild's own too. The id of a transaction follows from its FMRI, so only
	// this tells a publisher's own from one that a rival has opened in its place.
	HeaderOwner = "X-Pkgbuild-Owner"
)

// TokenVariable is the environment variable that holds the token for publishing.
const TokenVariable = "PKGBUILD_DEPOT_TOKEN"

// Words by which a client knows why a step was refused. The first two are the classic server's.
const (
	SaysExists   = "already exists"
	SaysOpen     = "already open"
	SaysConflict = "stored with other compressed bytes"
	SaysMissing  = "was not uploaded"
)

// ManifestArgument returns the argument of manifest/0 for a complete FMRI.
func ManifestArgument(f manifest.FMRI) string {
	return manifest.Escape(f.Name) + "@" + manifest.Escape(f.Version.String())
}

// TransactionID returns the id of the transaction for a complete FMRI. It goes into URLs as it is.
func TransactionID(f manifest.FMRI) string {
	return fmt.Sprintf("%d_%s", f.Version.Time().Unix(), manifest.Escape(f.String()))
}

// ParseTransactionID returns the package that a transaction is for.
func ParseTransactionID(id string) (manifest.FMRI, error) {
	_, quoted, _ := strings.Cut(id, "_")
	if text, err := url.PathUnescape(quoted); err == nil && !strings.ContainsAny(id, "/?# ") {
		if f, err := manifest.ParseFMRI(text); err == nil {
			return f, nil
		}
	}
	return manifest.FMRI{}, fmt.Errorf("%.100q is not a transaction id", id)
}

// SetAttributes puts an action's attributes in the headers of add/0.
func SetAttributes(h http.Header, a *manifest.Action) {
	for i, attr := range a.Attributes() {
		value := attr.Values[0]
		if len(attr.Values) > 1 || looksLikeList(value) || value != strings.TrimSpace(value) {
			value = repoconfig.FormatList(attr.Values)
		}
		h.Set(HeaderSetAttr+strconv.Itoa(i), attr.Name+"="+value)
	}
}

// Attributes returns the attributes in the headers of an upload, in the order of their numbers.
func Attributes(h http.Header) ([]manifest.Attribute, error) {
	var keys []string
	for key := range h {
		if strings.HasPrefix(key, HeaderSetAttr) {
			keys = append(keys, key)
		}
	}
	// The keys differ only in their numbers, of which a shorter one is smaller.
	slices.SortFunc(keys, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) })
	var attributes []manifest.Attribute
	for _, key := range keys {
		name, value, ok := strings.Cut(h.Get(key), "=")
		if !ok || name == "" {
			return nil, fmt.Errorf("the header %s is not NAME=VALUE", key)
		}
		attr := manifest.Attribute{Name: name, Values: []string{value}}
		if values := parseList(value); values != nil {
			attr.Values = values
			attr.List = true
		}
		attributes = append(attributes, attr)
	}
	return attributes, nil
}

func looksLikeList(s string) bool { return strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") }

// parseList reads a Python list of strings. It returns nil for anything else.
func parseList(s string) []string {
	if !looksLikeList(s) {
		return nil
	}
	var values []string
	rest := strings.TrimSpace(s[1 : len(s)-1])
	for rest != "" {
		value, after, ok := cutString(rest)
		if !ok {
			return nil
		}
		values = append(values, value)
		rest = strings.TrimLeft(after, ", ")
	}
	return values
}

// cutString reads the Python string literal at the start of s.
func cutString(s string) (value, rest string, ok bool) {
	quote := s[0]
	if quote != '\'' && quote != '"' {
		return "", "", false
	}
	var runes []rune
	rest = s[1:]
	for rest != "" && rest[0] != quote {
		// Python allows either quote to be escaped in either kind of string, and Go does not.
		if strings.HasPrefix(rest, `\'`) || strings.HasPrefix(rest, `\"`) {
			runes = append(runes, rune(rest[1]))
			rest = rest[2:]
			continue
		}
		r, _, tail, err := strconv.UnquoteChar(rest, quote)
		if err != nil {
			return "", "", false
		}
		runes = append(runes, r)
		rest = tail
	}
	if rest == "" {
		return "", "", false
	}
	return string(runes), rest[1:], true
}
