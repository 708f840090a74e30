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
	// columns has each column whose values arrive unchanged.
	columns map[expr.ColumnID]remoteColumn
	outer   map[expr.ColumnID]vector.Value
	// sendsText is set when any text can be sent, and orders as it does here.
	sendsText bool
}

type remoteColumn struct {
	quotedName string
	collation  collation
}

// collation says where a remote collation agrees with the order of bytes.
type collation struct{ equates, orders bool }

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
		return joined(call.Args, d.comparing(symbol, call.Args), "(", " "+call.Name+" (", "))")
	case slices.Contains(comparisons, call.Name), (call.Name == "~~" || call.Name == "!~~") && !expr.CanFail(call):
		return joined(call.Args, d.comparing(call.Name, call.Args), "(", " "+call.Name+" ", ")")
	}
	return "", false
}

// comparing returns how to write the operands of a comparison. Text compares in the C collation. Saying so would keep
// the remote from using its indexes and pruning partitions, so it is left out where a column's own collation decides
// and gives the same result.
func (d *deparser) comparing(operator string, operands []expr.Expr) func(expr.Expr) (string, bool) {
	var deciding []collation
	for _, c := range expr.ColumnsUsed(operands...) {
		if remote, ok := d.columns[c.ID]; ok {
			deciding = append(deciding, remote.collation)
		}
	}
	ordered := strings.ContainsAny(operator, "<>") && operator != "<>"
	if len(deciding) == 1 && (deciding[0].orders || deciding[0].equates && !ordered) {
		return d.operand
	}
	return func(e expr.Expr) (string, bool) {
		text, ok := d.operand(e)
		if isText(e) {
			text += ` COLLATE "C"`
		}
		return text, ok
	}
}

func isText(e expr.Expr) bool {
	oid := e.Type().OID
	return oid == vector.Text || oid == vector.Varchar || oid == vector.Bpchar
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
	element := oid
	if oid.Element() != 0 {
		element = oid.Element()
	}
	switch element {
	case vector.Bool, vector.Int2, vector.Int4, vector.Int8, vector.Float4, vector.Float8, vector.Numeric,
		vector.Date, vector.Time, vector.Timestamp, vector.TimestampTZ, vector.UUID:
	case vector.Text, vector.Varchar, vector.Bpchar:
		if !d.sendsText {
			return "", false
		}
	default:
		return "", false
	}
	switch e := e.(type) {
	case *expr.Const:
		return literal(e.Value), true
	case *expr.Column:
		if remote, ok := d.columns[e.ID]; ok && oid == element {
			return remote.quotedName, true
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
