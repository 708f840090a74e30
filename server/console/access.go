package console

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"oagsrv/internal/pgerr"
)

// trustedUser is who a request with no credentials is, while the server has no password.
const trustedUser = "admin"

// contentPolicy lets the page load only its own files, and makes the browser refuse any string as HTML or as a script.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// guard keeps other sites from using the server through a visitor's browser, which can reach loopback.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.inUse.TryRLock() {
			http.Error(w, "the server is shutting down", http.StatusServiceUnavailable)
			return
		}
		defer s.inUse.RUnlock()
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		switch {
		case !s.isOwnHost(r):
			http.Error(w, "the Host header does not name this server: add the name to --http-hosts", http.StatusForbidden)
		case !isOwnOrigin(r):
			http.Error(w, "requests from other origins are refused", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// isOwnHost refuses a name that a stranger has pointed at this machine. Any port will do, as tunnels change it.
func (s *Server) isOwnHost(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	isHost := func(name string) bool { return host != "" && strings.EqualFold(name, host) }
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if ip := net.ParseIP(host); ip.IsLoopback() || local != nil && ip.Equal(local.IP) {
		return true
	}
	return isHost("localhost") || slices.ContainsFunc(s.Hosts, isHost) ||
		s.TLS != nil && s.TLS.Certificates[0].Leaf.VerifyHostname(host) == nil
}

// isOwnOrigin does not compare schemes, since a proxy in front may be what speaks HTTPS.
func isOwnOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	return origin == "" || strings.EqualFold(origin, "http://"+r.Host) || strings.EqualFold(origin, "https://"+r.Host)
}

// signedIn passes on a request whose Basic credentials would log in over the wire.
func (s *Server) signedIn(next func(w http.ResponseWriter, r *http.Request, user string)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, given := r.BasicAuth()
		if user == "" {
			user = trustedUser
		}
		err := s.Engine.CheckPassword(user, password)
		if err == nil {
			next(w, r, user)
			return
		}
		if given {
			s.Log.Info("connection ended", "client", r.RemoteAddr, "error", err)
		}
		refuse(w, err)
	})
}

// refuse answers a request that could not log in.
func refuse(w http.ResponseWriter, err error) {
	status := http.StatusInternalServerError
	switch pgerr.From(err).Code {
	case pgerr.InvalidPassword, pgerr.InvalidAuthorizationSpecification:
		w.Header().Set("WWW-Authenticate", `Basic realm="oagsrv", charset="UTF-8"`)
		status = http.StatusUnauthorized
	case pgerr.TooManyConnections:
		status = http.StatusServiceUnavailable
	}
	http.Error(w, err.Error(), status)
}
