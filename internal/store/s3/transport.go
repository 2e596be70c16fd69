package s3

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"os"
	"sync/atomic"
	"time"
)

// Parallel is how many requests are worth having under way at once.
const Parallel = 16

// stallTimeout ends a connection on which nothing moves, so that its request is tried again.
const stallTimeout = 60 * time.Second

// transport also keeps the store's time, which is the one clock that all publishers share.
type transport struct {
	*http.Transport
	ahead atomic.Int64 // the store's clock less ours
}

func newTransport(caBundle string) (*transport, error) {
	config := &tls.Config{}
	if caBundle != "" {
		text, err := os.ReadFile(caBundle)
		if err != nil {
			return nil, fmt.Errorf("the AWS CA bundle: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("the AWS CA bundle %s holds no PEM certificate", caBundle)
		}
	}
	return &transport{Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := (&net.Dialer{Timeout: stallTimeout}).DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn}, nil
		},
		TLSClientConfig:     config,
		DisableCompression:  true, // payloads are hashed as they are stored
		MaxIdleConnsPerHost: 2 * Parallel,
		IdleConnTimeout:     15 * time.Second,
	}}, nil
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.Transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	if date, err := http.ParseTime(response.Header.Get("Date")); err == nil {
		t.ahead.Store(int64(time.Until(date)))
	}
	return response, nil
}

type watchedConn struct{ net.Conn }

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(stallTimeout))
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(stallTimeout)) // also for the read that awaits the answer
	return c.Conn.Write(p)
}
