package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"oagsrv/exec"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/sql"
)

// MaxPortals is the most portals and cursors that a session has open at once.
const MaxPortals = 1000

// rows is the result of a statement, read once.
type rows interface {
	// next returns io.EOF at the end. ctx is that of the statement that asks, and a cursor outlives many of them.
	next(ctx context.Context) (exec.Chunk, error)
	close()
}

// Portal is a statement with its parameters, and its place in its rows. A cursor is a portal too.
type Portal struct {
	// Columns is nil for a statement that returns no rows.
	Columns []Column

	statement  *sql.Statement
	text       string
	parameters []vector.Value

	started bool
	outcome
	// rest is what remains of a chunk that was only partly asked for.
	rest     exec.Chunk
	position int64
	// failed portals have lost their place.
	ended, failed bool

	made time.Time
	// hold keeps a cursor open when its transaction commits.
	hold bool
	// serial orders portals against the starts of transactions and savepoints.
	serial int
}

// Argument is a parameter's value as the client sent it. NULL has nil Data.
type Argument struct {
	Data   []byte
	Binary bool
}

// Bind makes a portal. binary says which result columns the client wants in that format.
func (s *Session) Bind(name string, prepared *Prepared, arguments []Argument, binary []bool) error {
	if name == "" {
		s.ClosePortal(name)
	}
	return s.guard("", func() error {
		if err := s.enter(prepared.statement); err != nil {
			return err
		}
		parameters, err := s.readArguments(prepared.ParameterTypes, arguments)
		if err != nil {
			return err
		}
		p := &Portal{Columns: slices.Clone(prepared.Columns), statement: prepared.statement, text: prepared.text, parameters: parameters}
		for i := range p.Columns {
			p.Columns[i].Binary = binary[i]
		}
		return s.keepPortal(name, p)
	})
}

func (s *Session) readArguments(types []vector.Type, arguments []Argument) (values []vector.Value, err error) {
	if len(arguments) != len(types) {
		return nil, pgerr.New(pgerr.ProtocolViolation, "bind message supplies %d parameters, but the prepared statement requires %d", len(arguments), len(types))
	}
	values = make([]vector.Value, len(types))
	for i, argument := range arguments {
		switch {
		case argument.Data == nil:
			values[i] = vector.NullValue(types[i])
		case argument.Binary:
			values[i], err = value.ParseBinary(s.format, types[i], argument.Data)
		default:
			values[i], err = value.Parse(s.format, types[i], string(argument.Data))
		}
		if err != nil {
			e := *pgerr.From(err)
			e.Where = fmt.Sprintf("parameter $%d", i+1)
			return nil, &e
		}
	}
	return values, nil
}

func (s *Session) keepPortal(name string, p *Portal) error {
	if s.portals[name] != nil {
		return pgerr.New(pgerr.DuplicateCursor, "cursor %q already exists", name)
	}
	if name != "" && len(s.portals) >= MaxPortals {
		return pgerr.New(pgerr.ProgramLimitExceeded, "a session can have at most %d portals and cursors open", MaxPortals).
			WithHint("CLOSE those that are no longer used, or end the transaction.")
	}
	s.portalSerial++
	p.made, p.serial = time.Now(), s.portalSerial
	s.portals[name] = p
	return nil
}

// Portal finds a portal.
func (s *Session) Portal(name string) (*Portal, error) {
	if p := s.portals[name]; p != nil {
		return p, nil
	}
	return nil, pgerr.New(pgerr.InvalidCursorName, "portal %q does not exist", name)
}

// ClosePortal stops a portal's work, if there is one of that name.
func (s *Session) ClosePortal(name string) {
	if p := s.portals[name]; p != nil {
		p.close()
		delete(s.portals, name)
	}
}

func (s *Session) closePortals(which func(*Portal) bool) {
	for name, p := range s.portals {
		if which(p) {
			s.ClosePortal(name)
		}
	}
}

// Execute runs a portal. If maxRows is above 0 and that many rows are sent, the portal is suspended, not completed.
func (s *Session) Execute(p *Portal, maxRows int64) (suspended bool, err error) {
	if p.statement == nil {
		s.client.Complete("")
		return false, nil
	}
	var tag string
	err = s.guard(p.text, func() error {
		return s.run(p.statement, func(ctx context.Context) error {
			if err := s.resumePortal(ctx, p); err != nil {
				return err
			}
			tag, suspended, err = s.sendRows(ctx, p, maxRows)
			return err
		})
	})
	if err == nil && !suspended {
		s.client.Complete(tag)
	}
	return suspended, err
}

func (s *Session) resumePortal(ctx context.Context, p *Portal) error {
	if p.started {
		if p.rows == nil {
			return errPortalSpent
		}
		return nil
	}
	if err := s.startPortal(ctx, p); err != nil {
		return err
	}
	if !slices.EqualFunc(p.Columns, p.columns, func(a, b Column) bool { return a.Type.OID == b.Type.OID }) {
		p.failed = true
		return pgerr.New(pgerr.FeatureNotSupported, "cached plan must not change result type")
	}
	return nil
}

var errPortalSpent = pgerr.New(pgerr.ObjectNotInPrerequisiteState, "portal cannot be run")

func (s *Session) startPortal(ctx context.Context, p *Portal) (err error) {
	p.started = true
	if p.outcome, err = (&call{Session: s, ctx: ctx, statement: p.statement, parameters: p.parameters}).start(); p.rows != nil {
		p.rows = s.liveView(p.rows)
	}
	return err
}

// sendRows passes a started portal's rows to the client.
func (s *Session) sendRows(ctx context.Context, p *Portal, limit int64) (tag string, suspended bool, err error) {
	if p.rows == nil {
		return p.tag, false, nil
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	sent, err := s.pump(ctx, p, limit, s.client.Rows)
	if tag = p.tag; p.counted {
		tag = counted(tag, sent)
	}
	return tag, err == nil && sent == limit, err
}

// pump passes at most limit rows of a portal to emit, and lets each report reach the client before it takes the next.
func (s *Session) pump(ctx context.Context, p *Portal, limit int64, emit func(*vector.Batch) error) (sent int64, err error) {
	for sent < limit {
		chunk, err := p.take(ctx, limit-sent)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil && chunk.Batch != nil {
			sent += int64(chunk.Batch.Rows)
			err = emit(chunk.Batch)
		}
		if err == nil && chunk.EndsReport && !chunk.Last {
			err = s.client.EndReport(ctx)
		}
		if err != nil {
			return sent, err
		}
	}
	return sent, nil
}

// take returns the next chunk, cut to at most limit rows.
func (p *Portal) take(ctx context.Context, limit int64) (chunk exec.Chunk, err error) {
	switch {
	case p.failed:
		return chunk, errPortalSpent
	case p.ended:
		return chunk, io.EOF
	case p.rest.Batch != nil:
		chunk, p.rest = p.rest, exec.Chunk{}
	default:
		if chunk, err = p.rows.next(ctx); err != nil {
			p.close()
			p.failed = !errors.Is(err, io.EOF)
			return chunk, err
		}
	}
	if batch := chunk.Batch; batch != nil {
		if int64(batch.Rows) > limit {
			p.rest = chunk
			p.rest.Batch = batch.View(int(limit), batch.Rows)
			chunk.Batch, chunk.EndsReport = batch.View(0, int(limit)), false
		}
		p.position += int64(chunk.Batch.Rows)
	}
	return chunk, nil
}

func (p *Portal) close() {
	if p.rows != nil && !p.ended {
		p.rows.close()
		p.ended, p.rest = true, exec.Chunk{}
	}
}
