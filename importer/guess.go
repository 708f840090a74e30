package importer

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
)

// The top of a long text file nearly always shows its types. So it is loaded by those at once, and surveyed on the way.
// The load stands only if the whole survey leads to the very same plan. If not, or if anything fails, it is rolled back,
// and the import starts again from a whole survey. So a guess can cost time, but never changes an outcome.

// glanceRows is how many rows of a file a guess rests on.
const glanceRows = 20_000

// loadOnAGuess returns the table if it has been loaded, in a transaction that is still open.
func (j *Job) loadOnAGuess(ctx context.Context, conn *pgconn.PgConn, target *target, inputs []*input) (*table, error) {
	if !slices.ContainsFunc(inputs, func(in *input) bool { return !in.surveyed }) {
		return nil, nil
	}
	guess, err := j.plan(ctx, conn, target, inputs)
	if err != nil {
		return nil, context.Cause(ctx)
	}
	for i, in := range guess.inputs {
		if !in.surveyed {
			inputs[i] = j.newInput(in.file, i == 0)
			in.whole = inputs[i]
		}
	}
	if j.load(ctx, conn, guess) == nil {
		if t, err := j.plan(ctx, conn, target, inputs); err == nil && t.loadsAs(guess) {
			for i, c := range t.columns {
				c.noteChange(guess.columns[i].changes, guess.columns[i].firstChange)
			}
			return t, nil
		}
	}
	j.warning = ""
	return nil, execute(ctx, conn, "ROLLBACK")
}

// loadsAs reports whether two plans put the same values in the same columns.
func (t *table) loadsAs(other *table) bool {
	sameColumn := func(a, b *column) bool { return a.name == b.name && a.original == b.original && a.typ == b.typ }
	return slices.EqualFunc(t.columns, other.columns, sameColumn) &&
		slices.EqualFunc(t.inputs, other.inputs, func(x, y *input) bool {
			return slices.EqualFunc(x.fields, y.fields, func(a, b field) bool {
				return a.index == b.index && sameColumn(a.column, b.column) && x.converter(a).ReadsAs(y.converter(b))
			})
		})
}
