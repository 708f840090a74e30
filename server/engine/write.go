package engine

import (
	"context"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/plan"
)

func init() {
	register[*pg.InsertStmt](command{needs: toWrite, describe: (*call).describeParameters, start: tagged((*call).insert)})
	register[*pg.DeleteStmt](command{needs: toWrite, describe: (*call).describeParameters, start: tagged((*call).delete)})
	register[*pg.CreateTableAsStmt](command{needs: toWrite, describe: (*call).describeCreateTableAs, start: tagged((*call).createTableAs)})
}

// emitter takes the rows of a load. Calls with one worker number never overlap.
type emitter = func(worker int, batch *vector.Batch) error

// planSource plans the rows that a statement writes, and waits for the memory to run that plan.
func (c *call) planSource(use func(*job, *bind.Bound) error) error {
	sc := c.scope()
	defer sc.release()
	sc.Writes = true
	bound, err := planner.Plan(c.statement, sc.Context)
	if err != nil {
		return err
	}
	if online, ok := bound.Root.(*plan.Online); ok {
		online.Options.EmitLast = true
	}
	request := requestFor(bound.Options)
	if request.Small = sc.isSmall(bound.Query); request.Small {
		request.Workers = 1
	}
	j, err := sc.admit(c.ctx, request)
	if err != nil {
		return err
	}
	defer j.finish()
	return use(j, bound)
}

// runSource runs the plan of a write on half of the job's memory, which leaves the rest to the loader.
func (c *call) runSource(j *job, query *plan.Query, emit emitter) error {
	config := j.config(c.ctx, query)
	config.Memory = config.Memory.Child(config.Memory.Limit() / 2)
	defer config.Memory.Close()
	err := exec.Run(c.ctx, query, config, emit)
	if err == nil {
		// An online query takes a cancel as the end of its work, but that is no reason to store its estimate.
		err = context.Cause(c.ctx)
	}
	if err != nil {
		return err
	}
	return j.scope.deliver()
}

// load adds the rows that produce emits to a table, all or none.
func (c *call) load(j *job, table *catalog.Table, produce func(emitter) error) (rows int64, err error) {
	grant := j.grant.Load()
	loader := c.transaction.store.NewLoader(c.ctx, table, grant.Memory, grant.Workers)
	defer loader.Abort()
	if err := produce(loader.Append); err != nil {
		return 0, err
	}
	loaded, err := loader.Finish()
	if loaded.Warning != nil {
		c.tell("WARNING", loaded.Warning)
	}
	return loaded.Rows, err
}

func counted(verb string, rows int64) string { return verb + " " + strconv.FormatInt(rows, 10) }

func (c *call) insert(*pg.InsertStmt) (string, error) {
	var rows int64
	err := c.planSource(func(j *job, bound *bind.Bound) (err error) {
		rows, err = c.load(j, bound.Table, func(emit emitter) error { return c.runSource(j, bound.Query, emit) })
		return err
	})
	return counted("INSERT 0", rows), err
}

func (c *call) delete(*pg.DeleteStmt) (string, error) {
	var rows int64
	err := c.planSource(func(j *job, bound *bind.Bound) error {
		var doomed catalog.RowSet
		err := c.runSource(j, bound.Query, func(_ int, batch *vector.Batch) error {
			doomed.Add(batch.Columns[0].Ints)
			return nil
		})
		if rows = doomed.Len(); err != nil || rows == 0 {
			return err
		}
		return c.transaction.store.Delete(bound.Table, &doomed)
	})
	return counted("DELETE", rows), err
}

func (c *call) describeCreateTableAs() (description, error) {
	if query := c.inner(c.statement.Node.GetCreateTableAsStmt().Query); isPlanned(query.statement) {
		return query.describeParameters()
	}
	return description{}, nil
}

func (c *call) createTableAs(node *pg.CreateTableAsStmt) (string, error) {
	tag := "CREATE TABLE AS"
	if node.Objtype == pg.ObjectType_OBJECT_MATVIEW {
		return "", pgerr.Unsupported("CREATE MATERIALIZED VIEW").WithHint("Use CREATE ONLINE VIEW or CREATE TABLE AS.")
	}
	query, err := c.inner(node.Query).executed()
	if err != nil {
		return "", err
	}
	if query.statement.Node.GetSelectStmt() == nil {
		return "", pgerr.New(pgerr.WrongObjectType, "prepared statement is not a SELECT")
	}
	err = query.planSource(func(j *job, bound *bind.Bound) error {
		change := c.change(j.scope)
		if vacant, err := change.Vacant(node.Into.Rel, node.IfNotExists); !vacant {
			return err
		}
		table, err := change.CreateTableFor(node.Into, bound)
		if err != nil || node.Into.SkipData {
			return err
		}
		rows, err := c.load(j, table, func(emit emitter) error { return c.runSource(j, bound.Query, emit) })
		tag = counted("SELECT", rows)
		return err
	})
	return tag, err
}
