// Package console serves HTTP in front of an engine: a page that draws online queries, metrics, and a health check.
//
// The page has no powers of its own. All that it shows or does, from the list of tables to the stop button, is SQL
// sent to /query, which runs in an ordinary session of whoever signed in.
package console

import (
	"context"
	"crypto/tls"
	"embed"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"oagsrv/server/engine"
)

//go:embed page
var files embed.FS

const (
	// requestTimeout is the time for a request to arrive. Its answer may take any time.
	requestTimeout = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	maxHeaderBytes = 64 << 10
	// farewellTime is how long the last message of a session that was ended may take to leave.
	farewellTime = time.Second
)

// Server answers HTTP requests for an engine.
type Server struct {
	Engine *engine.Engine
	// TLS, if set, is required of every client.
	TLS *tls.Config
	Log *slog.Logger
	// Hosts are the names that clients may call the server, beside localhost, its addresses and its certificate's names.
	Hosts    []string
	Examples []Example

	// inUse is held for reading by each request.
	inUse sync.RWMutex
}

// Example is a query that the page offers.
type Example struct {
	Title string `json:"title"`
	SQL   string `json:"sql"`
}

// Serve accepts connections until ctx ends. It then ends every session, and returns when they are gone.
func (s *Server) Serve(ctx context.Context, listener net.Listener) {
	server := &http.Server{
		Handler: s.guard(s.routes()), BaseContext: func(net.Listener) context.Context { return ctx },
		ReadTimeout: requestTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelInfo),
	}
	if s.TLS != nil {
		listener = tls.NewListener(listener, s.TLS)
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.Log.Error("cannot accept a connection", "error", err)
		}
	}()
	<-ctx.Done()
	// Requests get a moment to say why they end. After that, closing their sockets ends them.
	closing := time.AfterFunc(farewellTime, func() { _ = server.Close() })
	_ = server.Shutdown(context.Background())
	closing.Stop()
	s.inUse.Lock()
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	metrics := metricsHandler(s.Engine)
	mux.Handle("GET /metrics", s.signedIn(func(w http.ResponseWriter, r *http.Request, _ string) {
		metrics.ServeHTTP(w, r)
	}))
	mux.Handle("POST /query", s.signedIn(s.query))

	// The page's files hold nothing of the database, so they need no password.
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, files, "page/index.html")
	})
	mux.Handle("GET /page/{file}", http.FileServerFS(files))
	mux.HandleFunc("GET /page/examples.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(s.Examples) // The client has gone.
	})
	return mux
}
