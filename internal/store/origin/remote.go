package origin

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"pkgbuild/archive"
	"pkgbuild/diag"
	"pkgbuild/internal/base/location"
	"pkgbuild/internal/store/depotclient"
	"pkgbuild/internal/store/protocol"
	"pkgbuild/repo"
)

// Options say how remote stores are reached.
type Options struct {
	Mirrors   []string            // other places for the payloads of a depot
	Getenv    func(string) string // for credentials; nil means the process's own
	Key, Cert string              // files for client TLS
}

var _ interface {
	CatalogFiler
	PublisherFiler
	ConfigFiler
	PublisherLister
	Sizer
	Refresher
	Rebuilder
} = (*depotclient.Client)(nil)

func (o Options) getenv(name string) string {
	if o.Getenv == nil {
		return os.Getenv(name)
	}
	return o.Getenv(name)
}

func (o Options) stall() time.Duration {
	seconds, _ := strconv.Atoi(o.getenv("PKG_CLIENT_LOWSPEED_TIMEOUT"))
	return time.Duration(max(seconds, 0)) * time.Second
}

func (o Options) httpClient() (*http.Client, error) {
	config := &tls.Config{}
	cert, key := o.Cert, o.Key
	if cert == "" && key == "" {
		cert = o.getenv("PKGBUILD_TLS_CERT")
		key = o.getenv("PKGBUILD_TLS_KEY")
	}
	if cert != "" || key != "" {
		pair, err := tls.LoadX509KeyPair(cmp.Or(cert, key), cmp.Or(key, cert)) // one file may hold both
		if err != nil {
			return nil, fmt.Errorf("the client certificate and key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if path := o.getenv("PKGBUILD_TLS_CA"); path != "" {
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("PKGBUILD_TLS_CA: %w", err)
		}
		config.RootCAs, err = x509.SystemCertPool()
		if err != nil {
			config.RootCAs = x509.NewCertPool()
		}
		if !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("PKGBUILD_TLS_CA: %s holds no PEM certificate", path)
		}
	}
	return depotclient.NewHTTP(config), nil
}

func isWebArchive(loc location.Location) bool {
	return loc.Kind() == location.Web && loc.Ext() == ".p5p"
}

func openWebArchive(ctx context.Context, loc location.Location, opts Options) (repo.Source, error) {
	client, err := opts.httpClient()
	if err != nil {
		return nil, err
	}
	return asSource(archive.OpenURL(ctx, loc.Reveal(), depotclient.Watched(client, opts.stall())))
}

func openDepot(ctx context.Context, loc location.Location, opts Options) (repo.Target, error) {
	if isWebArchive(loc) {
		return nil, diag.Errorf(diag.Position{}, "an archive on a web server cannot be published to").Hintf("Name a depot or a folder.")
	}
	client, err := opts.httpClient()
	if err != nil {
		return nil, err
	}
	mirrors := make([]location.Location, len(opts.Mirrors))
	for i, text := range opts.Mirrors {
		mirrors[i], err = location.Parse(text)
		if err != nil {
			return nil, err
		}
	}
	tries, _ := strconv.Atoi(opts.getenv("PKG_CLIENT_MAX_TIMEOUT"))
	return asTarget(depotclient.Open(ctx, loc, depotclient.Options{
		Mirrors: mirrors,
		Token:   strings.TrimSpace(opts.getenv(protocol.TokenVariable)),
		HTTP:    client,
		Tries:   max(tries, 0),
		Stall:   opts.stall(),
	}))
}
