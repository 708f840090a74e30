package jsontext

import (
	"oagsrv/internal/pgerr"
)

// The functions here append valid JSON that is not yet normalized: a key may be out of order, or there twice.

// comma separates a new child from the one before it, if dst does not end by opening their parent.
func comma(dst []byte) []byte {
	if last := dst[len(dst)-1]; last == '[' || last == '{' {
		return dst
	}
	return append(dst, ',')
}

// appendKey starts a child: a member if it has a key, and else an element.
func appendKey(dst []byte, key Value) []byte {
	if dst = comma(dst); key != nil {
		dst = append(append(dst, key...), ':')
	}
	return dst
}

// AppendConcat is jsonb's ||. Two objects merge; anything else makes an array.
func AppendConcat(dst []byte, a, b Value) []byte {
	kind, brackets := Array, "[]"
	if a.Kind() == Object && b.Kind() == Object {
		kind, brackets = Object, "{}"
	}
	dst = append(dst, brackets[0])
	for _, side := range [...]Value{a, b} {
		if side.Kind() == kind {
			side = side[1 : len(side)-1]
		}
		if len(side) > 0 {
			dst = append(comma(dst), side...)
		}
	}
	return append(dst, brackets[1])
}

// AppendWithout appends an array or object less the children that drop picks.
func (v Value) AppendWithout(dst []byte, drop func(index int, key, child Value) bool) []byte {
	dst = append(dst, v[0])
	index := 0
	for key, child := range v.Children() {
		if !drop(index, key, child) {
			dst = append(appendKey(dst, key), child...)
		}
		index++
	}
	return append(dst, v[len(v)-1])
}

// AppendWithoutNulls drops the members that are null at any depth, and all space. It writes strings in their usual form.
func (v Value) AppendWithoutNulls(dst []byte) (_ []byte, err error) {
	switch kind := v.Kind(); {
	case kind == String:
		var buffer [64]byte
		content, err := v.AppendText(buffer[:0])
		return AppendQuoted(dst, content), err
	case kind.IsScalar():
		return append(dst, v...), nil
	}
	dst = append(dst, v[0])
	for key, child := range v.Children() {
		if key != nil && child.Kind() == Null {
			continue
		}
		if dst = comma(dst); key != nil {
			if dst, err = key.AppendWithoutNulls(dst); err != nil {
				return nil, err
			}
			dst = append(dst, ':')
		}
		if dst, err = child.AppendWithoutNulls(dst); err != nil {
			return nil, err
		}
	}
	return append(dst, v[len(v)-1]), nil
}

// Change is what an Edit does at the end of its path.
type Change uint8

// The changes. Those from Set on add what is missing.
const (
	Delete Change = iota
	Replace
	Set
	InsertBefore
	InsertAfter
)

// Edit is a change to one place in a jsonb. A path that leads nowhere changes nothing.
type Edit struct {
	Change Change
	// Path has nil for a step that is NULL, which is an error if it is reached.
	Path [][]byte
	New  Value
}

// Append appends v, edited.
func (e *Edit) Append(dst []byte, v Value) ([]byte, error) { return e.appendFrom(dst, v, 0) }

func (e *Edit) appendFrom(dst []byte, v Value, level int) (_ []byte, err error) {
	switch {
	case level < len(e.Path) && e.Path[level] == nil:
		return nil, pgerr.New(pgerr.NullValueNotAllowed, "path element at position %d is null", level+1)
	case level == len(e.Path) || v.Kind().IsScalar():
		return append(dst, v...), nil
	}
	target, count, err := e.locate(v, level)
	if err != nil {
		return nil, err
	}
	isLast, index := level == len(e.Path)-1, 0
	adds := isLast && e.Change >= Set
	if dst = append(dst, v[0]); adds && target < 0 {
		dst = append(dst, e.New...)
	}
	for key, child := range v.Children() {
		switch {
		case index != target:
			dst = append(appendKey(dst, key), child...)
		case !isLast:
			dst, err = e.appendFrom(appendKey(dst, key), child, level+1)
		default:
			dst, err = e.change(dst, key, child)
		}
		if index++; err != nil {
			return nil, err
		}
	}
	if adds && target >= count {
		var key Value
		if v.Kind() == Object {
			key = AppendQuoted(nil, e.Path[level])
		}
		dst = append(appendKey(dst, key), e.New...)
	}
	return append(dst, v[len(v)-1]), nil
}

// locate returns which of v's children a step names. A missing one lies before the first or after the last.
func (e *Edit) locate(v Value, level int) (target, count int, err error) {
	step, count := e.Path[level], v.Len()
	if v.Kind() == Object {
		for key := range v.Children() {
			if key.Is(step) {
				break
			}
			target++
		}
		return target, count, nil
	}
	target, ok := position(step)
	if !ok {
		err = pgerr.New(pgerr.InvalidTextRepresentation, `path element at position %d is not an integer: "%s"`, level+1, step)
	}
	if target < 0 {
		target += count
	}
	return target, count, err
}

func (e *Edit) change(dst []byte, key, old Value) ([]byte, error) {
	switch {
	case e.Change == Delete:
		return dst, nil
	case e.Change <= Set:
		return append(appendKey(dst, key), e.New...), nil
	case key != nil:
		return nil, pgerr.New(pgerr.InvalidParameterValue, "cannot replace existing key").
			WithHint("Try using the function jsonb_set to replace key value.")
	case e.Change == InsertBefore:
		return append(append(append(comma(dst), e.New...), ','), old...), nil
	default:
		return append(append(append(comma(dst), old...), ','), e.New...), nil
	}
}

// AppendIndented is jsonb_pretty.
func (v Value) AppendIndented(dst []byte) ([]byte, error) { return v.indent(dst, 0) }

func (v Value) indent(dst []byte, depth int) (_ []byte, err error) {
	if len(dst) > maxBytes {
		return nil, errTooLong
	}
	if v.Kind().IsScalar() {
		return append(dst, v...), nil
	}
	dst = append(dst, v[0])
	for key, child := range v.Children() {
		if dst = newLine(comma(dst), depth+1); key != nil {
			dst = append(append(dst, key...), ": "...)
		}
		if dst, err = child.indent(dst, depth+1); err != nil {
			return nil, err
		}
	}
	return append(newLine(dst, depth), v[len(v)-1]), nil
}

func newLine(dst []byte, depth int) []byte {
	dst = append(dst, '\n')
	for range depth {
		dst = append(dst, "    "...)
	}
	return dst
}
