package postgres

import (
	"slices"
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// deparser writes filters as SQL, where the remote is sure to keep exactly the rows that we would.
type deparser struct {
	// columns has the quoted remote name of each column whose values arrive unchanged.
	columns map[expr.ColumnID]string
	outer   map[expr.ColumnID]vector.Value
	// sendsText is set when any text can be sent, and orders as it does here.
	sendsText bool
}

var comparisons = []string{"=", "<>", "<", "<=", ">", ">="}

func (d *deparser) condition(e expr.Expr) (string, bool) {
	call, ok := e.(*expr.Call)
	if !ok {
		return d.operand(e)
	}
	switch call.Name {
	case expr.And, expr.Or:
		return joined(call.Args, d.condition, "(", " "+call.Name+" ", ")")
	case expr.Not:
		return joined(call.Args, d.condition, "(NOT ", "", ")")
	case expr.IsNull:
		return joined(call.Args, d.operand, "(", "", " IS NULL)")
	}
	symbol, _, quantified := expr.Quantifier(call.Name)
	switch {
	case quantified && slices.Contains(comparisons, symbol):
		return joined(call.Args, d.operand, "(", " "+call.Name+" (", "))")
	case slices.Contains(comparisons, call.Name), (call.Name == "~~" || call.Name == "!~~") && !expr.CanFail(call):
		return joined(call.Args, d.operand, "(", " "+call.Name+" ", ")")
	}
	return "", false
}

func joined(args []expr.Expr, write func(expr.Expr) (string, bool), before, between, after string) (string, bool) {
	parts := make([]string, len(args))
	for i, arg := range args {
		var ok bool
		if parts[i], ok = write(arg); !ok {
			return "", false
		}
	}
	return before + strings.Join(parts, between) + after, true
}

func (d *deparser) operand(e expr.Expr) (string, bool) {
	oid := e.Type().OID
	element, collation := oid, ""
	if oid.Element() != 0 {
		element = oid.Element()
	}
	switch element {
	case vector.Bool, vector.Int2, vector.Int4, vector.Int8, vector.Float4, vector.Float8, vector.Numeric,
		vector.Date, vector.Time, vector.Timestamp, vector.TimestampTZ, vector.UUID:
	case vector.Text, vector.Varchar, vector.Bpchar:
		if collation = ` COLLATE "C"`; !d.sendsText {
			return "", false
		}
	default:
		return "", false
	}
	switch e := e.(type) {
	case *expr.Const:
		return literal(e.Value), true
	case *expr.Column:
		if name, ok := d.columns[e.ID]; ok && oid == element {
			return name + collation, true
		}
		if x, ok := d.outer[e.ID]; ok {
			return literal(x), true
		}
	}
	return "", false
}

func literal(x vector.Value) string {
	text := "NULL"
	if !x.Null {
		text = quoteText(value.Format(nil, x))
	}
	return text + "::" + x.Type.OID.Info().Name
}
