package engine

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/planner"
	"oagsrv/server/ddl"
	"oagsrv/sql"
)

func init() {
	define(toWrite, (*ddl.Change).CreateTable)
	define(toWrite, (*ddl.Change).AlterTable)
	define(toWrite, (*ddl.Change).Rename)
	define(toWrite, (*ddl.Change).Comment)
	define(toWrite, (*ddl.Change).Drop)
	define(toWrite, (*ddl.Change).Truncate)
	handle(toWrite, (*call).createView)
	handle(toWrite, (*call).vacuum)

	defineSecret(toAdminister, (*ddl.Change).CreateRole)
	defineSecret(toChangeSelf, (*ddl.Change).AlterRole)
	define(toChangeSelf, (*ddl.Change).AlterRoleSet)
	define(toAdminister, (*ddl.Change).DropRole)
	define(toAdminister, (*ddl.Change).GrantRole)
	define(toAdminister, (*ddl.Change).Grant)

	viewCommands[sql.DropView] = command{needs: toWrite, start: defining((*ddl.Change).DropOnlineView)}
	for _, action := range []sql.ViewAction{sql.PauseView, sql.ResumeView, sql.RefreshView} {
		viewCommands[action] = command{needs: toWrite, start: (*call).steerView}
	}
}

// define registers a statement of package ddl.
func define[N any](needs right, run func(*ddl.Change, N) (string, error)) {
	register[N](command{needs: needs, start: defining(run)})
}

// defineSecret is define for a statement that may hold a password.
func defineSecret[N any](needs right, run func(*ddl.Change, N) (string, error)) {
	register[N](command{needs: needs, start: defining(run), secret: true})
}

func defining[N any](run func(*ddl.Change, N) (string, error)) func(*call) (outcome, error) {
	return tagged(func(c *call, node N) (string, error) {
		sc := c.scope()
		defer sc.release()
		return run(c.change(sc), node)
	})
}

func (c *call) change(sc *scope) *ddl.Change {
	return &ddl.Change{
		Context: &sc.Context.Context, Txn: c.transaction.store, Administrator: c.kind() == catalog.Administrator,
		Notify: func(n *pgerr.Error) { c.tell("NOTICE", n) },
	}
}

func (c *call) createView(node *pg.ViewStmt) (string, error) {
	view := catalog.View{SQL: c.statement.Definition, Online: c.statement.OnlineView == sql.CreateView}
	if c.statement.Parameters > 0 {
		return "", pgerr.New(pgerr.UndefinedParameter, "a view cannot have parameters")
	}
	sc := c.scope()
	defer sc.release()
	sc.Writes = true
	bound, err := planner.Describe(c.statement.Inner(node.Query), sc.Context)
	if err != nil {
		return "", err
	}
	if view.Online {
		view.Settings = c.settings.ForView()
	}
	created, err := c.change(sc).CreateView(node, bound, view)
	if err != nil {
		return "", err
	}
	if view.Online {
		c.refreshAtCommit(created.OID)
	}
	return "CREATE VIEW", nil
}

func (c *call) refreshAtCommit(oid uint32) {
	if t := c.transaction; !slices.Contains(t.refresh, oid) {
		t.refresh = append(t.refresh, oid)
	}
}

// steerView pauses, resumes or refreshes an online view, when the transaction commits. REFRESH also resumes.
func (c *call) steerView() (outcome, error) {
	sc := c.scope()
	defer sc.release()
	view, err := c.change(sc).OnlineView(c.statement.View)
	if err != nil {
		return outcome{}, err
	}
	if paused := c.statement.OnlineView == sql.PauseView; paused != view.Paused {
		err = c.transaction.store.AlterView(view.OID, func(v *catalog.View) error {
			v.Paused = paused
			return nil
		})
	}
	if c.statement.OnlineView != sql.RefreshView {
		return outcome{tag: "ALTER VIEW"}, err
	}
	c.refreshAtCommit(view.OID)
	return outcome{tag: "REFRESH VIEW"}, err
}

// vacuum merges tables' segments now, which also frees the space of deleted rows. Statistics are gathered at load,
// so ANALYZE has nothing to do for a stored table.
func (c *call) vacuum(node *pg.VacuumStmt) (string, error) {
	sc := c.scope()
	defer sc.release()
	var tables []*catalog.Table
	for _, relation := range node.Rels {
		table, err := c.change(sc).Analyze(relation.GetVacuumRelation().Relation)
		if err != nil {
			return "", err
		}
		tables = append(tables, table)
	}
	switch {
	case !node.IsVacuumcmd:
		return "ANALYZE", nil
	case c.inBlock():
		return "", pgerr.New(pgerr.ActiveSQLTransaction, "VACUUM cannot run inside a transaction block")
	case tables == nil:
		tables = sc.Snapshot.Tables()
	}
	for _, table := range tables {
		if err := c.engine.store.Merge(c.ctx, table.OID); err != nil {
			return "", err
		}
	}
	return "VACUUM", nil
}
