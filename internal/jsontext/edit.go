package jsontext

import (
	"cmp"

	"oagsrv/internal/pgerr"
)

// Given a jsonb, the functions here append a jsonb, except where they say otherwise.

// comma separates a new child from the one before it, if dst does not end by opening their parent.
func comma(dst []byte, separator string) []byte {
	if last := dst[len(dst)-1]; last == '[' || last == '{' {
		return dst
	}
	return append(dst, separator...)
}

// appendKey starts a child: a member if it has a key, and else an element.
func appendKey(dst []byte, key Value) []byte {
	if dst = comma(dst, ", "); key != nil {
		dst = append(append(dst, key...), ": "...)
	}
	return dst
}

// AppendConcat is jsonb's ||. Two objects merge; anything else makes an array. The result needs normalizing.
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
			dst = append(comma(dst, ","), side...)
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

// AppendWithoutNulls drops the members that are null, at any depth. From json it also drops space and needless escapes.
func (v Value) AppendWithoutNulls(dst []byte, isJSONB bool) (_ []byte, err error) {
	switch kind := v.Kind(); {
	case kind == String && !isJSONB:
		var buffer [64]byte
		content, err := v.AppendText(buffer[:0])
		return AppendQuoted(dst, content), err
	case kind.IsScalar():
		return append(dst, v...), nil
	}
	between, afterKey := ",", ":"
	if isJSONB {
		between, afterKey = ", ", ": "
	}
	dst = append(dst, v[0])
	for key, child := range v.Children() {
		if key != nil && child.Kind() == Null {
			continue
		}
		if dst = comma(dst, between); key != nil {
			if dst, err = key.AppendWithoutNulls(dst, isJSONB); err != nil {
				return nil, err
			}
			dst = append(dst, afterKey...)
		}
		if dst, err = child.AppendWithoutNulls(dst, isJSONB); err != nil {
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
	step, isLast, target := e.Path[level], level == len(e.Path)-1, 0
	if v.Kind() == Array {
		var ok bool
		if target, ok = position(step); !ok {
			return nil, pgerr.New(pgerr.InvalidTextRepresentation,
				`path element at position %d is not an integer: "%s"`, level+1, step)
		} else if target < 0 {
			target += v.Len()
		}
	}
	dst = append(dst, v[0])
	// toAdd is set until the place is reached where the step's child is, or would be.
	toAdd, index := isLast && e.Change >= Set, 0
	for key, child := range v.Children() {
		order := cmp.Compare(index, target)
		if index++; key != nil {
			var buffer [64]byte
			name, _ := key.AppendText(buffer[:0])
			order = compareMembers(newMember(name, 0, 0), newMember(step, 0, 0))
		}
		if toAdd && order > 0 {
			dst = e.add(dst, v, step)
		}
		switch toAdd = toAdd && order < 0; {
		case order != 0:
			dst = append(appendKey(dst, key), child...)
		case !isLast:
			dst, err = e.appendFrom(appendKey(dst, key), child, level+1)
		default:
			dst, err = e.change(dst, key, child)
		}
		if err != nil {
			return nil, err
		}
	}
	if toAdd {
		dst = e.add(dst, v, step)
	}
	return append(dst, v[len(v)-1]), nil
}

func (e *Edit) add(dst []byte, parent Value, step []byte) []byte {
	if dst = appendKey(dst, nil); parent.Kind() == Object {
		dst = append(AppendQuoted(dst, step), ": "...)
	}
	return append(dst, e.New...)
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
		return append(appendKey(append(appendKey(dst, nil), e.New...), nil), old...), nil
	default:
		return append(appendKey(append(appendKey(dst, nil), old...), nil), e.New...), nil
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
		if dst = newLine(comma(dst, ","), depth+1); key != nil {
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
