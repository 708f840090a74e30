package bind

import (
	"slices"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

var (
	boolType   = vector.Bool.Type()
	bigintType = vector.Int8.Type()
	textType   = vector.Text.Type()
)

func constant(v vector.Value) expr.Expr { return &expr.Const{Value: v} }
func integer(n int) expr.Expr           { return constant(vector.IntValue(vector.Int4, int64(n))) }
func boolean(v bool) expr.Expr          { return constant(vector.BoolValue(v)) }
func null(t vector.Type) expr.Expr      { return constant(vector.NullValue(t)) }
func isUntyped(e expr.Expr) bool        { return e.Type().OID == vector.Unknown }

// checked returns a function that checks what package expr built from args. An error in reading a quoted constant
// points at the constant, and any other at the given offset.
func (b *binder) checked(at int32, args ...expr.Expr) func(expr.Expr, error) expr.Expr {
	return func(e expr.Expr, err error) expr.Expr {
		if err != nil && strings.HasPrefix(string(pgerr.From(err).Code), "22") {
			for _, arg := range args {
				literal, _ := arg.(*expr.Const)
				if offset, ok := b.literals[literal]; ok && strings.Contains(err.Error(), literal.Value.Bytes) {
					check(offset, err)
				}
			}
		}
		check(at, err)
		return e
	}
}

func (b *binder) operator(at int32, symbol string, args ...expr.Expr) expr.Expr {
	operands := args
	if b.collations != nil && plan.Mirrored[symbol] != "" {
		// A literal under a COLLATE still takes the type of what it is compared with.
		operands = slices.Clone(args)
		for i, arg := range args {
			if marked := plan.CallOf(arg, collateMark); marked != nil {
				operands[i] = marked[0]
			}
		}
	}
	return b.inCollation(b.checked(at, operands...)(expr.Operator(symbol, operands...)), args)
}

func (b *binder) function(at int32, name string, args ...expr.Expr) expr.Expr {
	return b.inCollation(b.checked(at, args...)(expr.Function(name, args...)), args)
}

func (b *binder) coalesce(args ...expr.Expr) expr.Expr {
	return b.checked(nowhere, args...)(expr.NewCoalesce(args...))
}

// convert casts implicitly.
func (b *binder) convert(at int32, e expr.Expr, to vector.Type) expr.Expr {
	return b.checked(at, e)(expr.Coerce(e, to, expr.Implicit))
}

// typed makes text of a literal or parameter that nothing else gave a type.
func (b *binder) typed(e expr.Expr) expr.Expr {
	if isUntyped(e) {
		return b.convert(nowhere, e, textType)
	}
	return e
}

// argument casts the argument of a clause, such as LIMIT, to the type that it takes.
func (b *binder) argument(at int32, clause string, e expr.Expr, to vector.Type) expr.Expr {
	cast, err := expr.Coerce(e, to, expr.Assignment)
	if err != nil && !isUntyped(e) {
		fail(at, pgerr.DatatypeMismatch, "argument of %s must be type %s, not type %s", clause, to.OID, e.Type().OID)
	}
	return b.checked(at, e)(cast, err)
}

// commonType is the type for a column that any of the values may fill. It keeps a modifier that they all share.
func commonType(at int32, construct string, values ...expr.Expr) vector.Type {
	t, err := expr.CommonType(construct, values...)
	check(at, err)
	first := values[0].Type()
	if first.OID == t.OID && !slices.ContainsFunc(values, func(e expr.Expr) bool { return e.Type() != first }) {
		return first
	}
	return t.OID.Type()
}

// readsAny reports whether e reads a column that passes the test.
func readsAny(e expr.Expr, test func(*expr.Column) bool) bool {
	return slices.ContainsFunc(expr.ColumnsUsed(e), test)
}

func hasColumn(columns []*expr.Column, column *expr.Column) bool {
	return slices.ContainsFunc(columns, func(c *expr.Column) bool { return c.ID == column.ID })
}

func indexOf(list []expr.Expr, e expr.Expr) int {
	return slices.IndexFunc(list, func(item expr.Expr) bool { return expr.Equal(item, e) })
}

// oneRow is what a SELECT without FROM reads.
func oneRow() plan.Node { return &plan.Values{Rows: [][]expr.Expr{{}}} }

// compute gives e a new column.
func (b *binder) compute(name string, e expr.Expr) plan.Computed {
	column := b.ids.New(name, e.Type())
	b.inherit(column, e)
	if fields := b.records[e]; fields != nil {
		b.records[column] = fields
	}
	return plan.Computed{Column: column, Expr: e}
}

// outputs collects the columns that a node computes from its input.
type outputs struct {
	b        *binder
	computed []plan.Computed
	// unpassed has the input's columns that are not among the outputs yet.
	unpassed map[expr.ColumnID]bool
}

func (b *binder) outputsOver(input plan.Node) *outputs {
	o := &outputs{b: b, unpassed: map[expr.ColumnID]bool{}}
	for _, column := range input.Columns() {
		o.unpassed[column.ID] = true
	}
	return o
}

// add appends an output. An input column keeps its ID the first time.
func (o *outputs) add(name string, e expr.Expr) *expr.Column {
	if column, ok := e.(*expr.Column); ok && o.unpassed[column.ID] {
		delete(o.unpassed, column.ID)
		o.computed = append(o.computed, plan.Computed{Column: column, Expr: column})
		return column
	}
	c := o.b.compute(name, e)
	o.computed = append(o.computed, c)
	return c.Column
}

// find returns the output that computes e, adding one if there is none.
func (o *outputs) find(e expr.Expr) *expr.Column {
	for _, c := range o.computed {
		if expr.Equal(c.Expr, e) {
			return c.Column
		}
	}
	return o.add(expr.String(e), e)
}
