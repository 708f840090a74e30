package session

import (
	"context"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/server/live"
	"oagsrv/server/query"
)

// liveRows sends each report of an online query as a notice, which psql prints at once, and passes on only the last.
type liveRows struct {
	stream  *query.Stream
	session *Session
	// head holds the first rows of the report that is arriving, and groups counts all of them.
	head   *vector.Batch
	groups int
}

// liveView returns r as the session's settings would have it shown.
func (s *Session) liveView(r command.Rows) command.Rows {
	if stream, ok := r.(*query.Stream); ok && stream.Reports && s.settings.Live(stream.Query.Options) {
		return &liveRows{stream: stream, session: s}
	}
	return r
}

func (l *liveRows) Next(ctx context.Context) (exec.Chunk, error) {
	for {
		chunk, err := l.stream.Next(ctx)
		if err != nil {
			return chunk, err
		}
		l.collect(chunk.Batch)
		if chunk.EndsReport && l.groups > 0 {
			table := live.Table(l.session.format, l.stream.Query.Names, l.head, l.groups)
			l.session.Tell("NOTICE", pgerr.New(pgerr.SuccessfulCompletion, "%s", table))
			l.head, l.groups = nil, 0
		}
		switch {
		case chunk.Last:
			return chunk, nil
		case chunk.EndsReport:
			return exec.Chunk{EndsReport: true}, nil
		}
	}
}

func (l *liveRows) Close() { l.stream.Close() }

func (l *liveRows) collect(batch *vector.Batch) {
	if batch == nil {
		return
	}
	if l.head == nil {
		l.head = vector.NewBatch(batch.Types())
	}
	l.head.AppendRows(batch, vector.AllRows(min(batch.Rows, live.MaxGroups-l.head.Rows)))
	l.groups += batch.Rows
}
