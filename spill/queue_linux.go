//go:build !portable

package spill

import (
	"errors"
	"os"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// queue runs a file's transfers in the background, by the kernel's asynchronous I/O. Goroutines would not do: while
// every processor is computing, one that has a read to start waits milliseconds for its turn.
// Whatever the kernel does not take or finish, wait does itself.
type queue struct {
	file *os.File
	fd   uint32
	// context is 0 if the kernel has none to give.
	context uintptr

	// reaping is held by the one goroutine that waits in the kernel.
	reaping sync.Mutex
	mu      sync.Mutex
	// inFlight keeps alive the memory that the kernel is using.
	inFlight map[uint64]*transfer
	lastID   uint64
}

// request and event are Linux's struct iocb and struct io_event.
type (
	request struct {
		id             uint64
		_, _           uint32
		opcode, _      uint16
		fd             uint32
		buffer, length uint64
		offset         int64
		_, _           uint64
	}
	event struct {
		id, _     uint64
		result, _ int64
	}
)

const queueDepth, opcodeWrite = 256, 1

// spareContexts are kept because destroying one takes tens of milliseconds.
var spareContexts = make(chan uintptr, 32)

// nameless makes os.OpenFile, given a directory, create a file that has no name in it.
const nameless = unix.O_TMPFILE

func newQueue(file *os.File) *queue {
	// If direct I/O is refused, the page cache buffers the file, which is only slower.
	_, _ = unix.FcntlInt(file.Fd(), unix.F_SETFL, unix.O_DIRECT)
	q := &queue{file: file, fd: uint32(file.Fd()), inFlight: map[uint64]*transfer{}}
	select {
	case q.context = <-spareContexts:
	default:
		// A failure leaves the context 0.
		_, _, _ = unix.Syscall(unix.SYS_IO_SETUP, queueDepth, uintptr(unsafe.Pointer(&q.context)), 0)
	}
	return q
}

// start hands transfers to the kernel together.
func (q *queue) start(transfers []*transfer) {
	if len(transfers) == 0 {
		return
	}
	requests, list := make([]request, len(transfers)), make([]*request, len(transfers))
	q.mu.Lock()
	for i, t := range transfers {
		q.lastID++
		q.inFlight[q.lastID], list[i] = t, &requests[i]
		buffer := uint64(uintptr(unsafe.Pointer(&t.data[0])))
		requests[i] = request{id: q.lastID, fd: q.fd, buffer: buffer, length: uint64(len(t.data)), offset: t.offset}
		if t.write {
			requests[i].opcode = opcodeWrite
		}
	}
	q.mu.Unlock()
	taken, _, errno := unix.Syscall(unix.SYS_IO_SUBMIT, q.context, uintptr(len(list)), uintptr(unsafe.Pointer(&list[0])))
	if errno != 0 {
		taken = 0
	}
	for _, refused := range requests[taken:] {
		q.complete(refused.id, 0)
	}
}

func (q *queue) complete(id uint64, moved int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	t := q.inFlight[id]
	delete(q.inFlight, id)
	t.moved = moved
	t.done.Store(true)
}

// wait returns when a transfer that was started is over.
func (q *queue) wait(t *transfer) error {
	for !t.done.Load() {
		q.reap(t)
	}
	return t.finish(q.file)
}

// reap waits for any transfers to end, unless t has.
func (q *queue) reap(t *transfer) {
	q.reaping.Lock()
	defer q.reaping.Unlock()
	if t.done.Load() {
		return
	}
	var events [32]event
	n, _, errno := unix.Syscall6(unix.SYS_IO_GETEVENTS, q.context, 1, uintptr(len(events)),
		uintptr(unsafe.Pointer(&events[0])), 0, 0)
	if errors.Is(errno, unix.EINTR) {
		return
	}
	if errno != 0 {
		// Only a context or an address that is not valid can cause this.
		panic(errno)
	}
	for _, e := range events[:n] {
		q.complete(e.id, e.result)
	}
}

// close waits for the transfers that nobody else has, and closes the file.
func (q *queue) close() {
	for _, t := range q.inFlight {
		for !t.done.Load() {
			q.reap(t)
		}
	}
	// Closing a large file frees its blocks, which nobody need wait for.
	go func() { _ = q.file.Close() }()
	if q.context == 0 {
		return
	}
	select {
	case spareContexts <- q.context:
	default:
		go func() { _, _, _ = unix.Syscall(unix.SYS_IO_DESTROY, q.context, 0, 0) }()
	}
}
