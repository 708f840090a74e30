package ddl

import (
	"cmp"
	"math"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
	"oagsrv/planner/bind"
	"oagsrv/sql"
)

// CreateSequence runs CREATE SEQUENCE.
func (c *Change) CreateSequence(node *pg.CreateSeqStmt) (string, error) {
	const tag = "CREATE SEQUENCE"
	if vacant, err := c.Vacant(node.Sequence, node.IfNotExists); !vacant {
		return tag, err
	}
	schema, err := c.schemaFor(node.Sequence)
	if err != nil {
		return "", err
	}
	q := catalog.Sequence{Schema: schema.OID, Name: node.Sequence.Relname, Owner: c.Env.User, Type: vector.Int8}
	_, err = c.createSequence(q, node.Options)
	return tag, err
}

func (c *Change) createSequence(q catalog.Sequence, options []*pg.Node) (*catalog.Sequence, error) {
	q.Increment, q.Cache, q.Grants = 1, 1, c.defaultGrants(q.Schema, catalog.SequenceKind)
	if err := c.applyOptions(&q, options); err != nil {
		return nil, err
	}
	return c.Txn.CreateSequence(q)
}

// AlterSequence runs ALTER SEQUENCE with options.
func (c *Change) AlterSequence(node *pg.AlterSeqStmt) (string, error) {
	const tag = "ALTER SEQUENCE"
	r, err := c.findToAlter(node.Sequence, pg.ObjectType_OBJECT_SEQUENCE, node.MissingOk)
	if r == nil {
		return tag, err
	}
	return tag, c.alterSequence(r.Sequence, node.Options)
}

func (c *Change) alterSequence(old *catalog.Sequence, options []*pg.Node) error {
	changed := *old
	if err := c.applyOptions(&changed, options); err != nil {
		return err
	}
	return c.redefineSequence(changed)
}

// redefineSequence stores new options, which have been checked: an edit must not wait for the sequence's counter, whose
// holder may be waiting to commit.
func (c *Change) redefineSequence(changed catalog.Sequence) error {
	return c.Txn.AlterSequence(changed.OID, func(q *catalog.Sequence) error {
		next := changed
		next.Schema, next.Name, next.Owner, next.Comment, next.Grants = q.Schema, q.Name, q.Owner, q.Comment, q.Grants
		*q = next
		return nil
	})
}

// sequenceLimits has the largest value of each type that a sequence can have.
var sequenceLimits = map[vector.OID]int64{
	vector.Int2: math.MaxInt16, vector.Int4: math.MaxInt32, vector.Int8: math.MaxInt64,
}

func badSequence(format string, args ...any) error {
	return pgerr.New(pgerr.InvalidParameterValue, format, args...)
}

// applyOptions changes a sequence as CREATE or ALTER SEQUENCE says. A new one has no Counter yet.
func (c *Change) applyOptions(q *catalog.Sequence, list []*pg.Node) error {
	options, isNew := map[string]*pg.DefElem{}, q.Counter == nil
	for _, item := range list {
		o := item.GetDefElem()
		if options[o.Defname] != nil {
			return pgerr.New(pgerr.SyntaxError, "conflicting or redundant options").At(int(o.Location))
		}
		options[o.Defname] = o
	}
	if o := options["as"]; o != nil {
		t, err := bind.TypeName(o.Arg.GetTypeName())
		if err != nil {
			return err
		}
		retype(q, t.OID)
	}
	limit := sequenceLimits[q.Type]
	if limit == 0 {
		return badSequence("sequence type must be smallint, integer, or bigint")
	}
	var err error
	// number reads an option. One that is left out of a new sequence, or is given with no value, gets the usual one.
	number := func(name string, into *int64, usual int64) {
		if o := options[name]; o.GetArg() != nil {
			x, bad := value.Parse(&c.Env.Context, vector.Int8.Type(), sql.Literal(o.Arg))
			*into, err = x.Int, cmp.Or(err, bad)
		} else if o != nil || isNew {
			*into = usual
		}
	}
	number("increment", &q.Increment, 1)
	number("cache", &q.Cache, 1)
	least, most, first := int64(1), limit, &q.Min
	if q.Increment < 0 {
		least, most, first = -limit-1, -1, &q.Max
	}
	number("minvalue", &q.Min, least)
	number("maxvalue", &q.Max, most)
	number("start", &q.Start, *first)
	if isNew || options["restart"] != nil {
		var next int64
		number("restart", &next, q.Start)
		q.Counter = catalog.NewCounter(next)
	}
	if o := options["cycle"]; o != nil {
		q.Cycle = sql.Literal(o.Arg) == "true"
	}
	if o := options["owned_by"]; o != nil {
		err = cmp.Or(err, c.ownedBy(q, sql.Names(o.Arg.GetList().Items)))
	}
	return cmp.Or(err, checkSequence(q))
}

// retype changes a sequence's type, and with it any bound that was the old type's.
func retype(q *catalog.Sequence, to vector.OID) {
	if q.Max == sequenceLimits[q.Type] {
		q.Max = sequenceLimits[to]
	}
	if q.Min == -sequenceLimits[q.Type]-1 {
		q.Min = -sequenceLimits[to] - 1
	}
	q.Type = to
}

func checkSequence(q *catalog.Sequence) error {
	switch limit := sequenceLimits[q.Type]; {
	case q.Increment == 0:
		return badSequence("INCREMENT must not be zero")
	case q.Cache <= 0:
		return badSequence("CACHE (%d) must be greater than zero", q.Cache)
	case q.Max > limit:
		return badSequence("MAXVALUE (%d) is out of range for sequence data type %s", q.Max, q.Type)
	case q.Min < -limit-1:
		return badSequence("MINVALUE (%d) is out of range for sequence data type %s", q.Min, q.Type)
	case q.Min >= q.Max:
		return badSequence("MINVALUE (%d) must be less than MAXVALUE (%d)", q.Min, q.Max)
	case q.Start < q.Min || q.Start > q.Max:
		return badSequence("START value (%d) must be from MINVALUE (%d) to MAXVALUE (%d)", q.Start, q.Min, q.Max)
	}
	if last, _ := q.Position(); last < q.Min || last > q.Max {
		return badSequence("RESTART value (%d) must be from MINVALUE (%d) to MAXVALUE (%d)", last, q.Min, q.Max)
	}
	return nil
}

func (c *Change) ownedBy(q *catalog.Sequence, parts []string) error {
	if c.current().IdentityOf(q) != nil {
		return pgerr.New(pgerr.FeatureNotSupported, "cannot change ownership of identity sequence")
	}
	if len(parts) == 1 {
		if q.Table, q.Column = 0, 0; parts[0] != "none" {
			return pgerr.New(pgerr.SyntaxError, "invalid OWNED BY option").
				WithHint("Specify OWNED BY table.column or OWNED BY NONE.")
		}
		return nil
	}
	r, err := c.Relation(rangeVar(parts[:len(parts)-1]), catalog.Own, catalog.TableKind, catalog.ForeignKind)
	if err != nil {
		return err
	}
	if r.Schema.OID != q.Schema {
		return pgerr.New(pgerr.ObjectNotInPrerequisiteState, "sequence must be in same schema as table it is linked to")
	}
	column, err := r.Table.Column(parts[len(parts)-1])
	q.Table, q.Column = r.OID, column.ID
	return err
}

// ownedSequences lists the sequences of a table.
func (c *Change) ownedSequences(table uint32) []*catalog.Sequence {
	return slices.DeleteFunc(slices.Clone(c.current().Sequences()), func(q *catalog.Sequence) bool {
		return q.Table != table
	})
}
