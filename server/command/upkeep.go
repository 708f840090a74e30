package command

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/server/ddl"
)

func init() {
	handle(ToWrite, (*Call).vacuum)
	handle(ToRead, (*Call).lock)
	// No session can listen, no constraint is checked, and every commit is on disk. So these have nothing to do.
	handle(ToRead, func(*Call, *pg.UnlistenStmt) (string, error) { return "UNLISTEN", nil })
	handle(ToRead, func(*Call, *pg.ConstraintsSetStmt) (string, error) { return "SET CONSTRAINTS", nil })
	handle(ToRead, func(*Call, *pg.CheckPointStmt) (string, error) { return "CHECKPOINT", nil })
}

// lock accepts the modes that ask only for what a snapshot gives: that the table stays readable. There are no locks,
// so one that would keep other sessions' writes out is refused.
func (c *Call) lock(node *pg.LockStmt) (string, error) {
	// PostgreSQL numbers the modes from ACCESS SHARE, ROW SHARE and ROW EXCLUSIVE upwards.
	const rowExclusive = 3
	if !c.InBlock {
		return "", NeedsBlock("LOCK TABLE")
	}
	if node.Mode > rowExclusive {
		return "", pgerr.Unsupported("a lock that keeps others out").
			WithHint("Nothing waits for a lock. Use REPEATABLE READ, and retry after error 40001.")
	}
	sc := c.scope()
	defer sc.Release()
	for _, name := range node.Relations {
		if _, err := c.change(sc).Relation(name.GetRangeVar(), catalog.Select); err != nil {
			return "", err
		}
	}
	return "LOCK TABLE", nil
}

// NeedsBlock is the error of a statement that means nothing outside a transaction block.
func NeedsBlock(statement string) error {
	return pgerr.New(pgerr.NoActiveSQLTransaction, "%s can only be used in transaction blocks", statement)
}

// vacuum merges tables' segments now, which also frees the space of deleted rows. Statistics are gathered at load,
// so ANALYZE has nothing to do for a stored table.
func (c *Call) vacuum(node *pg.VacuumStmt) (string, error) {
	sc := c.scope()
	defer sc.Release()
	var tables []*catalog.Table
	if node.Rels == nil {
		if err := c.change(sc).RequireWriter(); err != nil {
			return "", err
		}
	}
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
		return "", ddl.NotInBlock("VACUUM")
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
