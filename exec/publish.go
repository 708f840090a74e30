package exec

import (
	"oagsrv/exec/online"
	"oagsrv/internal/vector"
)

// unreadReport is a running report. One that is kept is never withdrawn.
type unreadReport struct {
	chunks []Chunk
	kept   bool
}

// withdraw takes back a running report that the reader has not begun.
func (res *Result) withdraw() bool {
	res.mu.Lock()
	defer res.mu.Unlock()
	last := len(res.unread) - 1
	if last < 0 || res.unread[last].kept {
		return false
	}
	res.unread = res.unread[:last]
	res.status.Report--
	return true
}

func (res *Result) takeUnread() (chunks []Chunk) {
	res.mu.Lock()
	defer res.mu.Unlock()
	if len(res.unread) > 0 {
		chunks, res.unread = res.unread[0].chunks, res.unread[1:]
	}
	return chunks
}

// publish hands a report to the reader. Only the last waits for it, and only the last may be larger than memory.
func (res *Result) publish(report online.Report) error {
	res.mu.Lock()
	res.status.Progress = report.Progress
	res.status.Report++
	res.mu.Unlock()
	var chunks []Chunk
	err := report.Rows(func(batch *vector.Batch) (err error) {
		if report.Last {
			if len(chunks) > 0 {
				err = res.send(chunks[0], true)
			}
			chunks, batch = chunks[:0], batch.Clone()
		}
		chunks = append(chunks, Chunk{Batch: batch, Last: report.Last})
		return err
	})
	if err != nil {
		return err
	}
	if len(chunks) == 0 {
		chunks = append(chunks, Chunk{Batch: vector.NewBatch(res.types), Last: report.Last})
	}
	chunks[len(chunks)-1].EndsReport = true
	if report.Last {
		return res.send(chunks[0], true)
	}
	res.mu.Lock()
	res.unread = append(res.unread, unreadReport{chunks, report.First})
	res.mu.Unlock()
	select {
	case res.ready <- struct{}{}:
	default:
	}
	return nil
}
