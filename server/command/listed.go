package command

import (
	"context"
	"io"
	"slices"

	"oagsrv/exec"
	"oagsrv/internal/vector"
)

// listed is rows that are already in hand.
type listed struct{ batch *vector.Batch }

// TextRows returns a result whose columns are all text.
func TextRows(tag string, columns []Column, lines ...[]string) Result {
	batch := vector.NewBatch(slices.Repeat([]vector.Type{vector.Text.Type()}, len(columns)))
	for _, line := range lines {
		for i, cell := range line {
			batch.Columns[i].AppendBytes([]byte(cell))
		}
		batch.Rows++
	}
	return Result{Tag: tag, Columns: columns, Rows: &listed{batch}}
}

func (l *listed) Next(context.Context) (exec.Chunk, error) {
	if l.batch == nil {
		return exec.Chunk{}, io.EOF
	}
	defer l.Close()
	return exec.Chunk{Batch: l.batch}, nil
}

func (l *listed) Close() { l.batch = nil }
