// Package pgwire serves the PostgreSQL protocol, versions 3.0 and 3.2, in front of an engine.
//
// One goroutine owns each connection. It reads a message, has the engine's session act on it, and writes what comes
// back into a buffer that is sent when the client needs it.
package pgwire

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"oagsrv/internal/parallel"
	"oagsrv/server/engine"
	"oagsrv/server/session"
)

// Limits on what a client may ask of the server.
const (
	// LoginTimeout is the time from connecting to being logged in.
	LoginTimeout = 10 * time.Second
	// MaxLoggingIn is the most connections that have not logged in yet.
	MaxLoggingIn = 1000
	// MaxLoginMessage and MaxMessage are the longest message, in bytes, before and after login.
	MaxLoginMessage = 10_000
	MaxMessage      = 64 << 20
)

// Server accepts connections for an engine.
type Server struct {
	Engine *engine.Engine
	// TLS, if set, is offered to every client and required of those beyond loopback.
	TLS *tls.Config
	Log *slog.Logger
}

// Serve accepts connections until ctx ends. It then ends every session, and returns when they are gone.
func (s *Server) Serve(ctx context.Context, listener net.Listener) {
	var connections sync.WaitGroup
	defer connections.Wait()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	loggingIn := make(chan struct{}, MaxLoggingIn)
	for {
		socket, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Most likely the process is out of descriptors, which passes as connections close.
			s.Log.Error("cannot accept a connection", "error", err)
			time.Sleep(100 * time.Millisecond)
			continue
		}
		select {
		case loggingIn <- struct{}{}:
			connections.Go(func() { s.handle(ctx, socket, sync.OnceFunc(func() { <-loggingIn })) })
		default:
			c := newConn(s, socket)
			c.fatal(session.ErrTooManyConnections)
			_ = socket.Close()
		}
	}
}

func (s *Server) handle(ctx context.Context, socket net.Conn, loggedIn func()) {
	defer socket.Close()
	defer loggedIn()
	c := newConn(s, socket)
	err := parallel.Guard(func() error {
		if err := c.login(ctx); err != nil || c.session == nil {
			return err
		}
		loggedIn()
		defer c.session.Close()
		defer context.AfterFunc(ctx, func() { c.session.Terminate(session.ErrShutdown) })()
		return c.serve()
	})
	if err != nil && !isDisconnect(err) {
		s.Log.Info("connection ended", "client", socket.RemoteAddr().String(), "error", err)
		c.fatal(err)
	}
}
