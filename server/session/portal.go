package session

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/server/command"
	"oagsrv/sql"
)

// MaxPortals is the most portals and cursors that a session has open at once.
const MaxPortals = 1000

// Portal is a statement with its parameters, and its place in its rows. A cursor is a portal too.
type Portal struct {
	// Columns is nil for a statement that returns no rows.
	Columns []command.Column

	statement  *sql.Statement
	text       string
	parameters []vector.Value

	started bool
	result  command.Result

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
		p := &Portal{statement: prepared.statement, text: prepared.text, parameters: parameters}
		p.Columns = slices.Clone(prepared.Columns)
		for i := range p.Columns {
			p.Columns[i].Binary = binary[i]
		}
		return s.keepPortal(name, p)
	})
}

func (s *Session) readArguments(types []vector.Type, arguments []Argument) (values []vector.Value, err error) {
	if len(arguments) != len(types) {
		return nil, pgerr.New(pgerr.ProtocolViolation,
			"bind message supplies %d parameters, but the prepared statement requires %d", len(arguments), len(types))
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
		return pgerr.New(pgerr.ProgramLimitExceeded,
			"a session can have at most %d portals and cursors open", MaxPortals).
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
		p.result.Close()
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
		if p.result.Rows == nil {
			return command.ErrPortalSpent
		}
		return nil
	}
	if err := s.startPortal(ctx, p); err != nil {
		return err
	}
	sameType := func(a, b command.Column) bool { return a.Type.OID == b.Type.OID }
	if !slices.EqualFunc(p.Columns, p.result.Columns, sameType) {
		p.result.Failed = true
		return pgerr.New(pgerr.FeatureNotSupported, "cached plan must not change result type")
	}
	return nil
}

func (s *Session) startPortal(ctx context.Context, p *Portal) (err error) {
	p.started = true
	c := s.call(ctx, p.statement)
	c.Parameters = p.parameters
	if p.result, err = c.Start(); p.result.Rows != nil {
		p.result.Rows = s.liveView(p.result.Rows)
	}
	return err
}

// sendRows passes a started portal's rows to the client.
func (s *Session) sendRows(ctx context.Context, p *Portal, limit int64) (tag string, suspended bool, err error) {
	if p.result.Rows == nil {
		return p.result.Tag, false, nil
	}
	if limit <= 0 {
		limit = math.MaxInt64
	}
	sent, err := p.result.Pump(ctx, s.client, limit, s.client.Rows)
	if tag = p.result.Tag; p.result.Counted {
		tag = command.Counted(tag, sent)
	}
	return tag, err == nil && sent == limit, err
}
