package origin

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"pkgbuild/archive"
	"pkgbuild/diag"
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

func isRemoteArchive(location string) bool {
	u, err := url.Parse(location)
	return err == nil && u.Scheme != "s3" && strings.HasSuffix(u.Path, ".p5p")
}

func openRemote(ctx context.Context, location string, opts Options) (repo.Source, error) {
	if !isRemoteArchive(location) {
		return openRemoteTarget(ctx, location, opts)
	}
	client, err := opts.httpClient()
	if err != nil {
		return nil, err
	}
	return asSource(archive.OpenURL(ctx, location, depotclient.Watched(client, opts.stall())))
}

func openRemoteTarget(ctx context.Context, location string, opts Options) (repo.Target, error) {
	if IsBucket(location) {
		return openBucket(ctx, location, opts)
	}
	if isRemoteArchive(location) {
		return nil, diag.Errorf(diag.Position{}, "an archive on a web server cannot be published to").Hintf("Name a depot or a folder.")
	}
	client, err := opts.httpClient()
	if err != nil {
		return nil, err
	}
	tries, _ := strconv.Atoi(opts.getenv("PKG_CLIENT_MAX_TIMEOUT"))
	depot, err := depotclient.Open(ctx, location, depotclient.Options{
		Mirrors: opts.Mirrors, Token: strings.TrimSpace(opts.getenv(protocol.TokenVariable)), HTTP: client,
		Tries: max(tries, 0), Stall: opts.stall(),
	})
	if err != nil {
		return nil, err
	}
	return depot, nil
}

func openOrCreateRemote(ctx context.Context, location, defaultPublisher string, opts Options) (repo.Target, error) {
	if IsBucket(location) {
		return asTarget(OpenOrCreateBucket(ctx, location, defaultPublisher, opts))
	}
	return openRemoteTarget(ctx, location, opts)
}
