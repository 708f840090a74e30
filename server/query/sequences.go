package query

import (
	"context"
	"sync"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
)

func init() {
	expr.Define("nextval(regclass) int8", withSequences(nextval), expr.Volatile)
	expr.Define("currval(regclass) int8", withSequences(expr.Ints(func(f *expr.Frame) (int64, error) {
		return f.Sequences.Current(uint32(f.Int(0)))
	})), expr.Volatile)
	expr.Define("lastval() int8", withSequences(expr.Ints(func(f *expr.Frame) (int64, error) {
		return f.Sequences.Last()
	})), expr.Volatile)
	expr.Define("setval(regclass, int8) int8; setval(regclass, int8, bool) int8",
		withSequences(expr.Ints(func(f *expr.Frame) (int64, error) {
			return f.Int(1), f.Sequences.Set(uint32(f.Int(0)), f.Int(1), len(f.Args) < 3 || f.Bool(2))
		})), expr.Volatile)
}

func withSequences(body expr.Kernel) expr.Kernel {
	return func(f *expr.Frame) error {
		if f.Sequences == nil {
			return pgerr.Unsupported("a sequence function outside a session")
		}
		return body(f)
	}
}

// nextval takes the values for a run of rows that name one sequence together.
func nextval(f *expr.Frame) error {
	oids, values := f.Args[0].Ints[:f.Rows], f.Out.MakeInts(vector.Int8.Type(), f.Rows)
	for len(oids) > 0 {
		n := 1
		for n < len(oids) && oids[n] == oids[0] {
			n++
		}
		if err := f.Sequences.Next(uint32(oids[0]), values[:n]); err != nil {
			return err
		}
		oids, values = oids[n:], values[n:]
	}
	return nil
}

// Drawn is the last value that a session took from each sequence. The zero value is empty, and safe for concurrent use.
type Drawn struct {
	mu     sync.Mutex
	values map[uint32]int64
	// latest is the sequence of the last nextval.
	latest uint32
}

func (d *Drawn) note(oid uint32, value int64, latest bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.values == nil {
		d.values = map[uint32]int64{}
	}
	if d.values[oid] = value; latest {
		d.latest = oid
	}
}

// Forget is DISCARD SEQUENCES.
func (d *Drawn) Forget() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.values, d.latest = nil, 0
}

// sequences is the sequence functions of one statement. They have the user's rights, also inside a view.
type sequences struct {
	scope *Scope
	drawn *Drawn
}

// UseSequences lets the query call the sequence functions, for a session that has drawn these values.
func (sc *Scope) UseSequences(drawn *Drawn) { sc.Env.Sequences = sequences{sc, drawn} }

// find returns a sequence on which the user has USAGE, if that is enough, or else the wanted right.
func (s sequences) find(oid uint32, wanted catalog.Privileges, usageIsEnough bool) (*catalog.Sequence, error) {
	snapshot := s.scope.held
	r := snapshot.Relation(oid)
	switch {
	case r == nil:
		return nil, pgerr.New(pgerr.UndefinedTable, "relation with OID %d does not exist", oid)
	case r.Sequence == nil:
		return nil, pgerr.New(pgerr.WrongObjectType, `"%s" is not a sequence`, r.Name)
	case wanted == catalog.Update && !r.Schema.Temporary() && s.scope.Settings().Get("transaction_read_only") == "on":
		return nil, pgerr.New(pgerr.ReadOnlySQLTransaction, "cannot change a sequence in a read-only transaction")
	}
	if usageIsEnough {
		// Whoever may add rows to a table may number them in its identity column.
		t := snapshot.IdentityOf(r.Sequence)
		if snapshot.Check(r, catalog.Usage) == nil ||
			t != nil && snapshot.Check(snapshot.Relation(t.OID), catalog.Insert) == nil {
			return r.Sequence, nil
		}
	}
	return r.Sequence, snapshot.Check(r, wanted)
}

func (s sequences) Next(oid uint32, values []int64) error {
	q, err := s.find(oid, catalog.Update, true)
	if err == nil {
		err = s.scope.Runner.Store.NextValues(q, values)
	}
	if err == nil {
		s.drawn.note(oid, values[len(values)-1], true)
	}
	return err
}

func (s sequences) Set(oid uint32, value int64, called bool) error {
	q, err := s.find(oid, catalog.Update, false)
	if err == nil {
		err = s.scope.Runner.Store.SetValue(q, value, called)
	}
	if err == nil && called {
		s.drawn.note(oid, value, false)
	}
	return err
}

func (s sequences) Current(oid uint32) (int64, error) {
	q, err := s.find(oid, catalog.Select, true)
	if err != nil {
		return 0, err
	}
	s.drawn.mu.Lock()
	defer s.drawn.mu.Unlock()
	value, ok := s.drawn.values[oid]
	if !ok {
		return 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState,
			`currval of sequence "%s" is not yet defined in this session`, q.Name)
	}
	return value, nil
}

func (s sequences) Last() (int64, error) {
	s.drawn.mu.Lock()
	latest := s.drawn.latest
	s.drawn.mu.Unlock()
	if s.scope.held.SequenceByOID(latest) == nil {
		return 0, pgerr.New(pgerr.ObjectNotInPrerequisiteState, "lastval is not yet defined in this session")
	}
	return s.Current(latest)
}

// sequenceRow is a sequence as SELECT reads it.
type sequenceRow struct{ sequence *catalog.Sequence }

var sequenceTypes = []vector.Type{vector.Int8.Type(), vector.Int8.Type(), vector.Bool.Type()}

func sequenceRelation(q *catalog.Sequence) *bind.Relation {
	names := []string{"last_value", "log_cnt", "is_called"}
	return &bind.Relation{Names: names, Types: sequenceTypes, Source: sequenceRow{q}}
}

func (s sequenceRow) Rows(context.Context) (*vector.Batch, error) {
	last, called := s.sequence.Position()
	batch := vector.NewBatch(sequenceTypes)
	batch.AppendValues(vector.IntValue(vector.Int8, last), vector.IntValue(vector.Int8, 0), vector.BoolValue(called))
	return batch, nil
}
