package system

import (
	"strings"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

var errNoCatalog = pgerr.Unsupported("a catalog function in this place")

// defineChecked adds a function of the catalog. Its result is any value that Rows.Add takes.
func defineChecked(signatures string, body func(*Catalog, *expr.Frame) (any, error), traits ...expr.Trait) {
	expr.Define(signatures, expr.Values(func(f *expr.Frame) (vector.Value, error) {
		c, ok := f.Objects.(*Catalog)
		if !ok {
			return vector.Value{}, errNoCatalog
		}
		x, err := body(c, f)
		return toValue(f.Out.Type, x), err
	}), append(traits, expr.Stable)...)
}

// defineFunction adds a function that cannot fail.
func defineFunction(signatures string, body func(*Catalog, *expr.Frame) any, traits ...expr.Trait) {
	defineChecked(signatures, func(c *Catalog, f *expr.Frame) (any, error) { return body(c, f), nil }, traits...)
}

// defineOfClass adds a function whose first argument is a class. It is NULL if there is no such class.
func defineOfClass(signatures string, body func(*Catalog, *class, *expr.Frame) any) {
	defineChecked(signatures, func(c *Catalog, f *expr.Frame) (any, error) {
		oid, err := c.objectArgument(f, 0, vector.RegClass)
		if cl := c.class(oid); cl != nil {
			return body(c, cl, f), nil
		}
		return nil, err
	})
}

// objectArgument reads an argument that gives an object by OID or by name.
func (c *Catalog) objectArgument(f *expr.Frame, arg int, kind vector.OID) (int64, error) {
	if f.Args[arg].Type.OID.AlwaysInts() {
		return f.Int(arg), nil
	}
	return c.ObjectID(kind, f.Text(arg))
}

func defineConstant(signatures string, x any) {
	defineFunction(signatures, func(*Catalog, *expr.Frame) any { return x })
}

// defineSet adds a function that returns rows. Its columns are written as in relations.txt.
func defineSet(signature, columns string, fill func(*Catalog, []vector.Value, *Rows) error) {
	defineSetOf(signature, &relation{columns: parseColumns(strings.Fields(columns))}, fill)
}

// defineAsFunction adds a function that returns the rows of a system relation.
func defineAsFunction(function, name string) {
	defineSetOf(function+"() record", catalogTable(name), func(c *Catalog, _ []vector.Value, rows *Rows) error {
		return fillers[name](c, rows)
	})
}

func defineSetOf(signature string, result *relation, fill func(*Catalog, []vector.Value, *Rows) error) {
	outputs := make([]expr.Output, len(result.columns))
	for i, column := range result.columns {
		outputs[i] = expr.Output{Name: column.Name, Type: column.Type}
	}
	expr.DefineSet(signature, func(env *expr.Env, args []vector.Value, emit func(...vector.Value) error) error {
		c, ok := env.Objects.(*Catalog)
		if !ok {
			return errNoCatalog
		}
		rows, row := newRows(result), make([]vector.Value, len(outputs))
		err := fill(c, args, rows)
		for n := 0; n < rows.batch.Rows && err == nil; n++ {
			for i := range row {
				row[i] = rows.batch.Columns[i].Value(n)
			}
			err = emit(row...)
		}
		return err
	}, outputs...)
}
