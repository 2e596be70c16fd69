package depot

import (
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"pkgbuild/internal/store/protocol"
)

// authorize decides on a request that would change something.
func (c *call) authorize() error {
	has := func(name string) bool { return c.r.Header.Get(name) != "" }
	wantsCertificate := c.opts.TLS != nil && c.opts.TLS.ClientCAs != nil
	hasCertificate := c.r.TLS != nil && len(c.r.TLS.VerifiedChains) > 0
	switch {
	case c.transactions == nil:
		return fail(http.StatusBadRequest, "This depot is read-only.")
	case has("Origin") || has("Sec-Fetch-Site") || strings.HasPrefix(c.r.UserAgent(), "Mozilla/"):
		// The steps are plain GETs, which any web page could make a browser send.
		return fail(http.StatusForbidden, "A browser cannot publish.")
	case c.opts.Anyone, wantsCertificate && hasCertificate:
		return nil
	case c.opts.Token != "":
		if sameSecret(tokenOf(c.r), c.opts.Token) {
			return nil
		}
		c.w.Header().Set("Www-Authenticate", `Basic realm="depot"`)
		return fail(http.StatusUnauthorized, "Publishing needs the depot's token, in %s.", protocol.TokenVariable)
	case wantsCertificate:
		return fail(http.StatusForbidden, "Publishing needs a client certificate that the depot trusts.")
	}
	// Through a reverse proxy, everyone seems to be on this host.
	proxied := c.opts.PublicURL != "" || slices.ContainsFunc([]string{"Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip"}, has)
	if !proxied && fromThisHost(c.r) {
		return nil
	}
	return fail(http.StatusForbidden, "This depot takes packages only from its own host, and not through a proxy. "+
		"Start it with --token-file, --client-ca or --anyone-may-publish.")
}

// tokenOf also takes the token as a password, which is all that some clients can send.
func tokenOf(r *http.Request) string {
	if _, password, ok := r.BasicAuth(); ok {
		return password
	}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return token
	}
	return ""
}

// sameSecret compares hashes, so that the time taken does not even tell the secret's length.
func sameSecret(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

func fromThisHost(r *http.Request) bool {
	remote, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil {
		return false
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return remote.Addr().IsLoopback() || local != nil && local.AddrPort().Addr().Unmap() == remote.Addr().Unmap()
}
