package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/sql"
)

// alwaysGenerated is the Identity of a column that takes no value but its default.
const alwaysGenerated = "a"

func identityError(format string, c catalog.Column) *pgerr.Error {
	return pgerr.New(pgerr.GeneratedAlways, format, c.Name).
		WithDetail(`Column "%s" is an identity column defined as GENERATED ALWAYS.`, c.Name)
}

// assignedColumn returns the index of a column that an INSERT or UPDATE names.
func assignedColumn(t *catalog.Table, target *pg.ResTarget) int {
	i := t.ColumnIndex(target.Name)
	if i < 0 {
		fail(target.Location, pgerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, target.Name, t.Name)
	} else if target.Indirection != nil {
		unsupported(target.Location, "assigning to a part of a column")
	}
	return i
}

// assign casts e to be stored in a column. at is called only for an error.
func (b *binder) assign(e expr.Expr, c catalog.Column, what string, at func() int32) expr.Expr {
	if !expr.CanCoerce(e.Type().OID, c.Type.OID, expr.Assignment) {
		const problem = `column "%s" is of type %s but %s is of type %s`
		check(at(), pgerr.New(pgerr.DatatypeMismatch, problem, c.Name, c.Type.OID, what, e.Type().OID).
			WithHint("You will need to rewrite or cast the expression."))
	}
	return b.checked(nowhere, e)(expr.Coerce(e, c.Type, expr.Assignment))
}

func (b *binder) columnDefault(c catalog.Column) expr.Expr {
	if c.Default == "" {
		return null(c.Type)
	}
	node, err := sql.ParseExpression(c.Default)
	check(nowhere, err)
	return b.defaultExpr(node, c)
}

const defaultClause = "DEFAULT expression"

func (b *binder) defaultExpr(node *pg.Node, c catalog.Column) expr.Expr {
	e := b.unmarked(b.expr(node, &scope{clause: defaultClause}))
	return b.assign(e, c, "default expression", func() int32 { return nowhere })
}

// Default checks the DEFAULT of a column, and returns the text for the catalog to keep.
func Default(node *pg.Node, column string, t vector.Type, ctx *Context) (text string, err error) {
	defer catch(&err)
	newBinder(nil, &Context{Env: ctx.Env}).defaultExpr(node, catalog.Column{Name: column, Type: t})
	return sql.ExpressionText(node)
}

// ColumnDefault returns what a column gets when no value is given: its DEFAULT, or NULL. It reads no column.
func ColumnDefault(c catalog.Column, ctx *Context) (e expr.Expr, err error) {
	defer catch(&err)
	return newBinder(nil, &Context{Env: ctx.Env}).columnDefault(c), nil
}

// Constant computes an expression that reads no table, such as an argument of EXECUTE, as a value of a type.
func Constant(node *pg.Node, t vector.Type, ctx *Context) (v vector.Value, err error) {
	defer catch(&err)
	b := newBinder(nil, ctx)
	e := b.unmarked(b.expr(node, &scope{clause: "EXECUTE parameters"}))
	if !expr.CanCoerce(e.Type().OID, t.OID, expr.Assignment) {
		fail(location(node), pgerr.DatatypeMismatch,
			"a value of type %s cannot be coerced to the expected type %s", e.Type().OID, t.OID)
	}
	return expr.Evaluate(b.checked(location(node), e)(expr.Coerce(e, t, expr.Assignment)), ctx.Env)
}

// Rewritten returns a plan, ready to run, for all of a table's rows with one column in a new type. Its values are
// those of using, or the old ones if that is nil.
func Rewritten(t *catalog.Table, column int, to vector.Type, using *pg.Node, ctx *Context) (*Bound, error) {
	return run(nil, ctx, func(b *binder) *Bound {
		r, name := b.scan(t, ""), t.Columns[column].Name
		values := valuesOf(r.fields)
		problem := pgerr.New(pgerr.DatatypeMismatch, `column "%s" cannot be cast automatically to type %s`, name, to.OID).
			WithHint(`You might need to specify "USING %s::%s".`, name, to.OID)
		if using != nil {
			s := &scope{tables: []table{{name: t.Name, fields: r.fields}}, clause: "transform expression"}
			values[column] = b.expr(using, s)
			problem = pgerr.New(pgerr.DatatypeMismatch,
				`result of USING clause for column "%s" cannot be cast automatically to type %s`, name, to.OID).
				WithHint("You might need to add an explicit cast.")
		}
		if !expr.CanCoerce(values[column].Type().OID, to.OID, expr.Assignment) {
			check(nowhere, problem)
		}
		values[column] = b.checked(nowhere, values[column])(expr.Coerce(values[column], to, expr.Assignment))
		list := b.outputsOver(r.node)
		for i, e := range values {
			list.add(t.Columns[i].Name, e)
		}
		return b.bound(newResult(&plan.Project{Input: r.node, Output: list.computed}, r.names()))
	})
}
