// Package proxy forwards TCP connections from a loopback port, and can hold back or cut off the answers.
package proxy

import (
	"context"
	"io"
	"math"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"
)

// Proxy stands between clients and one server.
type Proxy struct {
	Port string
	// Answered counts the bytes that the server has sent.
	Answered atomic.Int64
	// Allowed, at first unlimited, holds the answers back for as long as Answered has reached it.
	Allowed atomic.Int64

	target  string
	burst   int64
	pause   time.Duration
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// Start forwards to a target. If burst is not 0, each connection pauses after every so many bytes of answers.
func Start(target string, burst int64, pause time.Duration) (*Proxy, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	p := &Proxy{Port: strconv.Itoa(listener.Addr().(*net.TCPAddr).Port), target: target, burst: burst, pause: pause}
	p.Allowed.Store(math.MaxInt64)
	p.ctx, p.cancel = context.WithCancel(context.Background())
	context.AfterFunc(p.ctx, func() { _ = listener.Close() })
	p.running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.running.Go(func() { p.forward(client) })
		}
	})
	return p, nil
}

// Stalled reports whether answers are being held back.
func (p *Proxy) Stalled() bool { return p.Answered.Load() >= p.Allowed.Load() }

// Close cuts every connection, and refuses new ones. It may be called again.
func (p *Proxy) Close() {
	p.cancel()
	p.running.Wait()
}

func (p *Proxy) forward(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	ctx, cancel := context.WithCancel(p.ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = server.Close() })
	p.running.Go(func() {
		defer cancel()
		_, _ = io.Copy(server, client)
	})
	buffer, sent := make([]byte, 32<<10), int64(0)
	for {
		n, err := server.Read(buffer)
		for p.Stalled() && sleep(ctx, time.Millisecond) {
		}
		if sent += int64(n); p.burst > 0 && sent > p.burst {
			sent = 0
			sleep(ctx, p.pause)
		}
		p.Answered.Add(int64(n))
		if _, failed := client.Write(buffer[:n]); err != nil || failed != nil {
			return
		}
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
