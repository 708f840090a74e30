package expr

import (
	"slices"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// IsSetFunction reports whether the functions of this name return sets.
func IsSetFunction(name string) bool {
	overloads := definitions[name]
	return len(overloads) > 0 && overloads[0].rows != nil
}

// SetFunction builds a call of a set-returning function, and describes its columns.
func SetFunction(name string, args ...Expr) (*Call, []Output, error) {
	d, err := choose(name, args)
	if err != nil {
		return nil, nil, err
	}
	if d.rows == nil {
		return nil, nil, pgerr.New(pgerr.WrongObjectType, "function %s does not return a set", name)
	}
	call, err := d.apply(name, args)
	if err != nil {
		return nil, nil, err
	}
	return call, d.outputsOf(call), nil
}

func (d *definition) outputsOf(call *Call) []Output {
	if d.outputs == nil {
		return []Output{{call.Name, call.Result}}
	}
	outputs := slices.Clone(d.outputs)
	for i := range outputs {
		if outputs[i].Type == AnyElement {
			outputs[i].Type = call.Args[0].Type().OID.Element().Type()
		}
	}
	return outputs
}

// Set runs a set-returning function. It belongs to one worker.
type Set struct {
	args *Program
	rows SetKernel
	// unnests says that the rows are the items of the one argument.
	unnests bool
	out     *vector.Batch
	// from has the input row of each row of out.
	from   []int32
	values []vector.Value
}

// CompileSet is Compile for a call that SetFunction built. A call of a scalar function gives a set of one row.
func CompileSet(call *Call, input []*Column, env *Env) (*Set, error) {
	s, args, outputs := new(Set), []Expr{call}, []Output{{Type: call.Result}}
	if IsSetFunction(call.Name) {
		d, err := choose(call.Name, call.Args)
		if err != nil {
			return nil, err
		}
		s.rows, args, outputs = d.rows(), call.Args, d.outputsOf(call)
		s.unnests = call.Name == "unnest"
	}
	s.out = new(vector.Batch)
	for _, output := range outputs {
		s.out.Columns = append(s.out.Columns, vector.New(output.Type))
	}
	var err error
	s.args, err = Compile(args, input, env)
	return s, err
}

// Rows passes to emit, in batches that last for the call, the function's rows for one row of the input.
func (s *Set) Rows(b *vector.Batch, row int, emit func(*vector.Batch) error) error {
	return s.AllRows(b.View(row, row+1), func(_ []int32, rows *vector.Batch) error { return emit(rows) })
}

// AllRows is Rows for every row of the input in turn, and many times as fast. With each batch, emit is told which
// input row each of its rows comes from.
func (s *Set) AllRows(b *vector.Batch, emit func(from []int32, rows *vector.Batch) error) error {
	vectors, err := s.args.Eval(b)
	if err != nil {
		return err
	}
	if s.rows == nil {
		return emit(vector.AllRows(b.Rows), &vector.Batch{Rows: b.Rows, Columns: vectors})
	}
	s.out.Reset()
	s.from, s.values = s.from[:0], vector.Resize(s.values, len(vectors))
	flush := func() error {
		from := s.from
		s.from = from[:0]
		defer s.out.Reset()
		return emit(from, s.out)
	}
	var row, bytes int
	add := func(values ...vector.Value) error {
		for i, v := range s.out.Columns {
			if x := &values[i]; v.Form == vector.Ints && v.Type.OID != vector.Numeric && !x.Null {
				v.AppendInt(x.Int)
			} else {
				v.AppendValue(*x)
				bytes += len(x.Bytes)
			}
		}
		s.out.Rows++
		if s.from = append(s.from, int32(row)); s.out.Rows < vector.BatchRows && bytes <= maxPieceBytes {
			return nil
		}
		bytes = 0
		return flush()
	}
	for ; row < b.Rows && err == nil; row++ {
		if items := s.out.Columns[0]; s.unnests && !vectors[0].IsNull(row) && items.AppendShortItems(vectors[0].Bytes(row)) {
			for ; s.out.Rows < len(items.Ints); s.out.Rows++ {
				s.from = append(s.from, int32(row))
			}
			continue
		}
		anyNull := false
		for i, v := range vectors {
			s.values[i], anyNull = v.Peek(row), anyNull || v.IsNull(row)
		}
		if !anyNull {
			err = s.rows(s.args.root.env, s.values, add)
		}
	}
	if err != nil || s.out.Rows == 0 {
		return err
	}
	return flush()
}
