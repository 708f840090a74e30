package catalog

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// A sequence's definition is transactional, and its position is not: every version of the definition shares one
// Counter. The manifest holds not the position but a mark at or beyond it, which is moved and synced before any value
// past it is handed out. So a crash skips the values up to the mark, and never repeats one.
//
//	handed out: 1 2 3       mark: 33      after a crash, the next value is 34

// Sequence is a generator of numbers. It never changes, but for its Counter.
type Sequence struct {
	OID     uint32 `json:"oid"`
	Schema  uint32 `json:"schema"`
	Name    string `json:"name"`
	Owner   string `json:"owner,omitempty"`
	Comment string `json:"comment,omitempty"`
	Grants  Grants `json:"grants,omitempty"`

	Type      vector.OID `json:"type"`
	Start     int64      `json:"start"`
	Increment int64      `json:"increment"`
	Min       int64      `json:"min"`
	Max       int64      `json:"max"`
	// Cache is only recorded.
	Cache int64 `json:"cache"`
	Cycle bool  `json:"cycle,omitempty"`
	// Table and Column, an ID, are what the sequence is OWNED BY, and is dropped with.
	Table  uint32 `json:"table,omitempty"`
	Column uint32 `json:"column,omitempty"`

	Counter *Counter `json:"mark"`
}

// Counter is how far a sequence has come. It is safe for concurrent use.
type Counter struct {
	mu  sync.Mutex
	now position
	// taken counts the values handed out since the server started.
	taken uint64
	// mark is read without the lock by whichever commit writes the sequence.
	mark atomic.Pointer[position]
}

// position is the last value, or the next one if it has not been called for.
type position struct {
	Last   int64 `json:"last"`
	Called bool  `json:"called"`
}

// The mark is put a quarter of the values taken so far ahead, within these bounds. So a large load syncs seldom.
const (
	leastAhead = 32
	mostAhead  = 1 << 16
)

// NewCounter returns a counter whose first value is next.
func NewCounter(next int64) *Counter {
	c := &Counter{now: position{Last: next}}
	c.mark.Store(new(c.now))
	return c
}

// MarshalJSON writes the mark as it is at this moment.
func (c *Counter) MarshalJSON() ([]byte, error) { return json.Marshal(c.mark.Load()) }

// UnmarshalJSON resumes from a mark.
func (c *Counter) UnmarshalJSON(data []byte) error {
	err := json.Unmarshal(data, &c.now)
	c.mark.Store(new(c.now))
	return err
}

// Position returns the last value or, if called is false, the first to come.
func (q *Sequence) Position() (last int64, called bool) {
	q.Counter.mu.Lock()
	defer q.Counter.mu.Unlock()
	return q.Counter.now.Last, q.Counter.now.Called
}

// stepsLeft returns how many values follow x before the sequence ends or starts over.
func (q *Sequence) stepsLeft(x int64) uint64 {
	if q.Increment > 0 {
		return uint64(q.Max-min(x, q.Max)) / uint64(q.Increment)
	}
	return uint64(max(x, q.Min)-q.Min) / -uint64(q.Increment)
}

func (q *Sequence) after(p position) (int64, error) {
	first, last, word := q.Min, q.Max, "maximum"
	if q.Increment < 0 {
		first, last, word = q.Max, q.Min, "minimum"
	}
	switch {
	case !p.Called:
		return p.Last, nil
	case q.stepsLeft(p.Last) > 0:
		return p.Last + q.Increment, nil
	case q.Cycle:
		return first, nil
	}
	return 0, pgerr.New(pgerr.SequenceGeneratorLimitExceeded,
		`nextval: reached %s value of sequence "%s" (%d)`, word, q.Name, last)
}

// NextValues fills values with the next numbers of a sequence.
func (s *Store) NextValues(q *Sequence, values []int64) error {
	c := q.Counter
	c.mu.Lock()
	defer c.mu.Unlock()
	for i := range values {
		x, err := q.after(c.now)
		if err != nil {
			return err
		}
		last, mark := c.now.Last, c.mark.Load().Last
		if covered := q.Increment > 0 && last < x && x <= mark || q.Increment < 0 && mark <= x && x < last; !covered {
			ahead := min(max(leastAhead, c.taken/4, uint64(len(values)-i)), mostAhead, q.stepsLeft(x))
			if err := s.moveMark(q, position{x + int64(ahead)*q.Increment, true}); err != nil {
				return err
			}
		}
		values[i], c.now = x, position{x, true}
		c.taken++
	}
	return nil
}

// SetValue moves a sequence, whatever becomes of the caller's transaction.
func (s *Store) SetValue(q *Sequence, last int64, called bool) error {
	if last < q.Min || last > q.Max {
		return pgerr.New(pgerr.NumericValueOutOfRange,
			`setval: value %d is out of bounds for sequence "%s" (%d..%d)`, last, q.Name, q.Min, q.Max)
	}
	q.Counter.mu.Lock()
	defer q.Counter.mu.Unlock()
	err := s.moveMark(q, position{last, called})
	if err == nil {
		q.Counter.now = position{last, called}
	}
	return err
}

// SettleSequences moves each mark back to its sequence's position, so that a clean restart skips no values.
func (s *Store) SettleSequences() (err error) {
	newest := s.holdNewest()
	defer newest.release()
	for _, q := range newest.sequences {
		c := q.Counter
		c.mu.Lock()
		if c.now != *c.mark.Load() {
			err = cmp.Or(err, s.moveMark(q, c.now))
		}
		c.mu.Unlock()
	}
	return err
}

var errUncommitted = errors.New("the counter is not committed")

// moveMark makes a mark durable. That of a counter that is not yet committed is written by the commit that makes it so.
func (s *Store) moveMark(q *Sequence, to position) error {
	old := q.Counter.mark.Swap(&to)
	err := s.commit(nil, func(newest *state) (*state, error) {
		committed := byOID(newest.sequences, q.OID)
		if committed == nil || committed.Counter != q.Counter {
			return nil, errUncommitted
		}
		draft := newest.draft()
		put(&draft.sequences, new(*committed))
		return draft, nil
	})
	if err == nil || errors.Is(err, errUncommitted) {
		return nil
	}
	q.Counter.mark.Store(old)
	return err
}

// CreateSequence creates a sequence, and returns it with its OID set.
func (tx *Txn) CreateSequence(q Sequence) (*Sequence, error) {
	q.OID = tx.store.lastOID.Add(1)
	return &q, tx.apply(func(s *state) error { return s.putSequence(&q) })
}

// AlterSequence changes a sequence. change may be called again during the commit, so it must not call Position.
func (tx *Txn) AlterSequence(oid uint32, change func(*Sequence) error) error {
	return tx.apply(func(s *state) error {
		q, err := altered(s.sequences, oid, "sequence", change)
		if err != nil {
			return err
		}
		return s.putSequence(q)
	})
}

func (s *state) putSequence(q *Sequence) error {
	if t := byOID(s.tables, q.Table); q.Table != 0 && (t == nil || t.ColumnByID(q.Column) == nil) {
		return concurrently(`the column that owns sequence "%s" was dropped`, q.Name)
	}
	put(&s.sequences, q)
	return s.checkName(q.OID, q.Schema, q.Name)
}

// IdentityOf returns the table in which a sequence numbers an identity column, or nil.
func (s *Snapshot) IdentityOf(q *Sequence) *Table {
	if t := s.TableByOID(q.Table); t != nil {
		if c := t.ColumnByID(q.Column); c.Identity != "" && slices.Contains(c.DefaultUses(), q.OID) {
			return t
		}
	}
	return nil
}
