package expr

import (
	"slices"

	"oagsrv/internal/jsontext"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

// The functions that make and edit JSON.
func init() {
	both := func(signatures string) string { return forTypes(signatures, "json", "jsonb") }
	defineJSON(both("to_T(anyelement) T"), func(f *Frame, w *jsonWriter, dst []byte) ([]byte, error) {
		return w.appendArg(f, dst, 0), nil
	}, Stable)
	defineJSON(withOptional("row_to_json(record", "json", "bool")+";"+withOptional("array_to_json(anyarray", "json",
		"bool"),
		listToJSON, Stable)
	defineJSON(both("T_build_array() T; T_build_array(any...) T"), buildJSONArray, Stable, TakesNulls)
	defineJSON(both("T_build_object() T; T_build_object(any...) T"), buildJSONObject, Stable, TakesNulls)
	defineJSON(both(withOptional("T_object(text[]", "T", "text[]")), jsonObjectOfArrays)
	Define(both("T_strip_nulls(T) T"), Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return f.json(0).AppendWithoutNulls(dst, f.isJSONB(0))
	}))
	Define("jsonb_pretty(jsonb) text", Bytes(func(f *Frame, dst []byte) ([]byte, error) {
		return f.json(0).AppendIndented(dst)
	}))
	defineJSON("|| jsonb_concat(jsonb, jsonb) jsonb", func(f *Frame, _ *jsonWriter, dst []byte) ([]byte, error) {
		return jsontext.AppendConcat(dst, f.json(0), f.json(1)), nil
	})
	defineEdit("- jsonb_delete(jsonb, text) jsonb; -(jsonb, text[]) jsonb; - jsonb_delete(jsonb, int4) jsonb",
		deleteJSONChildren)
	defineEdit("#- jsonb_delete_path(jsonb, text[]) jsonb", editJSON(jsontext.Delete, jsontext.Delete, 0))
	defineEdit(withOptional("jsonb_set(jsonb, text[], jsonb", "jsonb", "bool"), editJSON(jsontext.Replace, jsontext.Set, 1))
	defineEdit(withOptional("jsonb_insert(jsonb, text[], jsonb", "jsonb", "bool"),
		editJSON(jsontext.InsertBefore, jsontext.InsertAfter, 0))
}

// jsonWriter holds what a call keeps from row to row.
type jsonWriter struct {
	// appenders has one for each argument that has needed it.
	appenders []value.Appender
	path      jsonPath
}

type jsonRow func(f *Frame, w *jsonWriter, dst []byte) ([]byte, error)

// defineEdit registers a function that keeps a jsonb in its normal form.
func defineEdit(signatures string, row jsonRow) {
	DefinePrepared(signatures, func(*Call) (Kernel, error) {
		w := new(jsonWriter)
		return Bytes(func(f *Frame, dst []byte) ([]byte, error) { return row(f, w, dst) }), nil
	})
}

// defineJSON registers a function that writes plain JSON, which is then normalized if the result is a jsonb.
func defineJSON(signatures string, row jsonRow, traits ...Trait) {
	DefinePrepared(signatures, func(call *Call) (Kernel, error) {
		w := &jsonWriter{appenders: make([]value.Appender, len(call.Args))}
		if call.Result.OID == vector.JSON {
			return Bytes(func(f *Frame, dst []byte) ([]byte, error) { return row(f, w, dst) }), nil
		}
		var parser jsontext.Parser
		var text []byte
		return Bytes(func(f *Frame, dst []byte) (_ []byte, err error) {
			if text, err = row(f, w, text[:0]); err != nil {
				return nil, err
			}
			return parser.Normalize(dst, text)
		}), nil
	}, traits...)
}

func (w *jsonWriter) appendArg(f *Frame, dst []byte, arg int) []byte {
	if w.appenders[arg] == nil {
		w.appenders[arg] = value.JSONAppender(&f.Context, f.Args[arg].Type)
	}
	return w.appenders[arg](dst, f.Args[arg], f.Row)
}

func listToJSON(f *Frame, w *jsonWriter, dst []byte) ([]byte, error) {
	if f.intOr(1, 0) == 0 {
		return w.appendArg(f, dst, 0), nil
	}
	return value.JSONListAppender(&f.Context, f.Args[0].Type.OID, ",\n ")(dst, f.Args[0], f.Row), nil
}

func separated(dst []byte, position int) []byte {
	if position == 0 {
		return dst
	}
	return append(dst, ", "...)
}

func buildJSONArray(f *Frame, w *jsonWriter, dst []byte) ([]byte, error) {
	dst = append(dst, '[')
	for i := range f.Args {
		dst = w.appendArg(f, separated(dst, i), i)
	}
	return append(dst, ']'), nil
}

func buildJSONObject(f *Frame, w *jsonWriter, dst []byte) (_ []byte, err error) {
	if len(f.Args)%2 != 0 {
		return nil, invalidParameter("argument list must have even number of elements")
	}
	dst = append(dst, '{')
	for i := 0; i < len(f.Args); i += 2 {
		if f.IsNull(i) {
			return nil, invalidParameter("argument %d cannot be null", i+1)
		}
		if w.appenders[i] == nil {
			if w.appenders[i], err = value.JSONKeyAppender(&f.Context, f.Args[i].Type); err != nil {
				return nil, err
			}
		}
		dst = w.appendArg(f, append(w.appendArg(f, separated(dst, i), i), " : "...), i+1)
	}
	return append(dst, '}'), nil
}

// jsonObjectOfArrays takes keys and values in turn from one array, or from an array of each.
func jsonObjectOfArrays(f *Frame, _ *jsonWriter, dst []byte) ([]byte, error) {
	items := f.Items(0)
	if len(f.Args) > 1 {
		keys, values := items, f.Items(1)
		if items = nil; len(keys) != len(values) {
			return nil, pgerr.New(pgerr.ArraySubscriptError, "mismatched array dimensions")
		}
		for i, key := range keys {
			items = append(items, key, values[i])
		}
	}
	if len(items)%2 != 0 {
		return nil, pgerr.New(pgerr.ArraySubscriptError, "array must have even number of elements")
	}
	dst = append(dst, '{')
	for i := 0; i < len(items); i += 2 {
		if items[i].Null {
			return nil, pgerr.New(pgerr.NullValueNotAllowed, "null value not allowed for object key")
		}
		if dst = append(jsontext.AppendQuoted(separated(dst, i), []byte(items[i].Bytes)), " : "...); items[i+1].Null {
			dst = append(dst, "null"...)
		} else {
			dst = jsontext.AppendQuoted(dst, []byte(items[i+1].Bytes))
		}
	}
	return append(dst, '}'), nil
}

// deleteJSONChildren deletes an element by its position, or members and string elements by one name or several.
func deleteJSONChildren(f *Frame, w *jsonWriter, dst []byte) ([]byte, error) {
	v, by := f.json(0), f.Args[1].Type.OID
	switch {
	case v.Kind().IsScalar():
		return nil, invalidParameter("cannot delete from scalar")
	case by == vector.Int4 && v.Kind() == jsontext.Object:
		return nil, invalidParameter("cannot delete from object using integer index")
	case by == vector.Int4:
		target := int(f.Int(1))
		if target < 0 {
			target += v.Len()
		}
		return v.AppendWithout(dst, func(index int, _, _ jsontext.Value) bool { return index == target }), nil
	}
	return v.AppendWithout(dst, func(_ int, name, child jsontext.Value) bool {
		if name == nil {
			name = child
		}
		if by.Element() == 0 {
			return name.Is(f.Bytes(1))
		}
		return slices.ContainsFunc(w.path.of(f.Bytes(1)), func(unwanted []byte) bool {
			return unwanted != nil && name.Is(unwanted)
		})
	}), nil
}

// editJSON takes a document, a path, a new value, and a flag that chooses between two changes.
func editJSON(ifFalse, ifTrue jsontext.Change, usualFlag int64) jsonRow {
	return func(f *Frame, w *jsonWriter, dst []byte) ([]byte, error) {
		v, edit := f.json(0), jsontext.Edit{Change: ifFalse, Path: w.path.of(f.Bytes(1)), New: f.bytesOr(2, "")}
		if f.intOr(3, usualFlag) != 0 {
			edit.Change = ifTrue
		}
		switch {
		case v.Kind().IsScalar() && edit.Change == jsontext.Delete:
			return nil, invalidParameter("cannot delete path in scalar")
		case v.Kind().IsScalar():
			return nil, invalidParameter("cannot set path in scalar")
		case len(v) == len("[]") && edit.Change < jsontext.Set:
			return append(dst, v...), nil
		}
		return edit.Append(dst, v)
	}
}
