package session

import (
	"cmp"
	"context"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/server/command"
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
	// queried is set once a statement has read the data.
	queried    bool
	start      sessionMark
	savepoints []savepoint
	// refresh lists the online views whose runs start when the transaction commits.
	refresh []uint32
	// turn is the one that the transaction has taken, if any.
	turn chan struct{}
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

func init() { handle((*Session).controlTransaction) }

func (s *Session) mark() sessionMark { return sessionMark{s.settings, s.lasting, s.portalSerial} }

func (s *Session) restore(m sessionMark) {
	s.settings, s.lasting = m.settings, m.lasting
	s.closePortals(func(p *Portal) bool { return p.serial > m.portalSerial })
}

func (s *Session) begin() {
	s.transaction = &transaction{store: s.registry.Runner.Store.Begin(), began: time.Now(), start: s.mark()}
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

// RefreshAtCommit implements command.Session.
func (s *Session) RefreshAtCommit(view uint32) {
	if t := s.transaction; !slices.Contains(t.refresh, view) {
		t.refresh = append(t.refresh, view)
	}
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
	defer t.endTurn()
	if t.store.Changed() {
		if err := applyOnCommit(t.store); err != nil {
			return err
		}
	}
	wrote, unindexed := t.store.Changed() || len(t.refresh) > 0, t.store.Unindexed
	if err := t.store.Commit(); err != nil {
		return err
	}
	s.transaction, s.settings = nil, s.lasting
	if wrote {
		s.registry.Views.Reconcile(t.refresh)
	}
	if unindexed {
		s.buildIndexes()
	}
	return nil
}

// buildIndexes makes new indexes ready for the next statement. The commit stands if it is cancelled or fails: answers
// are right without them, and the background merges build them in time.
func (s *Session) buildIndexes() {
	ctx, cancel := context.WithCancelCause(s.ctx)
	defer cancel(nil)
	s.activity.cancelWith(cancel)
	defer s.activity.cancelWith(nil)
	if err := s.registry.Runner.Store.BuildIndexes(ctx); err != nil {
		s.warn(pgerr.Warning, "the index will be built in the background: %v", cmp.Or(context.Cause(ctx), err))
	}
}

func (s *Session) rollback() {
	if t := s.transaction; t != nil {
		s.restore(t.start)
		t.store.Rollback()
		t.endTurn()
		s.transaction = nil
	}
}

func (s *Session) controlTransaction(node *pg.TransactionStmt) (string, error) {
	switch node.Kind {
	case pg.TransactionStmtKind_TRANS_STMT_BEGIN:
		return "BEGIN", s.openBlock(node.Options)
	case pg.TransactionStmtKind_TRANS_STMT_START:
		return "START TRANSACTION", s.openBlock(node.Options)
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT:
		return s.closeBlock(!s.transaction.failed, node.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:
		return s.closeBlock(false, node.Chain)
	case pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:
		return "SAVEPOINT", s.savepoint(node.SavepointName)
	case pg.TransactionStmtKind_TRANS_STMT_RELEASE:
		return "RELEASE", s.release(node.SavepointName)
	case pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return "ROLLBACK", s.rollbackTo(node.SavepointName)
	}
	return "", pgerr.Unsupported("two-phase commit")
}

func (s *Session) openBlock(modes []*pg.Node) error {
	if s.transaction.block {
		s.warn(pgerr.ActiveSQLTransaction, "there is already a transaction in progress")
	}
	s.transaction.block = true
	s.transaction.endTurn()
	s.keepModes(s.settings)
	return s.setModes("", modes)
}

// keepModes gives the transaction the modes in from, whatever becomes of the defaults.
func (s *Session) keepModes(from *setting.Values) {
	for _, mode := range []string{"transaction_isolation", "transaction_read_only"} {
		s.settings = s.settings.Fixed(mode, from.Get(mode))
	}
}

func (s *Session) closeBlock(commit, chain bool) (tag string, err error) {
	if tag = "ROLLBACK"; commit {
		tag = "COMMIT"
	}
	if !s.transaction.block {
		if chain {
			return "", command.NeedsBlock(tag + " AND CHAIN")
		}
		s.warn(pgerr.NoActiveSQLTransaction, "there is no transaction in progress")
	}
	modes := s.settings
	if commit {
		err = s.commit()
	} else {
		s.rollback()
	}
	if chain && err == nil {
		s.begin()
		s.transaction.block = true
		s.keepModes(modes)
	}
	return tag, err
}

func (s *Session) savepoint(name string) error {
	t := s.transaction
	if !t.block {
		return command.NeedsBlock("SAVEPOINT")
	}
	if len(t.savepoints) >= MaxSavepoints {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a transaction can have at most %d savepoints", MaxSavepoints).
			WithHint("RELEASE those that are no longer needed.")
	}
	t.savepoints = append(t.savepoints, savepoint{s.mark(), name, t.store.Savepoint(), len(t.refresh)})
	return nil
}

func (t *transaction) findSavepoint(statement, name string) (int, error) {
	if !t.block {
		return 0, command.NeedsBlock(statement)
	}
	for i, p := range slices.Backward(t.savepoints) {
		if p.name == name {
			return i, nil
		}
	}
	return 0, pgerr.New(pgerr.InvalidSavepointSpecification, "savepoint %q does not exist", name)
}

func (s *Session) release(name string) error {
	t := s.transaction
	i, err := t.findSavepoint("RELEASE SAVEPOINT", name)
	if err == nil {
		t.savepoints = t.savepoints[:i]
	}
	return err
}

func (s *Session) rollbackTo(name string) error {
	t := s.transaction
	i, err := t.findSavepoint("ROLLBACK TO SAVEPOINT", name)
	if err != nil {
		return err
	}
	p := t.savepoints[i]
	s.restore(p.sessionMark)
	t.store.RollbackTo(p.store)
	t.savepoints, t.refresh, t.failed = t.savepoints[:i+1], t.refresh[:p.refresh], false
	return nil
}
