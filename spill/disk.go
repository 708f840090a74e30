package spill

import (
	"os"
	"slices"
	"sync"
	"sync/atomic"

	"oagsrv/spill/memory"
)

const sector = memory.Sector

// span is a range of bytes.
type span struct {
	offset int64
	length int
}

func (s span) end() int64 { return s.offset + int64(s.length) }

// transfer is a read or a write.
type transfer struct {
	write  bool
	data   []byte
	offset int64
	done   atomic.Bool
	// moved is the kernel's answer: a count of bytes, or a negative error number.
	moved int64
}

// finish does the transfer at once, unless the kernel has done all of it.
func (t *transfer) finish(file *os.File) (err error) {
	switch {
	case t.moved == int64(len(t.data)):
	case t.write:
		_, err = file.WriteAt(t.data, t.offset)
	default:
		_, err = file.ReadAt(t.data, t.offset)
	}
	return err
}

// disk allots a file's extents, and gathers what is put in them into large writes.
type disk struct {
	dir                    *Dir
	budget                 *memory.Budget
	heap                   *memory.Heap
	extentSize, gatherSize int

	mu sync.Mutex
	// queue is nil until the file is created, and size is the file's length.
	queue *queue
	size  int64
	// users counts each extent's live bytes, plus one while it is in a gather.
	users []int32
	// free is sorted downwards before use, so that neighbours are taken together and share a write.
	free     []int
	unsorted bool
	// gathers[0] is being filled, while the others are written.
	gathers [3]gather
	// err is the first failure. Something is then lost, so nothing more is read or written.
	err error
}

// gather is the contents of some extents on their way to the file.
type gather struct {
	data    []byte
	extents []int
	writes  []*transfer
}

func (d *disk) init(dir *Dir, budget *memory.Budget, heap *memory.Heap) {
	d.dir, d.budget, d.heap = dir, budget, heap
	// The three gathers take under a tenth of the budget.
	d.gatherSize = powerOfTwo(budget.Limit()/32, 2*sector, 1<<20)
	d.extentSize = min(d.gatherSize, maxPage)
}

// put stores data, and passes each span that it takes to stored.
func (d *disk) put(data []byte, stored func(span)) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for len(data) > 0 && d.err == nil {
		g := &d.gathers[0]
		if g.data == nil {
			d.budget.Overdraw(int64(d.gatherSize))
			g.data = d.heap.Alloc(d.gatherSize)[:0]
		}
		within := len(g.data) % d.extentSize
		if within == 0 {
			if d.err = d.addExtent(g); d.err != nil {
				break
			}
		}
		extent, n := g.extents[len(g.extents)-1], min(len(data), d.extentSize-within)
		g.data, data = append(g.data, data[:n]...), data[n:]
		d.users[extent] += int32(n)
		stored(span{int64(extent)*int64(d.extentSize) + int64(within), n})
		if len(g.data) == d.gatherSize {
			d.err = d.rotate()
		}
	}
	return d.err
}

func (d *disk) addExtent(g *gather) error {
	if d.unsorted {
		slices.SortFunc(d.free, func(a, b int) int { return b - a })
		d.unsorted = false
	}
	extent, ok := pop(&d.free)
	if !ok {
		if err := d.dir.claim(int64(d.extentSize)); err != nil {
			return err
		}
		extent, d.users = len(d.users), append(d.users, 0)
	}
	d.users[extent] = 1
	g.extents = append(g.extents, extent)
	return nil
}

// rotate starts writing the full gather, and makes the oldest one ready to be filled.
func (d *disk) rotate() error {
	if err := d.extend(); err != nil {
		return err
	}
	full := d.gathers[0]
	for from, to := 0, 1; from < len(full.extents); to++ {
		if to == len(full.extents) || full.extents[to] != full.extents[to-1]+1 {
			offset := int64(full.extents[from]) * int64(d.extentSize)
			full.writes = append(full.writes, &transfer{write: true,
				data: full.data[from*d.extentSize : to*d.extentSize], offset: offset})
			from = to
		}
	}
	d.queue.start(full.writes)
	copy(d.gathers[:], d.gathers[1:])
	d.gathers[len(d.gathers)-1] = full
	return d.settle(&d.gathers[0])
}

// extend keeps the file longer than its extents, since a direct write that lengthens a file is not asynchronous.
func (d *disk) extend() error {
	if d.queue == nil {
		file, err := d.dir.create()
		if err != nil {
			return err
		}
		d.queue = newQueue(file)
	}
	if need := int64(len(d.users)) * int64(d.extentSize); need > d.size {
		d.size = 2 * need
		// If this fails, the writes lengthen the file or say why they cannot.
		_ = d.queue.file.Truncate(d.size)
	}
	return nil
}

// settle waits for a gather's writes and empties it.
func (d *disk) settle(g *gather) (err error) {
	for _, write := range g.writes {
		if failure := d.queue.wait(write); failure != nil {
			err = ioError("write", failure)
		}
	}
	for _, extent := range g.extents {
		d.leave(extent, 1)
	}
	g.data, g.extents, g.writes = g.data[:0], g.extents[:0], g.writes[:0]
	return err
}

func (d *disk) leave(extent, users int) {
	if d.users[extent] -= int32(users); d.users[extent] == 0 {
		d.free, d.unsorted = append(d.free, extent), true
	}
}

// eachExtent cuts s at the borders of extents.
func (d *disk) eachExtent(s span, visit func(extent, within, n int)) {
	for size := int64(d.extentSize); s.length > 0; {
		within := int(s.offset % size)
		n := min(s.length, d.extentSize-within)
		visit(int(s.offset/size), within, n)
		s = span{s.offset + int64(n), s.length - n}
	}
}

func (d *disk) release(s span) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.users != nil {
		d.eachExtent(s, func(extent, _, n int) { d.leave(extent, n) })
	}
}

// fetch prepares to read s into buffer, which is aligned and two sectors longer. Once the transfers have been
// started and are over, data holds the bytes.
func (d *disk) fetch(s span, buffer []byte) (data []byte, reads []*transfer, err error) {
	start := s.offset &^ (sector - 1)
	skip := int(s.offset - start)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.err != nil {
		return nil, nil, d.err
	}
	at := 0
	d.eachExtent(span{start, (skip + s.length + sector - 1) &^ (sector - 1)}, func(extent, within, n int) {
		switch last := len(reads) - 1; {
		case d.copyGathered(buffer[at:at+n], extent, within):
		case last >= 0 && reads[last].offset+int64(len(reads[last].data)) == start+int64(at):
			reads[last].data = reads[last].data[:len(reads[last].data)+n]
		default:
			reads = append(reads, &transfer{data: buffer[at : at+n], offset: start + int64(at)})
		}
		at += n
	})
	return buffer[skip : skip+s.length], reads, nil
}

// copyGathered serves a read from memory if the extent may not have reached the file yet.
func (d *disk) copyGathered(dst []byte, extent, within int) bool {
	for i := range d.gathers {
		g := &d.gathers[i]
		if slot := slices.Index(g.extents, extent); slot >= 0 {
			copy(dst, g.data[slot*d.extentSize+within:])
			return true
		}
	}
	return false
}

func (d *disk) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.queue != nil {
		d.queue.close()
	}
	clear(d.gathers[:])
	d.dir.used.Add(-int64(len(d.users)) * int64(d.extentSize))
	d.queue, d.users, d.free, d.err = nil, nil, nil, ioError("use", os.ErrClosed)
}
