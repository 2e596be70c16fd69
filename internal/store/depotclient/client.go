// Package depotclient reads from and publishes to a depot over HTTP.
//
// A [Client] is a [repo.Target]. It works with pkgbuild serve, with the classic pkg.depotd and,
// for reading, with a static tree. It is safe for concurrent use, keeps its connections open,
// retries after a transient failure, and bounds what it holds in memory. A token is sent only with the steps
// of publication, and appears in no error.
package depotclient

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"pkgbuild/internal/base/location"
	"pkgbuild/internal/format/staging"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
)

const (
	maxConnections = 20 // to one host, as pkg has it
	maxRedirects   = 5
	connectTimeout = 60 * time.Second
	defaultStall   = 30 * time.Second
	maxDocument    = 16 << 20 // versions, publisher and status
)

// Options adjust a client. The zero value is usable.
type Options struct {
	Mirrors []location.Location // depots that are asked for payloads first
	Token   string              // for publishing
	HTTP    *http.Client        // nil for that of [NewHTTP] without a certificate
	Tries   int                 // of one request; 0 for 4
	// Stall is how long a transfer may make no progress; 0 for 30 s.
	Stall time.Duration
}

// Client is a connection to one depot.
type Client struct {
	origin  *server
	mirrors []*server
	opts    Options
	owner   string // of its transactions

	catalogMu sync.Mutex // one reading of the catalog at a time
	catalogs  map[string]cachedCatalog

	mu        sync.Mutex
	manifests map[manifest.FMRI]string // hashes, from the last catalog
	chashes   map[staging.Key]string   // from the manifests read
}

// server is an origin or a mirror.
type server struct {
	loc  location.Location
	base string // its URL, without a name or password and with a final slash

	once     sync.Once // a mirror is asked for its versions when first needed
	versions protocol.Versions
	failures int // of a mirror, in a row; guarded by Client.mu
}

// NewHTTP returns an HTTP client for depots. It honours the proxy variables, and never decodes
// an answer by itself, since payloads are hashed as they are stored. config may be nil.
func NewHTTP(config *tls.Config) *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: connectTimeout}).DialContext,
			TLSClientConfig:     config,
			TLSHandshakeTimeout: connectTimeout,
			DisableCompression:  true,
			MaxIdleConnsPerHost: maxConnections,
			IdleConnTimeout:     5 * time.Second, // less than servers allow, so that a step is not sent down a dead connection
		},
		CheckRedirect: func(_ *http.Request, via []*http.Request) error {
			if len(via) > maxRedirects {
				return errRedirects
			}
			return nil
		},
	}
}

// Open asks the depot at an http or https URL what it can do.
func Open(ctx context.Context, loc location.Location, opts Options) (*Client, error) {
	if opts.HTTP == nil {
		opts.HTTP = NewHTTP(nil)
	}
	opts.Tries = cmp.Or(opts.Tries, 4)
	opts.Stall = cmp.Or(opts.Stall, defaultStall)
	c := &Client{opts: opts, owner: rand.Text(), catalogs: map[string]cachedCatalog{}, chashes: map[staging.Key]string{}}
	var err error
	c.origin, err = newServer(loc)
	if err != nil {
		return nil, err
	}
	for _, loc := range opts.Mirrors {
		mirror, err := newServer(loc)
		if err != nil {
			return nil, err
		}
		c.mirrors = append(c.mirrors, mirror)
	}
	c.origin.versions, err = c.askVersions(ctx, c.origin)
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

func newServer(loc location.Location) (*server, error) {
	u := loc.URL()
	if u == nil {
		return nil, fmt.Errorf("%s is not the URL of a depot, such as https://pkg.example.com/", loc)
	}
	if u.RawQuery != "" || u.Fragment != "" {
		return nil, fmt.Errorf("%s is not the URL of a depot, which has no part after a ? or a #", loc)
	}
	return &server{loc: loc, base: loc.Anonymous().URL().JoinPath("/").String()}, nil
}

func (c *Client) askVersions(ctx context.Context, s *server) (protocol.Versions, error) {
	text, _, err := c.read(ctx, request{server: s, path: "versions/0/"}, maxDocument)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a depot: it has no versions/0/ (a repository folder cannot be served as it lies; use pkgbuild serve or pkgbuild repo export)", s.base)
	}
	if err != nil {
		return nil, err
	}
	versions, err := protocol.ParseVersions(text)
	if err != nil {
		return nil, fmt.Errorf("%s is not a depot: %w", s.base, err)
	}
	return versions, nil
}

// Close releases the idle connections.
func (c *Client) Close() error {
	c.opts.HTTP.CloseIdleConnections()
	return nil
}

// path returns [PUBLISHER/]OPERATION/VERSION/ for the first of the versions that s offers.
func (s *server) path(publisher string, op protocol.Operation, versions ...int) (string, error) {
	for _, version := range versions {
		if !s.versions.Has(op, version) {
			continue
		}
		path := string(op) + "/" + strconv.Itoa(version) + "/"
		if publisher == "" {
			return path, nil
		}
		if err := manifest.CheckPublisher(publisher); err != nil {
			return "", err
		}
		if s.versions.Has(protocol.OpPublisher, 1) && !strings.HasSuffix(s.base, "/"+publisher+"/") {
			path = publisher + "/" + path
		}
		return path, nil
	}
	return "", fmt.Errorf("%s does not offer %s/%d: %w", s.base, op, versions[0], errors.ErrUnsupported)
}
