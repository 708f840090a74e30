package command

import (
	"context"
	"errors"
	"io"
	"strconv"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Result is a started statement, and its reader's place in its rows. One with no Rows has finished.
type Result struct {
	Tag     string
	Columns []Column
	Rows    Rows
	// Counted adds the number of rows sent to the tag.
	Counted bool

	// Position counts the rows taken.
	Position int64
	// Failed is set once the reader has lost its place.
	Failed bool
	ended  bool
	// rest is what remains of a chunk that was only partly asked for.
	rest exec.Chunk
}

// Rows is the result of a statement, read once.
type Rows interface {
	// Next returns io.EOF at the end. ctx is that of the statement that asks, and a cursor outlives many of them.
	Next(ctx context.Context) (exec.Chunk, error)
	Close()
}

// ErrPortalSpent is the answer to reading a result that has no rows, or has failed.
var ErrPortalSpent = pgerr.New(pgerr.ObjectNotInPrerequisiteState, "portal cannot be run")

// Pump passes at most limit rows to emit, and lets each report reach the client before it takes the next.
func (r *Result) Pump(
	ctx context.Context, client Client, limit int64, emit func(*vector.Batch) error,
) (sent int64, err error) {
	for sent < limit {
		chunk, err := r.Take(ctx, limit-sent)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil && chunk.Batch != nil {
			sent += int64(chunk.Batch.Rows)
			err = emit(chunk.Batch)
		}
		if err == nil && chunk.EndsReport && !chunk.Last {
			err = client.EndReport(ctx)
		}
		if err != nil {
			return sent, err
		}
	}
	return sent, nil
}

// Take returns the next chunk, cut to at most limit rows.
func (r *Result) Take(ctx context.Context, limit int64) (chunk exec.Chunk, err error) {
	switch {
	case r.Failed:
		return chunk, ErrPortalSpent
	case r.ended:
		return chunk, io.EOF
	case r.rest.Batch != nil:
		chunk, r.rest = r.rest, exec.Chunk{}
	default:
		if chunk, err = r.Rows.Next(ctx); err != nil {
			r.Close()
			r.Failed = !errors.Is(err, io.EOF)
			return chunk, err
		}
	}
	if batch := chunk.Batch; batch != nil {
		if int64(batch.Rows) > limit {
			r.rest = chunk
			r.rest.Batch = batch.View(int(limit), batch.Rows)
			chunk.Batch, chunk.EndsReport = batch.View(0, int(limit)), false
		}
		r.Position += int64(chunk.Batch.Rows)
	}
	return chunk, nil
}

// Close stops the work. Closing twice is harmless.
func (r *Result) Close() {
	if r.Rows != nil && !r.ended {
		r.Rows.Close()
		r.ended, r.rest = true, exec.Chunk{}
	}
}

// Counted returns a tag such as "DELETE 3".
func Counted(verb string, rows int64) string { return verb + " " + strconv.FormatInt(rows, 10) }
