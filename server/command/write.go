package command

import (
	"cmp"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
)

func init() {
	writing := Command{needs: ToWrite, Describe: (*Call).describeWrite, Start: (*Call).write}
	Register[*pg.InsertStmt](writing)
	Register[*pg.UpdateStmt](writing)
	Register[*pg.DeleteStmt](writing)
}

func (c *Call) describeWrite() (Description, error) {
	sc := c.scope()
	defer sc.Release()
	bound, err := planner.Describe(c.Statement, sc.Context)
	if err != nil {
		return Description{}, err
	}
	return Description{Columns: returnedColumns(bound), ParameterTypes: bound.ParameterTypes}, nil
}

func returnedColumns(bound *bind.Bound) []Column {
	if columns := resultColumns(bound); bound.Returning > 0 {
		return columns[len(columns)-bound.Returning:]
	}
	return nil
}

// maxAttempts bounds how often a statement starts over because its rows were changed while it ran.
const maxAttempts = 10

// write runs an INSERT, UPDATE or DELETE to its end, and keeps what it returns.
func (c *Call) write() (result Result, err error) {
	node := c.Statement.Node
	if name := cmp.Or(node.GetUpdateStmt().GetRelation(), node.GetDeleteStmt().GetRelation()); name != nil && !c.InBlock {
		c.Session.TakeTurn(c.Ctx, name)
	}
	// A transaction that is frozen sees no other's change, so it meets its conflicts only when it commits.
	before := c.Txn.Savepoint()
	for range maxAttempts {
		if result, err = c.attemptWrite(); err == nil || pgerr.From(err).Code != pgerr.SerializationFailure {
			break
		}
		c.Txn.RollbackTo(before)
	}
	return result, err
}

func (c *Call) attemptWrite() (Result, error) {
	sc := c.scope()
	defer sc.Release()
	bound, err := c.planWrite(sc)
	if err != nil {
		return Result{}, err
	}
	w, err := c.admitWrite(sc, bound)
	if err != nil {
		return Result{}, err
	}
	defer w.job.Finish()
	result := Result{Columns: returnedColumns(bound)}
	if result.Columns == nil {
		result.Tag, err = w.apply(func(*vector.Batch) error { return nil })
		return result, err
	}
	returned := newReturned(sc, result.Columns)
	if result.Tag, err = w.apply(returned.add); err != nil {
		returned.Close()
		return Result{}, err
	}
	result.Rows = returned
	return result, nil
}

// apply makes the change, and passes each batch of the plan to seen. The plan's columns are the new row unless the
// statement is a DELETE, then the old row's ID unless it is an INSERT, and then what it returns.
func (w *write) apply(seen func(*vector.Batch) error) (tag string, err error) {
	var (
		node, table = w.Statement.Node, w.bound.Table
		old         catalog.RowSet
		rows        int64
	)
	produce := func(store emitter) error {
		return w.run(func(worker int, batch *vector.Batch) error {
			if node.GetInsertStmt() == nil {
				old.Add(batch.Columns[len(batch.Columns)-w.bound.Returning-1].Ints[:batch.Rows])
			}
			return cmp.Or(store(worker, batch), seen(batch))
		})
	}
	switch {
	case node.GetDeleteStmt() != nil:
		err = produce(func(int, *vector.Batch) error { return nil })
		tag = Counted("DELETE", old.Len())
	case node.GetUpdateStmt() != nil:
		rows, err = w.load(w.job, table, produce)
		tag = Counted("UPDATE", rows)
	default:
		rows, err = w.load(w.job, table, produce)
		tag = Counted("INSERT 0", rows)
	}
	if err != nil {
		return "", err
	}
	return tag, w.Txn.Remove(table, &old, node.GetUpdateStmt() != nil)
}
