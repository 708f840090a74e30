package engine

import (
	"context"
	"io"
	"slices"

	"oagsrv/exec"
	"oagsrv/internal/vector"
)

// listed is rows that are already in hand.
type listed struct{ batch *vector.Batch }

// textRows returns a result whose columns are all text.
func textRows(tag string, columns []Column, lines ...[]string) outcome {
	batch := vector.NewBatch(slices.Repeat([]vector.Type{vector.Text.Type()}, len(columns)))
	for _, line := range lines {
		for i, cell := range line {
			batch.Columns[i].AppendBytes([]byte(cell))
		}
		batch.Rows++
	}
	return outcome{tag: tag, columns: columns, rows: &listed{batch}}
}

func (l *listed) next(context.Context) (exec.Chunk, error) {
	if l.batch == nil {
		return exec.Chunk{}, io.EOF
	}
	defer l.close()
	return exec.Chunk{Batch: l.batch}, nil
}

func (l *listed) close() { l.batch = nil }
