package expr

import (
	"strconv"

	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func plain(body Kernel, traits Trait) *definition {
	return &definition{prepare: func(*Call) (Kernel, error) { return body, nil }, traits: traits}
}

var (
	relabelCast = plain(func(f *Frame) error { f.Relabel(0); return nil }, Safe|Dense|cheap)
	trimCast    = plain(Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return append(dst, trimPadding(f.Bytes(0))...), nil
	}), Safe)
)

// castDefinition finds a conversion. Coerce sees to it that one call changes the type or the modifier, not both.
func castDefinition(c *Call) *definition {
	from, to := c.Args[0].Type().OID, c.Result.OID
	for _, d := range definitions[Cast] {
		if d.params[0] == from && d.result == to {
			return d
		}
	}
	var traits Trait
	if dependsOnSession(from) || dependsOnSession(to) {
		traits = Stable
	}
	fromString, toString := category(from) == 'S', category(to) == 'S'
	switch {
	case from == to && c.Result.Mod == 0:
		return relabelCast
	case from.Element() != 0 && to.Element() != 0:
		return &definition{prepare: prepareArrayCast, traits: traits}
	case from == to:
		return modifierCast(c)
	case from == vector.Bpchar && toString && to != vector.Name:
		return trimCast
	case fromString && toString && to != vector.Name:
		return relabelCast
	case toString:
		return &definition{prepare: prepareOutput, traits: traits | Safe}
	case fromString || from == vector.Unknown:
		return &definition{prepare: prepareInput, traits: traits}
	case category(from) == 'N' && category(to) == 'N':
		return numberCast(from, to)
	default:
		return nil
	}
}

func prepareOutput(call *Call) (Kernel, error) {
	var text []byte
	from := call.Args[0].Type()
	return func(f *Frame) error {
		write := value.TextAppender(&f.Context, from)
		if to := f.Out.Type; to.Mod == 0 && to.OID != vector.Name {
			return Bytes(func(f *Frame, dst []byte) ([]byte, error) { return write(dst, f.Args[0], f.Row), nil })(f)
		}
		for row := range f.Rows {
			if len(f.Out.Data) > maxPieceBytes {
				return errTooWide
			}
			if text = write(text[:0], f.Args[0], row); from.OID == vector.Bpchar {
				text = trimPadding(text)
			}
			if err := value.AppendFitted(f.Out, f.Out.Type, text, true); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

func prepareInput(call *Call) (Kernel, error) {
	var parse value.ColumnParser
	return func(f *Frame) error {
		if parse == nil {
			parse = value.TextColumnParser(&f.Context, call.Result)
		}
		_, err := parse(f.Out, f.Args[0])
		return err
	}, nil
}

func modifierCast(c *Call) *definition {
	switch t := c.Result; {
	case t.OID == vector.Numeric:
		return plain(fitNumeric, takesWide)
	case t.OID == vector.Interval:
		return plain(Bytes(func(f *Frame, dst []byte) ([]byte, error) {
			return value.FitDuration(f.Duration(0), t).Append(dst), nil
		}), Safe)
	case category(t.OID) == 'D':
		return plain(Ints(func(f *Frame) (int64, error) { return value.FitMicros(f.Int(0), t), nil }), Safe)
	default:
		return plain(func(f *Frame) (err error) {
			for row := 0; row < f.Rows && err == nil; row++ {
				if len(f.Out.Data) > maxPieceBytes {
					return errTooWide
				}
				err = value.AppendFitted(f.Out, t, f.Args[0].Bytes(row), c.Name == Cast)
			}
			return err
		}, 0)
	}
}

func prepareArrayCast(call *Call) (Kernel, error) {
	element := &Column{ID: 1, Result: call.Args[0].Type().OID.Element().Type()}
	context := Explicit
	if call.Name == assign {
		context = Assignment
	}
	convert, err := Coerce(element, vector.Type{OID: call.Result.OID.Element(), Mod: call.Result.Mod}, context)
	items := vector.NewBatch([]vector.Type{element.Result})
	var program *Program
	return Bytes(func(f *Frame, dst []byte) (_ []byte, err error) {
		if program == nil {
			if program, err = Compile([]Expr{convert}, []*Column{element}, f.Env); err != nil {
				return nil, err
			}
		}
		items.Reset()
		for _, x := range f.Items(0) {
			items.AppendValues(x)
		}
		converted, err := program.Eval(items)
		for i := 0; i < items.Rows && err == nil; i++ {
			dst = vector.AppendItem(dst, converted[0].Value(i))
		}
		return dst, err
	}), err
}

func init() {
	Define("CAST(bool) text; CAST(bool) varchar; CAST(bool) bpchar", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return strconv.AppendBool(dst, f.Bool(0)), nil
	}), Safe)
	register("CAST(bool) int4", *relabelCast)
	Define("CAST(int4) bool", Bools(func(f *Frame) (bool, error) { return f.Bool(0), nil }), Safe)
	Define("CAST(char) int4", Ints(func(f *Frame) (int64, error) {
		if b := f.Bytes(0); len(b) > 0 {
			return int64(int8(b[0])), nil
		}
		return 0, nil
	}), Safe)
	Define("CAST(int4) char", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		switch x := f.Int(0); {
		case x != int64(int8(x)):
			return nil, outOfRange(vector.Char)
		case x == 0:
			return dst, nil
		default:
			return append(dst, byte(x)), nil
		}
	}))
}
