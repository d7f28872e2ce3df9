package editor

import (
	"crypto/rand"
	"crypto/subtle"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
)

const (
	secretKey     = "token"
	invitationKey = "invitation"
)

// A guard lets only the editor's own page through. Other users of the machine lack the secret. Other sites in the
// user's browser also fail on their origin, or on their host if they point their name at this machine.
type guard struct {
	secret, invitation string
	invited            atomic.Bool
}

func newGuard() *guard { return &guard{secret: rand.Text(), invitation: rand.Text()} }

func equalSecrets(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (g *guard) around(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Cache-Control", "no-store")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		switch query := r.URL.Query(); {
		case !isLoopback(r.Host):
			http.Error(w, "The editor answers only to localhost. From another machine, use an SSH tunnel.", http.StatusForbidden)
		case !fromOwnPage(r):
			http.Error(w, "The editor answers only its own page.", http.StatusForbidden)
		case equalSecrets(query.Get(secretKey), g.secret):
			next.ServeHTTP(w, r)
		case equalSecrets(query.Get(invitationKey), g.invitation) && !g.invited.Swap(true):
			http.Redirect(w, r, "/?"+secretKey+"="+g.secret, http.StatusSeeOther)
		default:
			http.Error(w, "Open the whole address that fluxtrace edit printed. It is new each time.", http.StatusForbidden)
		}
	})
}

// isLoopback allows any port, since a tunnel's near end may have another.
func isLoopback(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	return slices.Contains([]string{"127.0.0.1", "localhost", "::1"}, strings.ToLower(name))
}

func fromOwnPage(r *http.Request) bool {
	if origin := r.Header.Values("Origin"); origin != nil && !strings.EqualFold(strings.Join(origin, " "), "http://"+r.Host) {
		return false
	}
	// A link elsewhere, such as in a notebook, may open the page, which cannot be framed.
	opensPage := r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Mode") == "navigate"
	return opensPage || slices.Contains([]string{"", "none", "same-origin"}, r.Header.Get("Sec-Fetch-Site"))
}
