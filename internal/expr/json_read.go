package expr

import (
	"bytes"
	"slices"
	"strings"

	"oagsrv/internal/jsontext"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// The operators and functions that look into json and jsonb. Both are held as text: see package jsontext.
func init() {
	for _, t := range []string{"json", "jsonb"} {
		// Only json can hold an escape that text cannot.
		asText := Safe * Trait(bit(t == "jsonb"))
		define := func(names, textNames, params string, find finder) {
			DefinePrepared(forTypes(names+"(T, "+params+") T", t), find.prepare, Safe)
			DefinePrepared(forTypes(textNames+"(T, "+params+") text", t), find.prepare, asText)
		}
		define("-> T_object_field", "->> T_object_field_text", "text", findField)
		define("-> T_array_element", "->> T_array_element_text", "int4", findElement)
		define("#>", "#>>", "text[]", findPath)
		define("T_extract_path", "T_extract_path_text", "text...", findSteps)
		Define(forTypes("T_typeof(T) text", t), Bytes(func(f *Frame, dst []byte) ([]byte, error) {
			return append(dst, f.json(0).Kind().String()...), nil
		}), Safe)
		Define(forTypes("T_array_length(T) int4", t), Ints(jsonArrayLength))
		defineJSONSets(typeNamed(t))
	}
	DefinePrepared("SUBSCRIPT(jsonb, text) jsonb", finder(findSteps).prepare, Safe)
	DefineMacro("SUBSCRIPT(jsonb, int4) jsonb", func(args []Expr) (Expr, error) {
		return Function(Subscript, args[0], asText(args[1]))
	})
	defineJSONTests()
	register("CAST(jsonb) json", *relabelCast)
	DefinePrepared("CAST(json) jsonb", prepareInput)
	Define("CAST(jsonb) bool", Bools(func(f *Frame) (bool, error) {
		return string(f.Bytes(0)) == "true", checkJSONCast(f, jsontext.Boolean)
	}))
	for _, number := range numberLadder {
		DefinePrepared("CAST(jsonb) "+number.Info().Name, prepareJSONNumber)
	}
}

func (f *Frame) json(arg int) jsontext.Value { return jsontext.Of(f.Bytes(arg)) }

func (f *Frame) isJSONB(arg int) bool { return f.Args[arg].Type.OID == vector.JSONB }

// finder returns a part of the first argument, or nil.
type finder func(f *Frame, path *jsonPath) jsontext.Value

func (find finder) prepare(*Call) (Kernel, error) {
	var path jsonPath
	return func(f *Frame) (err error) {
		out, asText := f.Out, f.Out.Type.OID == vector.Text
		for f.Row = 0; f.Row < f.Rows && err == nil; f.Row++ {
			start := len(out.Data)
			if start > maxPieceBytes {
				return errTooWide
			}
			switch part := find(f, &path); {
			case part == nil, asText && part.Kind() == jsontext.Null:
				out.AppendNull()
			case asText:
				out.Data, err = part.AppendText(out.Data)
				out.EndBytes(start)
			default:
				out.AppendBytes(part)
			}
		}
		return err
	}, nil
}

func findField(f *Frame, _ *jsonPath) jsontext.Value {
	return f.json(0).Field(f.Bytes(1), f.isJSONB(0))
}

func findElement(f *Frame, _ *jsonPath) jsontext.Value {
	v, index := f.json(0), f.Int(1)
	if f.isJSONB(0) && v.Kind().IsScalar() && (index == 0 || index == -1) {
		return v // PostgreSQL holds a scalar as an array of one, and it shows here
	}
	return v.Element(int(index))
}

func findPath(f *Frame, path *jsonPath) jsontext.Value {
	v, steps := f.json(0), path.of(f.Bytes(1))
	if len(steps) == 0 && v.Kind().IsScalar() && f.Out.Type.OID == vector.JSON {
		return bytes.TrimRight(f.Bytes(0), " \t\n\r") // PostgreSQL keeps the space before it
	}
	for _, step := range steps {
		if step == nil {
			return nil
		}
		v = v.Step(step, f.isJSONB(0))
	}
	return v
}

func findSteps(f *Frame, _ *jsonPath) jsontext.Value {
	v := f.json(0)
	for arg := 1; arg < len(f.Args); arg++ {
		v = v.Step(f.Bytes(arg), f.isJSONB(0))
	}
	return v
}

// jsonPath decodes an array of text again only when it changes.
type jsonPath struct {
	list  string
	steps [][]byte
}

// of returns the items of an array, with nil for a NULL.
func (p *jsonPath) of(list []byte) [][]byte {
	if p.list != string(list) {
		p.list, p.steps = string(list), nil
		for _, x := range vector.Items(list) {
			if p.steps = append(p.steps, nil); !x.Null {
				p.steps[len(p.steps)-1] = append([]byte{}, x.Bytes...)
			}
		}
	}
	return p.steps
}

func jsonArrayLength(f *Frame) (int64, error) {
	switch v := f.json(0); v.Kind() {
	case jsontext.Array:
		return int64(v.Len()), nil
	case jsontext.Object:
		return 0, invalidParameter("cannot get array length of a non-array")
	default:
		return 0, invalidParameter("cannot get array length of a scalar")
	}
}

func defineJSONTests() {
	Define("@> jsonb_contains(jsonb, jsonb) bool", Bools(func(f *Frame) (bool, error) {
		return f.json(0).Contains(f.json(1)), nil
	}), Safe)
	Define("<@ jsonb_contained(jsonb, jsonb) bool", Bools(func(f *Frame) (bool, error) {
		return f.json(1).Contains(f.json(0)), nil
	}), Safe)
	Define("? jsonb_exists(jsonb, text) bool", Bools(func(f *Frame) (bool, error) {
		return f.json(0).Has(f.Bytes(1)), nil
	}), Safe)
	for names, decisive := range map[string]bool{"?| jsonb_exists_any": true, "?& jsonb_exists_all": false} {
		DefinePrepared(names+"(jsonb, text[]) bool", func(*Call) (Kernel, error) {
			var keys jsonPath
			return Bools(func(f *Frame) (bool, error) {
				decides := func(key []byte) bool { return key != nil && f.json(0).Has(key) == decisive }
				return slices.ContainsFunc(keys.of(f.Bytes(1)), decides) == decisive, nil
			}), nil
		}, Safe)
	}
}

func defineJSONSets(o vector.OID) {
	t := o.Info().Name
	define := func(name, result string, kind jsontext.Kind, outputs ...Output) {
		definePreparedSet(name+"("+t+") "+result, func() SetKernel { return jsonChildren(name, kind, outputs) }, outputs...)
	}
	key, child, text := Output{"key", vector.Text.Type()}, Output{"value", o.Type()}, Output{"value", vector.Text.Type()}
	define(t+"_array_elements", t, jsontext.Array, child)
	define(t+"_array_elements_text", "text", jsontext.Array, text)
	define(t+"_each", "record", jsontext.Object, key, child)
	define(t+"_each_text", "record", jsontext.Object, key, text)
	definePreparedSet(t+"_object_keys("+t+") text", func() SetKernel {
		return jsonChildren(t+"_object_keys", jsontext.Object, []Output{key})
	})
}

// jsonChildren emits a row for each child of an array or object.
func jsonChildren(name string, kind jsontext.Kind, outputs []Output) SetKernel {
	row, texts := make([]vector.Value, len(outputs)), make([][]byte, len(outputs))
	return func(_ *Env, args []vector.Value, emit emitter) (err error) {
		v := jsontext.Of(args[0].Peek())
		if v.Kind() != kind {
			return invalidParameter("cannot call %s on a non-%s", name, kind)
		}
		for key, child := range v.Children() {
			for i, output := range outputs {
				part := child
				if output.Name == "key" {
					part = key
				}
				if row[i] = vector.BorrowedValue(output.Type.OID, part); output.Type.OID == vector.Text {
					if texts[i], err = part.AppendText(texts[i][:0]); err != nil {
						return err
					}
					row[i] = vector.BorrowedValue(vector.Text, texts[i])
					row[i].Null = part.Kind() == jsontext.Null
				}
			}
			if err := emit(row...); err != nil {
				return err
			}
		}
		return nil
	}
}

func checkJSONCast(f *Frame, want jsontext.Kind) error {
	kind := f.json(0).Kind()
	if kind == want {
		return nil
	}
	name := strings.Replace(kind.String(), "number", "numeric", 1)
	return pgerr.New(pgerr.InvalidParameterValue, "cannot cast jsonb %s to type %s", name, f.Out.Type.OID)
}

// prepareJSONNumber reads a numeric, and converts that.
func prepareJSONNumber(call *Call) (Kernel, error) {
	number := vector.New(vector.Numeric.Type())
	parse := value.TextColumnParser(nil, number.Type)
	convert, err := numberCast(vector.Numeric, call.Result.OID).prepare(call)
	return func(f *Frame) error {
		for f.Row = range f.Rows {
			if err := checkJSONCast(f, jsontext.Number); err != nil {
				return err
			}
		}
		if _, err := parse(number, f.Args[0]); err != nil {
			return err
		}
		f.Args[0] = number
		return convert(f)
	}, err
}
