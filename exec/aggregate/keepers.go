package aggregate

import (
	"bytes"
	"cmp"
	"math"

	"oagsrv/internal/vector"
)

// intFold keeps the least, the greatest, the AND or the OR of values that are held as Ints.
type intFold struct {
	kind   stateKind
	values []int64
}

func (f *intFold) grow(groups int) int64 {
	old := len(f.values)
	f.values = grown(f.values, groups)
	for group := old; group < groups; group++ {
		switch f.kind {
		case minIntState:
			f.values[group] = math.MaxInt64
		case maxIntState:
			f.values[group] = math.MinInt64
		case bitAndState:
			f.values[group] = -1
		}
	}
	return int64(8 * cap(f.values))
}

func (f *intFold) add(groups []int32, args []*vector.Vector, _ counts) error {
	f.fold(groups, args[0].Ints[:len(groups)])
	return nil
}

func (f *intFold) fold(groups []int32, xs []int64) {
	switch values := f.values; f.kind {
	case minIntState:
		for i, group := range groups {
			values[group] = min(values[group], xs[i])
		}
	case maxIntState:
		for i, group := range groups {
			values[group] = max(values[group], xs[i])
		}
	case bitAndState:
		for i, group := range groups {
			values[group] &= xs[i]
		}
	default:
		for i, group := range groups {
			values[group] |= xs[i]
		}
	}
}

func (f *intFold) merge(other accumulator, from, to []int32, _, _ counts) error {
	theirs := make([]int64, len(from))
	for i, group := range from {
		theirs[i] = other.(*intFold).values[group]
	}
	f.fold(to, theirs)
	return nil
}

func (f *intFold) appendValue(dst *vector.Vector, group int32, _ int64) error {
	dst.AppendInt(f.values[group])
	return nil
}

// extreme keeps the least or the greatest value of any other type.
type extreme struct {
	// better is the result of comparing a value that wins with one that loses.
	better int
	// A group with no value yet has the zero Value, which has no type.
	values    []vector.Value
	textBytes int
	scratch   vector.Vector
}

func (e *extreme) grow(groups int) int64 {
	const valueBytes = 48
	e.values = grown(e.values, groups)
	return int64(valueBytes*cap(e.values) + e.textBytes)
}

func (e *extreme) add(groups []int32, args []*vector.Vector, _ counts) error {
	for i, group := range groups {
		e.offer(group, args[0], i)
	}
	return nil
}

func (e *extreme) offer(group int32, v *vector.Vector, row int) {
	best := &e.values[group]
	if best.Type.OID == 0 || e.compare(v, row, best) == e.better {
		e.textBytes -= len(best.Bytes)
		*best = v.Value(row)
		e.textBytes += len(best.Bytes)
	}
}

func (e *extreme) compare(v *vector.Vector, row int, best *vector.Value) int {
	switch {
	case v.Form == vector.Floats:
		return cmp.Compare(vector.FloatKey(v.Floats[row]), vector.FloatKey(best.Float))
	case v.Form == vector.Ints && v.Scale == best.Scale && best.Bytes == "":
		return cmp.Compare(v.Ints[row], best.Int)
	case v.Type.OID.ComparesAsBytes():
		return bytes.Compare(v.Bytes(row), []byte(best.Bytes))
	}
	e.scratch.Reset(best.Type)
	e.scratch.AppendValue(*best)
	return vector.Compare(v, row, &e.scratch, 0)
}

func (e *extreme) merge(other accumulator, from, to []int32, _, _ counts) error {
	var theirs vector.Vector
	for i, group := range from {
		if x := other.(*extreme).values[group]; x.Type.OID != 0 {
			theirs.Fill(x, 1)
			e.offer(to[i], &theirs, 0)
		}
	}
	return nil
}

func (e *extreme) appendValue(dst *vector.Vector, group int32, _ int64) error {
	dst.AppendValue(e.values[group])
	return nil
}

// concat joins strings, each after its delimiter if there is a second argument. Joining lists makes an array.
type concat struct {
	groups    []joined
	textBytes int
}

type joined struct {
	text []byte
	// The first delimiter is kept, in case a merge puts other text before it.
	firstDelimiter int
	started        bool
}

func (c *concat) grow(groups int) int64 {
	const joinedBytes = 40
	c.groups = grown(c.groups, groups)
	return int64(joinedBytes*cap(c.groups) + c.textBytes)
}

func (c *concat) add(groups []int32, args []*vector.Vector, _ counts) error {
	for i, group := range groups {
		var delimiter []byte
		if len(args) > 1 {
			delimiter = args[1].Bytes(i)
		}
		c.extend(group, delimiter, args[0].Bytes(i))
	}
	return nil
}

func (c *concat) extend(group int32, delimiter, text []byte) {
	j := &c.groups[group]
	if !j.started {
		j.started, j.firstDelimiter = true, len(delimiter)
	}
	c.textBytes -= cap(j.text)
	j.text = append(append(j.text, delimiter...), text...)
	c.textBytes += cap(j.text)
}

func (c *concat) merge(other accumulator, from, to []int32, _, _ counts) error {
	for i, group := range from {
		if j := other.(*concat).groups[group]; j.started {
			c.extend(to[i], j.text[:j.firstDelimiter], j.text[j.firstDelimiter:])
		}
	}
	return nil
}

func (c *concat) appendValue(dst *vector.Vector, group int32, _ int64) error {
	dst.AppendBytes(c.groups[group].text[c.groups[group].firstDelimiter:])
	return nil
}
