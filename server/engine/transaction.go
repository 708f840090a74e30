package engine

import (
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/server/setting"
)

// MaxSavepoints is the most savepoints that a transaction has at once.
const MaxSavepoints = 10_000

// transaction is a session's open transaction. Every statement runs in one, which ends at Sync unless it is a block.
type transaction struct {
	store *catalog.Txn
	began time.Time
	// block is set by BEGIN, and failed by an error in a block.
	block, failed bool
	// queried is set once a statement has read the data, and wrote once one has been allowed to change it.
	queried, wrote bool
	start          sessionMark
	savepoints     []savepoint
	// refresh lists the online views whose runs start when the transaction commits.
	refresh []uint32
}

// sessionMark is what a rollback restores outside the data.
type sessionMark struct {
	settings, lasting *setting.Values
	portalSerial      int
}

type savepoint struct {
	sessionMark
	name    string
	store   catalog.Savepoint
	refresh int
}

func init() { handle(toRead, (*call).controlTransaction) }

func (s *Session) mark() sessionMark { return sessionMark{s.settings, s.lasting, s.portalSerial} }

func (s *Session) restore(m sessionMark) {
	s.settings, s.lasting = m.settings, m.lasting
	s.closePortals(func(p *Portal) bool { return p.serial > m.portalSerial })
}

func (s *Session) begin() {
	s.transaction = &transaction{store: s.engine.store.Begin(), began: time.Now(), start: s.mark()}
}

// inBlock reports whether the statement shares its transaction with others.
func (s *Session) inBlock() bool { return s.transaction.block || s.inScript }

// snapshot returns the data as the statement sees it, for the caller to release.
func (s *Session) snapshot() *catalog.Snapshot {
	t := s.transaction
	if !t.queried {
		t.queried = true
		if level := s.settings.Get("transaction_isolation"); level == "repeatable read" || level == "serializable" {
			t.store.Freeze()
		}
	}
	return t.store.Snapshot()
}

// Sync commits the transaction, unless BEGIN opened it.
func (s *Session) Sync() error {
	if s.transaction == nil || s.transaction.block {
		return nil
	}
	return s.guard("", s.commit)
}

// Fail does to the transaction what an error does.
func (s *Session) Fail() {
	if t := s.transaction; t != nil && t.block {
		t.failed = true
	} else {
		s.rollback()
	}
}

func (s *Session) commit() error {
	t := s.transaction
	t.block = false
	s.closePortals(func(p *Portal) bool { return !p.hold })
	if err := t.store.Commit(); err != nil {
		return err
	}
	s.transaction, s.settings = nil, s.lasting
	if t.wrote {
		s.engine.views.reconcile(t.refresh)
	}
	return nil
}

func (s *Session) rollback() {
	if t := s.transaction; t != nil {
		s.restore(t.start)
		t.store.Rollback()
		s.transaction = nil
	}
}

func (c *call) controlTransaction(node *pg.TransactionStmt) (string, error) {
	switch node.Kind {
	case pg.TransactionStmtKind_TRANS_STMT_BEGIN:
		return "BEGIN", c.openBlock(node.Options)
	case pg.TransactionStmtKind_TRANS_STMT_START:
		return "START TRANSACTION", c.openBlock(node.Options)
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT:
		return c.closeBlock(!c.transaction.failed, node.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
		return c.closeBlock(false, node.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
		return "SAVEPOINT", c.savepoint(node.SavepointName)
	case pg.TransactionStmtKind_TRANS_STMT_RELEASE:
		return "RELEASE", c.release(node.SavepointName)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return "ROLLBACK", c.rollbackTo(node.SavepointName)
	}
	return "", pgerr.Unsupported("two-phase commit")
}

func (c *call) openBlock(modes []*pg.Node) error {
	if c.transaction.block {
		c.warn(pgerr.ActiveSQLTransaction, "there is already a transaction in progress")
	}
	c.transaction.block = true
	c.keepModes(c.settings)
	return c.setModes("", modes)
}

// keepModes gives the transaction the modes in from, whatever becomes of the defaults.
func (s *Session) keepModes(from *setting.Values) {
	for _, mode := range []string{"transaction_isolation", "transaction_read_only"} {
		s.settings = s.settings.Fixed(mode, from.Get(mode))
	}
}

func (c *call) closeBlock(commit, chain bool) (tag string, err error) {
	if tag = "ROLLBACK"; commit {
		tag = "COMMIT"
	}
	if !c.transaction.block {
		if chain {
			return "", needsBlock(tag + " AND CHAIN")
		}
		c.warn(pgerr.NoActiveSQLTransaction, "there is no transaction in progress")
	}
	modes := c.settings
	if commit {
		err = c.commit()
	} else {
		c.rollback()
	}
	if chain && err == nil {
		c.begin()
		c.transaction.block = true
		c.keepModes(modes)
	}
	return tag, err
}

func needsBlock(statement string) error {
	return pgerr.New(pgerr.NoActiveSQLTransaction, "%s can only be used in transaction blocks", statement)
}

func (c *call) savepoint(name string) error {
	t := c.transaction
	if !t.block {
		return needsBlock("SAVEPOINT")
	}
	if len(t.savepoints) >= MaxSavepoints {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a transaction can have at most %d savepoints", MaxSavepoints).WithHint("RELEASE those that are no longer needed.")
	}
	t.savepoints = append(t.savepoints, savepoint{c.mark(), name, t.store.Savepoint(), len(t.refresh)})
	return nil
}

func (t *transaction) findSavepoint(statement, name string) (int, error) {
	if !t.block {
		return 0, needsBlock(statement)
	}
	for i, p := range slices.Backward(t.savepoints) {
		if p.name == name {
			return i, nil
		}
	}
	return 0, pgerr.New(pgerr.InvalidSavepointSpecification, "savepoint %q does not exist", name)
}

func (c *call) release(name string) error {
	t := c.transaction
	i, err := t.findSavepoint("RELEASE SAVEPOINT", name)
	if err == nil {
		t.savepoints = t.savepoints[:i]
	}
	return err
}

func (c *call) rollbackTo(name string) error {
	t := c.transaction
	i, err := t.findSavepoint("ROLLBACK TO SAVEPOINT", name)
	if err != nil {
		return err
	}
	p := t.savepoints[i]
	c.restore(p.sessionMark)
	t.store.RollbackTo(p.store)
	t.savepoints, t.refresh, t.failed = t.savepoints[:i+1], t.refresh[:p.refresh], false
	return nil
}
