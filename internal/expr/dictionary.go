package expr

import "oagsrv/internal/vector"

// dictionaryColumn returns the one column that call reads, if it may arrive Coded and decides the result.
func (n *node) dictionaryColumn(call *Call) (column *Column) {
	if n.noDictionaries || call.Name == IsNull {
		return nil
	}
	ruledOut := Contains(call, func(e Expr) bool {
		switch e := e.(type) {
		case *Column:
			differs := column != nil && column.ID != e.ID
			column = e
			return differs || e.Result.OID.Info().Form != vector.Bytes
		case *Call:
			return isVolatileCall(e)
		}
		return isSubquery(e)
	})
	if ruledOut {
		return nil
	}
	return column
}

// dictionaryCache holds an expression's result for each entry of the dictionaries that its column has come with.
type dictionaryCache struct {
	program *Program
	result  vector.Type
	tables  map[*vector.Vector]*dictionaryTable
	bytes   int64
	rows    []int32
}

type dictionaryTable struct {
	// values has a row for each entry, and then one for NULL. It is nil until enough rows have been seen to pay for
	// it, and stays nil if an entry fails, because no row need use that entry.
	values *vector.Vector
	// nullIsNull saves the check of each row in the usual case: NULL gives NULL, and no entry does.
	nullIsNull bool
	seen       int
	failed     bool
}

// The cache starts again when it holds maxDictionaryBytes.
const (
	maxDictionaryBytes = 4 << 20
	tableOverhead      = 512
)

func (n *node) dictionaryStep(call *Call, column *Column, direct step) step {
	source := n.node(column)
	var cache *dictionaryCache
	return func() (*vector.Vector, error) {
		v, err := source.eval()
		if err != nil {
			return nil, err
		}
		if v.Form != vector.Coded {
			return direct()
		}
		if cache == nil {
			root := &scope{inputs: &inputs{env: n.env, columns: []*Column{column}, noDictionaries: true}}
			cache = &dictionaryCache{program: root.program([]Expr{call}), result: call.Result}
		}
		table := cache.table(v)
		if table.values == nil {
			return direct()
		}
		cache.lookUp(&n.out, table, v)
		return &n.out, nil
	}
}

func (c *dictionaryCache) table(v *vector.Vector) *dictionaryTable {
	table := c.tables[v.Dict]
	if table == nil {
		if c.tables == nil || c.bytes > maxDictionaryBytes {
			c.tables, c.bytes = map[*vector.Vector]*dictionaryTable{}, 0
		}
		table = new(dictionaryTable)
		c.tables[v.Dict] = table
		c.bytes += tableOverhead + int64(len(v.Dict.Data))
	}
	if table.seen += v.Len(); table.values == nil && !table.failed && table.seen >= v.Dict.Len() {
		table.failed = c.fill(table, v) != nil
	}
	return table
}

func (c *dictionaryCache) fill(table *dictionaryTable, v *vector.Vector) error {
	values := vector.New(c.result)
	add := func(b *vector.Batch) error {
		b.Columns[0].Type = v.Type
		rows, results, err := c.program.EvalSome(b)
		if err != nil {
			return err
		}
		if values.Append(results[0]); rows < b.Rows || len(values.Data) > maxDictionaryBytes {
			return errTooWide
		}
		return nil
	}
	entries := vector.Batch{Rows: v.Dict.Len(), Columns: []*vector.Vector{v.Dict}}
	if err := entries.Split(add); err != nil {
		return err
	}
	entriesHaveNulls := values.HasNulls()
	null := vector.NewBatch([]vector.Type{v.Type})
	null.AppendValues(vector.NullValue(v.Type))
	if err := add(null); err != nil {
		return err
	}
	if table.nullIsNull = !entriesHaveNulls && values.IsNull(entries.Rows); table.nullIsNull {
		values.Nulls = nil
	}
	if values.Form == vector.Ints {
		values.Bounds = vector.BoundsOf(values.Ints)
	} else if c.result.OID.ComparesAsBytes() {
		values = encode(values)
	}
	table.values = values
	c.bytes += values.MemoryBytes()
	return nil
}

// encode returns v in Coded form, which keeps later grouping and filtering on the dictionary too.
func encode(v *vector.Vector) *vector.Vector {
	var distinct vector.Interner
	coded := &vector.Vector{Type: v.Type, Form: vector.Coded, Ints: make([]int64, v.Len()), Nulls: v.Nulls}
	distinct.Codes(coded.Ints, v)
	coded.Dict = distinct.Dictionary(v.Type)
	return coded
}

func (c *dictionaryCache) lookUp(out *vector.Vector, table *dictionaryTable, v *vector.Vector) {
	values := table.values
	if isUniform(values) && (table.nullIsNull || !v.HasNulls()) {
		if ints := out.MakeInts(c.result, len(v.Ints)); isPoint(values.Bounds) {
			fillWith(ints, values.Bounds.Min)
		} else {
			lookUpAll(ints, values.Ints, v.Ints)
		}
		if out.Scale, out.Bounds = values.Scale, values.Bounds; values.HasNulls() {
			out.Nulls = vector.Resize(out.Nulls, len(v.Ints))
			lookUpAll(out.Nulls, values.Nulls, v.Ints)
		} else {
			out.Nulls = append(out.Nulls, v.Nulls...)
		}
		return
	}
	c.rows = vector.Resize(c.rows, len(v.Ints))
	for i, code := range v.Ints[:len(c.rows)] {
		c.rows[i] = int32(code)
	}
	if !table.nullIsNull {
		for i, null := range v.Nulls {
			if null {
				c.rows[i] = int32(v.Dict.Len())
			}
		}
	}
	out.Gather(values, c.rows)
	if table.nullIsNull {
		out.Nulls = append(out.Nulls, v.Nulls...)
	}
}
