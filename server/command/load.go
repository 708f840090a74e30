package command

import (
	"cmp"
	"context"
	"slices"

	"oagsrv/catalog"
	"oagsrv/exec"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/plan"
	"oagsrv/server/query"
	"oagsrv/source"
)

// emitter takes the rows of a load. Calls with one worker number never overlap.
type emitter = func(worker int, batch *vector.Batch) error

// write is a plan whose rows are to be stored, and the job that runs it.
type write struct {
	*Call
	job   *query.Job
	bound *bind.Bound
}

// planWrite plans the statement as the source of a write.
func (c *Call) planWrite(sc *query.Scope) (*bind.Bound, error) {
	sc.Writes = true
	bound, err := planner.Plan(c.Statement, sc.Context)
	if err != nil {
		return nil, err
	}
	if online, ok := bound.Root.(*plan.Online); ok {
		online.Options.EmitLast = true
	}
	return bound, nil
}

// admitWrite waits for the memory to run a plan. The caller must finish the job.
func (c *Call) admitWrite(sc *query.Scope, bound *bind.Bound) (*write, error) {
	request := sc.Request(bound.Query)
	if request.Small || c.Statement.Node.GetInsertStmt() != nil && isNumbered(bound.Table.Columns) {
		request.Workers = 1
	}
	job, err := sc.Admit(c.Ctx, request)
	return &write{c, job, bound}, err
}

// isNumbered reports whether a default of the columns calls a sequence. One worker numbers rows in the order given.
func isNumbered(columns []catalog.Column) bool {
	return slices.ContainsFunc(columns, func(c catalog.Column) bool { return c.DefaultUses() != nil })
}

// run runs the plan on half of the job's memory, which leaves the rest to the loader.
func (w *write) run(emit emitter) error {
	config := w.job.Config(w.Ctx, w.bound.Query)
	config.Memory = config.Memory.Child(config.Memory.Limit() / 2)
	defer config.Memory.Close()
	err := exec.Run(w.Ctx, w.bound.Query, config, emit)
	// An online query takes a cancel as the end of its work, but that is no reason to store its estimate.
	if err = cmp.Or(err, context.Cause(w.Ctx)); err != nil {
		return err
	}
	return w.job.Scope.Deliver()
}

// fill runs a plan, and adds its rows to a table.
func (c *Call) fill(sc *query.Scope, table *catalog.Table, bound *bind.Bound) (rows int64, err error) {
	w, err := c.admitWrite(sc, bound)
	if err != nil {
		return 0, err
	}
	defer w.job.Finish()
	return c.load(w.job, table, w.run)
}

// load adds the rows that produce emits to a table, all or none. A batch may have more columns after the table's.
func (c *Call) load(j *query.Job, table *catalog.Table, produce func(emitter) error) (rows int64, err error) {
	statement := &source.Statement{Context: c.Ctx, Snapshot: j.Scope.Snapshot, User: j.Scope.User}
	loader := loaderOf(statement, c.Txn, table, j.Grant().Memory, j.Grant().Workers)
	defer loader.Abort()
	err = produce(func(worker int, batch *vector.Batch) error {
		return loader.Append(worker, &vector.Batch{Rows: batch.Rows, Columns: batch.Columns[:len(table.Columns)]})
	})
	if err != nil {
		return 0, err
	}
	loaded, err := loader.Finish()
	if loaded.Warning != nil {
		c.Session.Tell("WARNING", loaded.Warning)
	}
	return loaded.Rows, err
}
