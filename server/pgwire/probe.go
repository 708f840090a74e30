package pgwire

import (
	"net"
	"sync/atomic"
	"syscall"
	"time"
)

// probe asks the kernel about a socket without reading from it, so it works under TLS and beside a COPY.
type probe struct{ raw syscall.RawConn }

func newProbe(socket net.Conn) *probe {
	p := new(probe)
	if s, ok := socket.(syscall.Conn); ok {
		p.raw, _ = s.SyscallConn() // Without one, the probe never reports anything.
	}
	return p
}

func (p *probe) ask(question func(fd int) bool) (answer bool) {
	if p.raw != nil {
		_ = p.raw.Control(func(fd uintptr) { answer = question(int(fd)) }) // It fails only on a closed socket.
	}
	return answer
}

// unsent reports whether the kernel holds output that the client has had no room for.
func (p *probe) unsent() bool { return p.ask(hasUnsent) }

const probeInterval = 10 * time.Millisecond

// onHangUp calls f if the client closes its end before stop is called. A quick statement pays only for a timer.
func (p *probe) onHangUp(f func()) (stop func()) {
	var stopped atomic.Bool
	timer := time.AfterFunc(probeInterval, func() {
		for ; !stopped.Load(); time.Sleep(probeInterval) {
			if p.ask(hasHungUp) {
				f()
				return
			}
		}
	})
	return func() {
		stopped.Store(true)
		timer.Stop()
	}
}
