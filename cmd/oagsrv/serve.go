package main

import (
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"oagsrv/internal/option"
	"oagsrv/server/console"
	"oagsrv/server/engine"
	"oagsrv/server/pgwire"
)

const (
	defaultAddress = "127.0.0.1:5433"
	leastMemory    = 16 << 20
)

func init() { subcommands["serve"] = subcommand{"Run the server", runServe} }

// serverConfig is what the flags of serve say.
type serverConfig struct {
	engine.Config
	listen, http, httpHosts, tlsCert, tlsKey string
	// examples are offered by the console.
	examples []console.Example
	// anyPort takes a free port in place of one that is in use.
	anyPort bool
}

func runServe(ctx context.Context, args []string) error {
	c := serverConfig{Config: engine.Config{Memory: defaultMemory(), SlowQuery: 5 * time.Second}}
	c.Password = os.Getenv("OAGSRV_PASSWORD")
	flags := flag.NewFlagSet("serve", flag.ContinueOnError)
	flags.StringVar(&c.DataDir, "data", "./oagsrv-data", "The `DIR` that holds the tables")
	flags.StringVar(&c.listen, "listen", defaultAddress,
		"The `HOST:PORT` for PostgreSQL clients; beyond loopback it needs OAGSRV_PASSWORD")
	flags.StringVar(&c.http, "http", "",
		"The `HOST:PORT` for the console, /metrics and /healthz (default: off); beyond loopback it needs OAGSRV_PASSWORD")
	flags.StringVar(&c.httpHosts, "http-hosts", "",
		"Other `NAMES` by which HTTP clients may call the server, with commas between")
	flags.Var((*sizeFlag)(&c.Memory), "memory", "The `SIZE` of memory for all queries and loads together")
	flags.StringVar(&c.SpillDir, "spill-dir", "", "The `DIR` for temporary files (default: spill, in the data directory)")
	flags.Var((*sizeFlag)(&c.SpillLimit), "spill-limit", "The most `SIZE` of temporary files (default: no limit)")
	flags.StringVar(&c.tlsCert, "tls-cert", "", "The PEM `FILE` of the server's certificate")
	flags.StringVar(&c.tlsKey, "tls-key", "", "The PEM `FILE` of its private key")
	flags.Var((*durationFlag)(&c.SlowQuery), "slow-query",
		"Log statements that take this `DURATION` or longer; 0 logs none")
	logFormat := flags.String("log-format", "text", "The `FORMAT` of the log: text or json")
	if err := parseFlags(flags, args); err != nil {
		return err
	}
	switch *logFormat {
	case "text":
		c.Log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	case "json":
		c.Log = slog.New(slog.NewJSONHandler(os.Stderr, nil))
	default:
		return fmt.Errorf("--log-format must be text or json, not %q", *logFormat)
	}
	s, err := openServer(c)
	if err != nil {
		return err
	}
	return s.serve(ctx)
}

// server is an open database and the sockets that it is served on.
type server struct {
	pgwire.Server
	config   serverConfig
	listener net.Listener
	// httpListener is nil without --http.
	httpListener net.Listener
}

func openServer(c serverConfig) (s *server, err error) {
	if c.Memory < leastMemory {
		return nil, fmt.Errorf("--memory must be at least %s", option.FormatSize(leastMemory))
	}
	syscall.Umask(0o077)
	slog.SetDefault(c.Log)
	c.Cores, c.Version = tuneRuntime(c.Memory), version()
	s = &server{Server: pgwire.Server{Log: c.Log}, config: c}
	if s.TLS, err = loadTLS(c.tlsCert, c.tlsKey); err != nil {
		return nil, err
	}
	if s.Engine, err = engine.Open(c.Config); err != nil {
		return nil, err
	}
	if s.listener, err = s.listen(c.listen); err == nil && c.http != "" {
		if s.httpListener, err = s.listen(c.http); err != nil {
			_ = s.listener.Close()
		}
	}
	if err != nil {
		return nil, errors.Join(err, s.Engine.Close())
	}
	return s, nil
}

func loadTLS(certFile, keyFile string) (*tls.Config, error) {
	if certFile == "" && keyFile == "" {
		return nil, nil
	}
	if certFile == "" || keyFile == "" {
		return nil, errors.New("--tls-cert and --tls-key go together")
	}
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, fmt.Errorf("cannot load the TLS certificate: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// listen opens a socket, but none beyond loopback while anyone may log in.
func (s *server) listen(address string) (net.Listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %q: %w", address, err)
	}
	if !resolved.IP.IsLoopback() && !s.Engine.Authenticates() {
		return nil, fmt.Errorf("refusing to listen on %s with no password: set OAGSRV_PASSWORD, or listen on 127.0.0.1",
			address)
	}
	listener, err := net.ListenTCP("tcp", resolved)
	if errors.Is(err, syscall.EADDRINUSE) && s.config.anyPort {
		resolved.Port = 0
		listener, err = net.ListenTCP("tcp", resolved)
	}
	if err != nil {
		return nil, err
	}
	return listener, nil
}

// serve runs until ctx ends, and then shuts down cleanly.
func (s *server) serve(ctx context.Context) error {
	log := s.Log.With("address", s.listener.Addr().String())
	var consoleServing sync.WaitGroup
	if s.httpListener != nil {
		log = log.With("http", s.httpListener.Addr().String())
		consoleServing.Go(func() { s.serveConsole(ctx) })
	}
	log.Info("listening", "data", s.config.DataDir, "memory", option.FormatSize(s.config.Memory),
		"version", s.config.Version)
	go returnIdleMemory(ctx, s.Engine)
	s.Serve(ctx, s.listener)
	consoleServing.Wait()
	if err := s.Engine.Close(); err != nil {
		return err
	}
	s.Log.Info("stopped")
	return nil
}

func (s *server) serveConsole(ctx context.Context) {
	if s.TLS == nil && !s.httpListener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		s.Log.Warn("passwords sent to --http cross the network in the clear: set --tls-cert and --tls-key")
	}
	c := &console.Server{Engine: s.Engine, TLS: s.TLS, Log: s.Log, Examples: s.config.examples}
	for _, name := range append(strings.Split(s.config.httpHosts, ","), s.config.http) {
		c.Hosts = append(c.Hosts, (&url.URL{Host: strings.TrimSpace(name)}).Hostname())
	}
	c.Serve(ctx, s.httpListener)
}
