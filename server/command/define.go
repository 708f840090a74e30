package command

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/planner"
	"oagsrv/server/ddl"
	"oagsrv/server/query"
	"oagsrv/sql"
)

func init() {
	Define(ToWrite, (*ddl.Change).CreateTable)
	Define(ToWrite, (*ddl.Change).AlterTable)
	Define(ToWrite, (*ddl.Change).Rename)
	Define(ToWrite, (*ddl.Change).Comment)
	Define(ToWrite, (*ddl.Change).Drop)
	Define(ToWrite, (*ddl.Change).Truncate)
	handle(ToWrite, (*Call).createView)
	handle(ToWrite, (*Call).vacuum)

	DefineSecret(ToAdminister, (*ddl.Change).CreateRole)
	DefineSecret(ToChangeSelf, (*ddl.Change).AlterRole)
	Define(ToChangeSelf, (*ddl.Change).AlterRoleSet)
	Define(ToAdminister, (*ddl.Change).DropRole)
	Define(ToAdminister, (*ddl.Change).GrantRole)
	Define(ToAdminister, (*ddl.Change).Grant)

	viewCommands[sql.DropView] = Command{needs: ToWrite, Start: defining((*ddl.Change).DropOnlineView)}
	for _, action := range []sql.ViewAction{sql.PauseView, sql.ResumeView, sql.RefreshView} {
		viewCommands[action] = Command{needs: ToWrite, Start: (*Call).steerView}
	}
}

// Define registers a statement of package ddl.
func Define[N any](needs Right, run func(*ddl.Change, N) (string, error)) {
	Register[N](Command{needs: needs, Start: defining(run)})
}

// DefineSecret is Define for a statement that may hold a password.
func DefineSecret[N any](needs Right, run func(*ddl.Change, N) (string, error)) {
	Register[N](Command{needs: needs, Start: defining(run), secret: true})
}

func defining[N any](run func(*ddl.Change, N) (string, error)) func(*Call) (Result, error) {
	return Tagged(func(c *Call, node N) (string, error) {
		sc := c.scope()
		defer sc.Release()
		return run(c.change(sc), node)
	})
}

func (c *Call) change(sc *query.Scope) *ddl.Change {
	return &ddl.Change{
		Context: &sc.Context.Context, Txn: c.Txn, Administrator: c.Role.Kind == catalog.Administrator,
		Notify: func(n *pgerr.Error) { c.Session.Tell("NOTICE", n) },
	}
}

func (c *Call) createView(node *pg.ViewStmt) (string, error) {
	view := catalog.View{SQL: c.Statement.Definition, Online: c.Statement.OnlineView == sql.CreateView}
	if c.Statement.Parameters > 0 {
		return "", pgerr.New(pgerr.UndefinedParameter, "a view cannot have parameters")
	}
	sc := c.scope()
	defer sc.Release()
	sc.Writes = true
	bound, err := planner.Describe(c.Statement.Inner(node.Query), sc.Context)
	if err != nil {
		return "", err
	}
	if view.Online {
		view.Settings = c.Settings.ForView()
	}
	created, err := c.change(sc).CreateView(node, bound, view)
	if err != nil {
		return "", err
	}
	if view.Online {
		c.Session.RefreshAtCommit(created.OID)
	}
	return "CREATE VIEW", nil
}

// steerView pauses, resumes or refreshes an online view, when the transaction commits. REFRESH also resumes.
func (c *Call) steerView() (Result, error) {
	sc := c.scope()
	defer sc.Release()
	view, err := c.change(sc).OnlineView(c.Statement.View)
	if err != nil {
		return Result{}, err
	}
	if paused := c.Statement.OnlineView == sql.PauseView; paused != view.Paused {
		err = c.Txn.AlterView(view.OID, func(v *catalog.View) error {
			v.Paused = paused
			return nil
		})
	}
	if c.Statement.OnlineView != sql.RefreshView {
		return Result{Tag: "ALTER VIEW"}, err
	}
	c.Session.RefreshAtCommit(view.OID)
	return Result{Tag: "REFRESH VIEW"}, err
}

// vacuum merges tables' segments now, which also frees the space of deleted rows. Statistics are gathered at load,
// so ANALYZE has nothing to do for a stored table.
func (c *Call) vacuum(node *pg.VacuumStmt) (string, error) {
	sc := c.scope()
	defer sc.Release()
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
	case c.InBlock:
		return "", pgerr.New(pgerr.ActiveSQLTransaction, "VACUUM cannot run inside a transaction block")
	case tables == nil:
		tables = sc.Snapshot.Tables()
	}
	for _, table := range tables {
		if err := sc.Runner.Store.Merge(c.Ctx, table.OID); err != nil {
			return "", err
		}
	}
	return "VACUUM", nil
}
