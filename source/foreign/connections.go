package foreign

import (
	"errors"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"oagsrv/catalog"
)

// Socket fails with os.ErrDeadlineExceeded when the remote has been silent for Timeout, unless that is 0. The time in
// which nobody reads does not count.
type Socket struct {
	net.Conn
	Timeout time.Duration
	// Received counts bytes. It belongs to whoever reads.
	Received int64
}

func (s *Socket) Read(p []byte) (int, error) {
	if s.Timeout > 0 {
		// Only a closed socket refuses, and then the read fails too.
		_ = s.SetReadDeadline(time.Now().Add(s.Timeout))
	}
	n, err := s.Conn.Read(p)
	if s.Received += int64(n); errors.Is(err, os.ErrDeadlineExceeded) {
		// ClickHouse's driver would try again after a *net.OpError.
		err = os.ErrDeadlineExceeded
	}
	return n, err
}

func (s *Socket) Write(p []byte) (int, error) {
	if s.Timeout > 0 {
		_ = s.SetWriteDeadline(time.Now().Add(s.Timeout))
	}
	return s.Conn.Write(p)
}

const (
	// keepFor is long enough for a dashboard's next poll, and short enough not to hold a remote's slots for nothing.
	keepFor = 30 * time.Second
	maxKept = 8
)

// Login says what a connection may be used for again. Any change to a server or its mappings makes a new
// catalog.Server, so none is reused under other options than it was made with.
type Login struct {
	Server *catalog.Server
	User   string
	// Node, if set, is another address than the server's own.
	Node string
}

// Keeper holds the connections that statements have finished with. Connecting often takes longer than a first estimate.
type Keeper[C interface{ Close() }] struct {
	mu   sync.Mutex
	kept []*kept[C]
}

type kept[C any] struct {
	login  Login
	conn   C
	expiry *time.Timer
}

// Keep takes over an idle connection that is as good as new.
func (k *Keeper[C]) Keep(login Login, conn C) {
	if !Bool(login.Server.Options["keep_connections"], true) {
		conn.Close()
		return
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(k.kept) == maxKept {
		k.kept[0].expiry.Stop()
		go k.kept[0].conn.Close()
		k.kept = k.kept[1:]
	}
	entry := &kept[C]{login: login, conn: conn}
	entry.expiry = time.AfterFunc(keepFor, func() {
		if _, ok := k.take(func(other *kept[C]) bool { return other == entry }); ok {
			conn.Close()
		}
	})
	k.kept = append(k.kept, entry)
}

// Take returns the newest connection for a login, if there is one.
func (k *Keeper[C]) Take(login Login) (conn C, ok bool) {
	return k.take(func(entry *kept[C]) bool { return entry.login == login })
}

func (k *Keeper[C]) take(matches func(*kept[C]) bool) (conn C, ok bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for i, entry := range slices.Backward(k.kept) {
		if matches(entry) {
			entry.expiry.Stop()
			k.kept = slices.Delete(k.kept, i, i+1)
			return entry.conn, true
		}
	}
	return conn, false
}
