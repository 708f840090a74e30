package session

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/server/command"
	"oagsrv/server/query"
	"oagsrv/sql"
)

var errTimeout = pgerr.New(pgerr.QueryCanceled, "canceling statement due to statement timeout")

// Query runs statements in order, as one transaction unless they say otherwise, and stops at the first error.
func (s *Session) Query(text string) error {
	s.CloseStatement("")
	s.ClosePortal("")
	return s.guard(text, func() error {
		statements, err := parse(text)
		if err != nil {
			return err
		}
		if len(statements) == 0 {
			s.client.Complete("")
			return s.Sync()
		}
		s.inScript = len(statements) > 1
		defer func() { s.inScript = false }()
		for i, statement := range statements {
			tag, err := s.runWhole(statement)
			if err == nil && i == len(statements)-1 {
				// The client hears of success only once it is durable.
				err = s.Sync()
			}
			if err != nil {
				return err
			}
			s.client.Complete(tag)
		}
		return nil
	})
}

func (s *Session) runWhole(statement *sql.Statement) (tag string, err error) {
	p := &Portal{statement: statement}
	defer p.result.Close()
	err = s.run(statement, func(ctx context.Context) error {
		if err := s.startPortal(ctx, p); err != nil {
			return err
		}
		if p.result.Rows != nil {
			s.client.Columns(p.result.Columns)
		}
		tag, _, err = s.sendRows(ctx, p, 0)
		return err
	})
	return tag, err
}

func parse(text string) ([]*sql.Statement, error) {
	if !utf8.ValidString(text) {
		return nil, value.CheckText([]byte(text))
	}
	return sql.Parse(text)
}

// guard runs a step of the statements in text. Its error or panic fails the transaction, and nothing else.
func (s *Session) guard(text string, step func() error) error {
	err := parallel.Guard(step)
	if err == nil {
		return nil
	}
	s.Fail()
	e := *pgerr.From(err)
	if e.Position > len(text)+1 {
		e.Position = 0
	} else if e.Position > 0 {
		// Clients count characters.
		e.Position = utf8.RuneCountInString(text[:e.Position-1]) + 1
	}
	if strings.HasPrefix(string(e.Code), "XX") || strings.HasPrefix(string(e.Code), "58") || e.Code == pgerr.DiskFull {
		s.registry.Log.Error("statement failed", "pid", s.pid, "code", e.Code, "error", e.Message)
	}
	return &e
}

// run does the work of one statement, under a context that a cancel or statement_timeout ends.
func (s *Session) run(statement *sql.Statement, work func(context.Context) error) error {
	if err := s.enter(statement); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(s.ctx)
	defer cancel(query.ErrFinished)
	if timeout := s.settings.StatementTimeout; timeout > 0 {
		defer time.AfterFunc(timeout, func() { cancel(errTimeout) }).Stop()
	}
	text, began := command.ShownText(statement), time.Now()
	s.activity.begin(text, began, s.transaction.began, cancel)
	defer s.activity.cancelWith(nil)

	err := work(ctx)
	s.registry.count(err)
	if took, slow := time.Since(began), s.registry.SlowQuery; slow > 0 && took >= slow {
		s.registry.Log.Info("slow query", "pid", s.pid, "user", s.user,
			"duration", took.Round(time.Millisecond), "failed", err != nil, "query", text)
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// enter makes sure of a transaction in which the statement, which may be nil, can run.
func (s *Session) enter(statement *sql.Statement) error {
	if s.transaction == nil {
		s.begin()
	}
	if s.transaction.failed && statement != nil && !endsFailure(statement) {
		return pgerr.New(pgerr.InFailedSQLTransaction,
			"current transaction is aborted, commands ignored until end of transaction block")
	}
	if s.acting = s.role(); s.acting == nil {
		err := pgerr.New(pgerr.InvalidAuthorizationSpecification, `role "%s" has been dropped`, s.user)
		s.Terminate(err)
		return err
	}
	s.transaction.store.Viewer = s.viewer()
	// Only the definitions are needed, to read and write the names of regclass and its kin.
	definitions := s.transaction.store.Snapshot()
	definitions.Release()
	s.format = s.settings.Format(s.transaction.began)
	s.format.Objects = &s.scopeOf(s.ctx, definitions).Catalog
	return nil
}

func endsFailure(statement *sql.Statement) bool {
	switch statement.Node.GetTransactionStmt().GetKind() {
	case pg.TransactionStmtKind_TRANS_STMT_COMMIT, pg.TransactionStmtKind_TRANS_STMT_ROLLBACK,
		pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO:
		return true
	}
	return false
}
