package plan

import (
	"context"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// Recursive is a recursive CTE. It emits Seed's rows, then runs Step on the rows of the round before until a round
// gives none. Step reads them from a Virtual node whose Source is Working.
type Recursive struct {
	Seed, Step Node
	// SeedColumns and StepColumns are the columns of each that fill Output.
	SeedColumns, StepColumns []*expr.Column
	// Distinct drops each row that has been emitted before.
	Distinct bool
	Working  *WorkingTable
	// Round is an outer column of Step that never has one value twice, so that no subquery outlives its round.
	Round  *expr.Column
	Output []*expr.Column
}

// Columns implements Node.
func (n *Recursive) Columns() []*expr.Column { return n.Output }

// Inputs implements Node.
func (n *Recursive) Inputs() []*Node { return []*Node{&n.Seed, &n.Step} }

// WorkingTable is the Source of the last round's rows, which differ each time that they are read.
type WorkingTable struct{ Name string }

// Holding returns a context in which the table has the given rows.
func (w *WorkingTable) Holding(ctx context.Context, rows *vector.Batch) context.Context {
	return context.WithValue(ctx, w, rows)
}

// Rows implements Source.
func (w *WorkingTable) Rows(ctx context.Context) (*vector.Batch, error) {
	return ctx.Value(w).(*vector.Batch), nil
}
