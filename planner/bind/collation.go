package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/aggregate"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// Collations exist only here. Whatever orders text is given sort keys in its place, which order as bytes, and case
// functions are given the language. Equality needs nothing, since only equal texts have equal keys. So
//
//	max(a) < b COLLATE "de-x-icu"    becomes    key(text_of(max(key(a, a's collation))), de) < key(b, de)

// collation is that of an expression, derived by PostgreSQL's rules. The zero value is the default, byte order.
type collation struct {
	name string
	// explicit comes from a COLLATE, and prevails over those of columns.
	explicit bool
	// conflicts is set where two columns' collations met, which is an error only if one is needed.
	conflicts bool
}

// collateMark names the call that stands for a COLLATE until the statement is bound. Its arguments are the value and
// the collation's name.
const collateMark = "COLLATE"

func isCollatable(t vector.Type) bool {
	oid := t.OID
	if oid.Element() != 0 {
		oid = oid.Element()
	}
	return oid == vector.Unknown || oid.Info().Category == 'S'
}

// Collation checks a COLLATE on a type, and returns the name for the catalog to keep.
func Collation(n *pg.CollateClause, t vector.Type) (name string, err error) {
	defer catch(&err)
	return collationName(n, t), nil
}

func collationName(n *pg.CollateClause, t vector.Type) string {
	if !isCollatable(t) {
		fail(n.Location, pgerr.DatatypeMismatch, "collations are not supported by type %s", t.OID)
	}
	name, err := expr.Collation(lastName(n.Collname))
	check(n.Location, err)
	return name
}

func (b *binder) collate(n *pg.CollateClause, s *scope) expr.Expr {
	e := b.expr(n.Arg, s)
	name, result := collationName(n, e.Type()), e.Type()
	if isUntyped(e) {
		result = textType
	}
	if b.collations == nil {
		b.collations = map[expr.ColumnID]collation{}
	}
	return &expr.Call{Name: collateMark, Args: []expr.Expr{e, untyped(name)}, Result: result}
}

// unmarked returns e without its COLLATEs.
func (b *binder) unmarked(e expr.Expr) expr.Expr {
	return expr.Rewrite(e, func(e expr.Expr) expr.Expr {
		if args := plan.CallOf(e, collateMark); args != nil {
			return b.typed(b.unmarked(args[0]))
		}
		return nil
	})
}

func (b *binder) setCollation(column *expr.Column, c collation) {
	if c == (collation{}) || !isCollatable(column.Result) {
		return
	}
	if b.collations == nil {
		b.collations = map[expr.ColumnID]collation{}
	}
	b.collations[column.ID] = c
}

// inherit gives a column of a query the collation of the values that fill it.
func (b *binder) inherit(column *expr.Column, values ...expr.Expr) {
	c := b.collationOf(values...)
	c.explicit = false
	b.setCollation(column, c)
}

// collationOf returns the collation that an operation on some values has.
func (b *binder) collationOf(values ...expr.Expr) (merged collation) {
	if b.collations == nil {
		return merged
	}
	for _, e := range values {
		switch c := b.ownCollation(e); {
		case merged.explicit && c.explicit && merged.name != c.name:
			fail(nowhere, pgerr.CollationMismatch, "collation mismatch between explicit collations")
		case c.explicit || merged == collation{}:
			merged = c
		case !merged.explicit && c != collation{} && c != merged:
			merged.conflicts = true
		}
	}
	return merged
}

func (b *binder) ownCollation(e expr.Expr) collation {
	if !isCollatable(e.Type()) {
		return collation{}
	}
	switch e := e.(type) {
	case *expr.Column:
		return b.collations[e.ID]
	case *expr.Subquery:
		return b.collations[e.Plan.Columns()[0].ID]
	case *expr.Call:
		if e.Name == collateMark {
			return collation{name: e.Args[1].(*expr.Const).Value.Bytes, explicit: true}
		}
		return b.collationOf(e.Args...)
	}
	return collation{}
}

// required returns the name of a collation that is about to be used.
func (c collation) required() string {
	if c.conflicts {
		const problem = "could not determine which collation to use for string comparison"
		check(nowhere, pgerr.New(pgerr.IndeterminateCollation, problem).
			WithHint("Use the COLLATE clause to set the collation explicitly."))
	}
	return c.name
}

// sortKey returns what orders, with no collation, as e does with its own.
func (b *binder) sortKey(e expr.Expr) expr.Expr {
	if fields, isRow := rowValues(e); isRow && b.collations != nil {
		keys := make([]expr.Expr, len(fields))
		for i, f := range fields {
			keys[i] = b.sortKey(f)
		}
		if !slices.Equal(keys, fields) {
			return expr.NewRow(keys...)
		}
	}
	return sortKeyIn(b.collationOf(e).required(), e)
}

func sortKeyIn(collation string, e expr.Expr) expr.Expr {
	switch {
	case collation == "":
		return e
	case e.Type().OID.Element() != 0:
		unsupported(nowhere, "ordering an array in a collation other than C")
	}
	return expr.SortKey(e, collation)
}

func (b *binder) useSortKeys(order []plan.Ordering) {
	for i := range order {
		order[i].Expr = b.sortKey(order[i].Expr)
	}
}

func isInequality(symbol string) bool { return slices.Contains([]string{"<", "<=", ">", ">="}, symbol) }

// inCollation makes a function or operator, just applied to args, follow their collation.
func (b *binder) inCollation(e expr.Expr, args []expr.Expr) expr.Expr {
	c := b.collationOf(args...)
	call, ok := e.(*expr.Call)
	if !ok || c.name == "" {
		return e
	}
	symbol, _, quantified := expr.Quantifier(call.Name)
	switch extreme := call.Name == "GREATEST" || call.Name == "LEAST"; {
	case quantified && isInequality(symbol):
		unsupported(nowhere, "%s in a collation other than C", call.Name)
	case extreme || isInequality(call.Name):
		keys := make([]expr.Expr, len(call.Args))
		for i, arg := range call.Args {
			keys[i] = sortKeyIn(c.required(), arg)
		}
		if !extreme {
			return &expr.Call{Name: call.Name, Args: keys, Result: call.Result}
		}
		return b.fromSortKey(&expr.Call{Name: call.Name, Args: keys, Result: textType}, call.Result)
	}
	collated := expr.InCollation(e, c.name)
	if collated != e {
		c.required()
	}
	return collated
}

func (b *binder) fromSortKey(key expr.Expr, t vector.Type) expr.Expr {
	return b.checked(nowhere)(expr.Coerce(expr.FromSortKey(key), t, expr.Explicit))
}

// collateCall makes an aggregate or window call order its input by sort keys. It returns how to get the call's value
// from its column.
func (b *binder) collateCall(call *plan.AggregateCall) (value func(*expr.Column) expr.Expr) {
	c, f, result := b.collationOf(call.Args...), call.Function, call.Column.Result
	b.useSortKeys(call.OrderBy)
	picksByOrder := f != nil && (f == aggregate.MinFunction || f == aggregate.MaxFunction || f.OrderedSet != nil)
	b.setCollation(call.Column, c)
	if !picksByOrder || c.required() == "" {
		return func(column *expr.Column) expr.Expr { return column }
	}
	if result.OID.Element() != 0 {
		unsupported(nowhere, "%s with an array as its result, in a collation other than C,", f.Name)
	}
	call.Args, call.Column.Result = []expr.Expr{sortKeyIn(c.name, call.Args[0])}, textType
	return func(column *expr.Column) expr.Expr { return b.fromSortKey(column, result) }
}

// collatedWindow binds a call with OVER.
func (b *binder) collatedWindow(n *pg.FuncCall, name string, s *scope) expr.Expr {
	column := b.window(n, name, s)
	for _, w := range s.block.windows {
		for i := range w.calls {
			if call := &w.calls[i]; call.Column == column {
				return b.collateCall(&call.AggregateCall)(call.Column)
			}
		}
	}
	return column
}
