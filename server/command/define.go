package command

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/planner"
	"oagsrv/server/ddl"
	"oagsrv/server/query"
	"oagsrv/server/setting"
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
	Define(ToWrite, (*ddl.Change).CreateIndex)
	Define(ToWrite, (*ddl.Change).CreateSchema)
	Define(ToWrite, (*ddl.Change).SetSchema)
	Define(ToWrite, (*ddl.Change).AlterOwner)
	Define(ToWrite, (*ddl.Change).CreateSequence)
	Define(ToWrite, (*ddl.Change).AlterSequence)

	DefineSecret(ToAdminister, (*ddl.Change).CreateRole)
	DefineSecret(ToWrite, (*ddl.Change).AlterRole)
	Define(ToWrite, (*ddl.Change).AlterRoleSet)
	Define(ToAdminister, (*ddl.Change).DropRole)
	Define(ToAdminister, (*ddl.Change).GrantRole)
	Define(ToAdminister, (*ddl.Change).ReassignOwned)
	Define(ToAdminister, (*ddl.Change).DropOwned)
	Define(ToWrite, (*ddl.Change).Grant)
	Define(ToWrite, (*ddl.Change).AlterDefaultPrivileges)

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
		Notify: func(n *pgerr.Error) { c.Session.Tell("NOTICE", n) }, InBlock: c.InBlock, Rewrite: c.rewrite,
	}
}

func (c *Call) createView(node *pg.ViewStmt) (string, error) {
	view := catalog.View{SQL: c.Statement.Definition, Online: c.Statement.OnlineView == sql.CreateView}
	view.Settings = c.Settings.ForView()
	if c.Statement.Parameters > 0 {
		return "", pgerr.New(pgerr.UndefinedParameter, "a view cannot have parameters")
	}
	statement, err := c.Statement.Inner(node.Query), ddl.ViewOptions(&view, node.Options)
	if err == nil && view.Online && c.Statement.OnlineView != sql.CreateView {
		statement, err = sql.ParseView(view.SQL, true)
	}
	if err != nil {
		return "", err
	}
	sc := c.scope()
	defer sc.Release()
	sc.Writes = true
	if settings, err := setting.Stored(view.Settings); err == nil && view.Online {
		// The columns must be those that its runs will make.
		sc.Online = settings.Online
	}
	bound, err := planner.Describe(statement, sc.Context)
	if err != nil {
		return "", err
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
