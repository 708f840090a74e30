package command

import (
	"context"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner"
	"oagsrv/planner/bind"
	"oagsrv/planner/plan"
	"oagsrv/server/query"
)

func init() {
	Register[*pg.InsertStmt](Command{needs: ToWrite, Describe: (*Call).DescribeParameters, Start: Tagged((*Call).insert)})
	Register[*pg.DeleteStmt](Command{needs: ToWrite, Describe: (*Call).DescribeParameters, Start: Tagged((*Call).delete)})
	Register[*pg.CreateTableAsStmt](Command{needs: ToWrite, Describe: (*Call).describeCreateTableAs, Start: Tagged((*Call).createTableAs)})
}

// emitter takes the rows of a load. Calls with one worker number never overlap.
type emitter = func(worker int, batch *vector.Batch) error

// planSource plans the rows that a statement writes, and waits for the memory to run that plan.
func (c *Call) planSource(use func(*query.Job, *bind.Bound) error) error {
	sc := c.scope()
	defer sc.Release()
	sc.Writes = true
	bound, err := planner.Plan(c.Statement, sc.Context)
	if err != nil {
		return err
	}
	if online, ok := bound.Root.(*plan.Online); ok {
		online.Options.EmitLast = true
	}
	request := sc.Request(bound.Query)
	if request.Small {
		request.Workers = 1
	}
	j, err := sc.Admit(c.Ctx, request)
	if err != nil {
		return err
	}
	defer j.Finish()
	return use(j, bound)
}

// runSource runs the plan of a write on half of the job's memory, which leaves the rest to the loader.
func (c *Call) runSource(j *query.Job, source *plan.Query, emit emitter) error {
	config := j.Config(c.Ctx, source)
	config.Memory = config.Memory.Child(config.Memory.Limit() / 2)
	defer config.Memory.Close()
	err := exec.Run(c.Ctx, source, config, emit)
	if err == nil {
		// An online query takes a cancel as the end of its work, but that is no reason to store its estimate.
		err = context.Cause(c.Ctx)
	}
	if err != nil {
		return err
	}
	return j.Scope.Deliver()
}

// load adds the rows that produce emits to a table, all or none.
func (c *Call) load(j *query.Job, table *catalog.Table, produce func(emitter) error) (rows int64, err error) {
	grant := j.Grant()
	loader := c.Txn.NewLoader(c.Ctx, table, grant.Memory, grant.Workers)
	defer loader.Abort()
	if err := produce(loader.Append); err != nil {
		return 0, err
	}
	loaded, err := loader.Finish()
	if loaded.Warning != nil {
		c.Session.Tell("WARNING", loaded.Warning)
	}
	return loaded.Rows, err
}

func (c *Call) insert(*pg.InsertStmt) (string, error) {
	var rows int64
	err := c.planSource(func(j *query.Job, bound *bind.Bound) (err error) {
		rows, err = c.load(j, bound.Table, func(emit emitter) error { return c.runSource(j, bound.Query, emit) })
		return err
	})
	return Counted("INSERT 0", rows), err
}

func (c *Call) delete(*pg.DeleteStmt) (string, error) {
	var rows int64
	err := c.planSource(func(j *query.Job, bound *bind.Bound) error {
		var doomed catalog.RowSet
		err := c.runSource(j, bound.Query, func(_ int, batch *vector.Batch) error {
			doomed.Add(batch.Columns[0].Ints)
			return nil
		})
		if rows = doomed.Len(); err != nil || rows == 0 {
			return err
		}
		return c.Txn.Delete(bound.Table, &doomed)
	})
	return Counted("DELETE", rows), err
}

func (c *Call) describeCreateTableAs() (Description, error) {
	if query := c.Inner(c.Statement.Node.GetCreateTableAsStmt().Query); isPlanned(query.Statement) {
		return query.DescribeParameters()
	}
	return Description{}, nil
}

func (c *Call) createTableAs(node *pg.CreateTableAsStmt) (string, error) {
	tag := "CREATE TABLE AS"
	if node.Objtype == pg.ObjectType_OBJECT_MATVIEW {
		return "", pgerr.Unsupported("CREATE MATERIALIZED VIEW").WithHint("Use CREATE ONLINE VIEW or CREATE TABLE AS.")
	}
	source, err := c.Inner(node.Query).executed()
	if err != nil {
		return "", err
	}
	if source.Statement.Node.GetSelectStmt() == nil {
		return "", pgerr.New(pgerr.WrongObjectType, "prepared statement is not a SELECT")
	}
	err = source.planSource(func(j *query.Job, bound *bind.Bound) error {
		change := c.change(j.Scope)
		if vacant, err := change.Vacant(node.Into.Rel, node.IfNotExists); !vacant {
			return err
		}
		table, err := change.CreateTableFor(node.Into, bound)
		if err != nil || node.Into.SkipData {
			return err
		}
		rows, err := c.load(j, table, func(emit emitter) error { return c.runSource(j, bound.Query, emit) })
		tag = Counted("SELECT", rows)
		return err
	})
	return tag, err
}
