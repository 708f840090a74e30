package expr

import (
	"oagsrv/internal/vector"
	"oagsrv/internal/wide"
)

// Kernel computes a function for a batch: it gives f.Out, which arrives empty and typed, f.Rows rows.
type Kernel func(f *Frame) error

// Frame is one batch of a function's arguments. Unless the function's traits say otherwise, none is NULL.
// Constants are filled out to Rows like any other argument.
type Frame struct {
	*Env
	Args []*vector.Vector
	Out  *vector.Vector
	Rows int
	// Row is the row that the accessors read. The adapters below advance it.
	Row  int
	view vector.Vector
	// scratch is room for a row's result, and wides for two arguments.
	scratch []byte
	wides   [2][]wide.Decimal
}

// Relabel makes the result an argument whose values are already held as the result's type holds them.
func (f *Frame) Relabel(arg int) { f.show(f.Args[arg]) }

// show makes the result a vector that outlasts the call, with no copy.
func (f *Frame) show(v *vector.Vector) {
	t := f.Out.Type
	f.view = *v
	f.view.Type, f.Out = t, &f.view
}

// Int returns the current row of an argument held in Ints.
func (f *Frame) Int(arg int) int64 { return f.Args[arg].Ints[f.Row] }

// Bool returns the current row of a boolean argument.
func (f *Frame) Bool(arg int) bool { return f.Int(arg) != 0 }

// Float returns the current row of a numeric argument of any type.
func (f *Frame) Float(arg int) float64 { return f.Args[arg].Float(f.Row) }

// Bytes returns the current row of an argument held in Bytes, which must not be written or kept.
func (f *Frame) Bytes(arg int) []byte { return f.Args[arg].Bytes(f.Row) }

// Text is Bytes as a copy.
func (f *Frame) Text(arg int) string { return string(f.Bytes(arg)) }

// Duration returns the current row of an interval argument.
func (f *Frame) Duration(arg int) vector.Duration { return vector.DurationOf(f.Bytes(arg)) }

// Items returns the current row of an array or record argument.
func (f *Frame) Items(arg int) []vector.Value { return vector.Items(f.Bytes(arg)) }

// Value returns the current row of any argument.
func (f *Frame) Value(arg int) vector.Value { return f.Args[arg].Value(f.Row) }

// peek is Value for a value that is not kept beyond the row.
func (f *Frame) peek(arg int) vector.Value { return f.Args[arg].Peek(f.Row) }

// IsNull reports whether the current row of an argument is NULL.
func (f *Frame) IsNull(arg int) bool { return f.Args[arg].IsNull(f.Row) }

// Null is the NULL result, for Values.
func (f *Frame) Null() vector.Value { return vector.NullValue(f.Out.Type) }

func (f *Frame) anyNull(row int) bool {
	for _, arg := range f.Args {
		if arg.IsNull(row) {
			return true
		}
	}
	return false
}

// Ints makes a kernel of a function that computes one row of a type held in Ints.
func Ints(row func(f *Frame) (int64, error)) Kernel {
	return func(f *Frame) (err error) {
		out := f.Out.MakeInts(f.Out.Type, f.Rows)
		for f.Row = 0; f.Row < len(out) && err == nil; f.Row++ {
			out[f.Row], err = row(f)
		}
		return err
	}
}

// Bools is Ints for a boolean result.
func Bools(row func(f *Frame) (bool, error)) Kernel {
	return Ints(func(f *Frame) (int64, error) {
		b, err := row(f)
		return bit(b), err
	})
}

// Floats is Ints for a floating-point result.
func Floats(row func(f *Frame) (float64, error)) Kernel {
	return func(f *Frame) (err error) {
		out := f.Out.MakeFloats(f.Out.Type, f.Rows)
		for f.Row = 0; f.Row < len(out) && err == nil; f.Row++ {
			out[f.Row], err = row(f)
		}
		return err
	}
}

// Bytes makes a kernel of a function that appends one row's result to dst.
func Bytes(row func(f *Frame, dst []byte) ([]byte, error)) Kernel {
	return func(f *Frame) (err error) {
		data, spans := f.Out.Data, vector.Resize(f.Out.Spans, f.Rows)
		for f.Row = range spans {
			start := len(data)
			if start > maxPieceBytes {
				return errTooWide
			}
			if data, err = row(f, data); err != nil {
				return err
			}
			spans[f.Row] = vector.Span{Start: uint32(start), End: uint32(len(data))}
		}
		f.Out.Form, f.Out.Data, f.Out.Spans = vector.Bytes, data, spans
		return checkSize(len(data))
	}
}

// bytesOrNull is Bytes for a function whose result is NULL unless it reports ok.
func bytesOrNull(row func(f *Frame, dst []byte) (_ []byte, ok bool, err error)) Kernel {
	return func(f *Frame) error {
		for f.Row = 0; f.Row < f.Rows; f.Row++ {
			start := len(f.Out.Data)
			if start > maxPieceBytes {
				return errTooWide
			}
			switch data, ok, err := row(f, f.Out.Data); {
			case err != nil:
				return err
			case !ok:
				f.Out.AppendNull()
			case len(data) > maxValueBytes:
				return checkSize(len(data))
			default:
				f.Out.Data = data
				f.Out.EndBytes(start)
			}
		}
		return nil
	}
}

// intsOrNull is Ints for a function whose result is NULL unless it reports ok.
func intsOrNull(row func(f *Frame) (_ int64, ok bool)) Kernel {
	return func(f *Frame) error {
		out := f.Out.MakeInts(f.Out.Type, f.Rows)
		for f.Row = range out {
			var ok bool
			if out[f.Row], ok = row(f); !ok {
				f.Out.SetNull(f.Row)
			}
		}
		return nil
	}
}

// Values makes a kernel of a function that computes one row of any type, or NULL. It is the slowest adapter.
func Values(row func(f *Frame) (vector.Value, error)) Kernel {
	return func(f *Frame) error {
		for f.Row = 0; f.Row < f.Rows; f.Row++ {
			if len(f.Out.Data) > maxPieceBytes {
				return errTooWide
			}
			x, err := row(f)
			if err == nil {
				err = checkSize(len(f.Out.Data) + len(x.Bytes))
			}
			if err != nil {
				return err
			}
			x.Type = f.Out.Type
			f.Out.AppendValue(x)
		}
		return nil
	}
}

// bit compiles to a flag read, not a branch.
func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// intOr and bytesOr read an argument that may have been left out.
func (f *Frame) intOr(arg int, usual int64) int64 {
	if arg >= len(f.Args) {
		return usual
	}
	return f.Int(arg)
}

func (f *Frame) bytesOr(arg int, usual string) []byte {
	if arg < 0 || arg >= len(f.Args) {
		return []byte(usual)
	}
	return f.Bytes(arg)
}

func textValue(s string) vector.Value { return vector.BytesValue(vector.Text, s) }
