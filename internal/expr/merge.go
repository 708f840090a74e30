package expr

import (
	"slices"

	"oagsrv/internal/vector"
)

// merger interleaves the parts of a CASE or COALESCE, which between them have every row once.
type merger struct {
	result vector.Type
	parts  []part
	// labels is the dictionary of a CASE whose results are all string constants, so that grouping by it is quick.
	labels *vector.Interner
	joined vector.Vector
	order  []int32
	// sides lists the rows of the two parts of choose.
	sides [2][]int32
}

func newMerger(call *Call) merger {
	m := merger{result: call.Result}
	if call.Name != Case || category(call.Result.OID) != 'S' {
		return m
	}
	labels := new(vector.Interner)
	for i, arg := range call.Args {
		if c, ok := arg.(*Const); ok {
			labels.Code([]byte(c.Value.Bytes))
		} else if i%2 == 1 || i == len(call.Args)-1 {
			return m
		}
	}
	m.labels = labels
	return m
}

func (m *merger) merge(out *vector.Vector, rows int) (*vector.Vector, error) {
	switch first := m.parts[0].values; {
	case m.labels != nil:
		codes := out.MakeCodes(m.result, m.labels.Dictionary(m.result), rows)
		for _, p := range m.parts {
			scatterOne(codes, int64(m.labels.Find(p.values.Bytes(0))), p.rows)
		}
	case len(m.parts) == 1 && first.Type == m.result:
		return first, nil
	case first.Form == vector.Floats:
		floats := out.MakeFloats(m.result, rows)
		for _, p := range m.parts {
			scatter(floats, p.values.Floats, p)
		}
	case !m.mergeInts(out, rows):
		return out, m.mergeAny(out, rows)
	}
	if slices.ContainsFunc(m.parts, func(p part) bool { return p.values.HasNulls() }) {
		out.Nulls = vector.Resize(out.Nulls, rows)
		clear(out.Nulls)
		for _, p := range m.parts {
			if p.values.HasNulls() {
				scatter(out.Nulls, p.values.Nulls, p)
			}
		}
	}
	return out, nil
}

// choose merges a where chosen is 1 with b where it is 0.
func (m *merger) choose(out *vector.Vector, chosen []int64, a, b *vector.Vector) (*vector.Vector, error) {
	if blendNumbers(out, m.result, chosen, a, b) {
		if out.Form == vector.Ints {
			out.Bounds = vector.BoundsOf(out.Ints) // least(x, 20) is much narrower than x
		}
		return out, nil
	}
	m.parts = m.parts[:0]
	for side, v := range [...]*vector.Vector{b, a} {
		rows := selectInRange(vector.Resize(m.sides[side], len(chosen)), vector.AllRows(len(chosen)), chosen,
			equal.rangeOf(int64(side)))
		m.sides[side], m.parts = rows, append(m.parts, part{v, rows, rows})
	}
	return m.merge(out, len(chosen))
}

// mergeInts reports false unless every part is in Ints form and fits the largest scale among them.
func (m *merger) mergeInts(out *vector.Vector, rows int) bool {
	var scale uint8
	for _, p := range m.parts {
		if p.values.Form != vector.Ints {
			return false
		}
		scale = max(scale, p.values.Scale)
	}
	ints, mixed := out.MakeInts(m.result, rows), false
	for i, p := range slices.Backward(m.parts) {
		v := p.values
		factor := vector.Pow10[scale-v.Scale]
		bounds := multiplyBounds(boundsOf(v), pointBounds(factor))
		switch isLast := i == len(m.parts)-1; {
		case !bounds.Known:
			return false
		case isLast && bounds.Min == bounds.Max:
			fillWith(ints, bounds.Min)
		default:
			for j, row := range p.rows {
				ints[row] = v.Ints[p.at[j]] * factor
			}
		}
		if out.Bounds.Known {
			bounds = bounds.Union(out.Bounds)
		}
		out.Bounds, mixed = bounds, mixed || factor != 1 || len(v.Digits) > 0
	}
	if out.Scale = scale; mixed {
		m.mergeDigits(out, rows)
	}
	return true
}

func (m *merger) mergeDigits(out *vector.Vector, rows int) {
	out.Digits = vector.Resize(out.Digits, rows)
	for i, p := range slices.Backward(m.parts) {
		switch {
		case len(p.values.Digits) > 0:
			scatter(out.Digits, p.values.Digits, p)
		case i == len(m.parts)-1:
			fillWith(out.Digits, p.values.Scale)
		default:
			scatterOne(out.Digits, p.values.Scale, p.rows)
		}
	}
}

func (m *merger) mergeAny(out *vector.Vector, rows int) error {
	if m.joined.Reset(m.result); slices.ContainsFunc(m.parts, func(p part) bool { return p.values.Form == vector.Wide }) {
		m.joined.MakeWides(m.result, 0)
	}
	m.order = vector.Resize(m.order, rows)
	for _, p := range m.parts {
		for i, row := range p.rows {
			m.order[row] = int32(m.joined.Len() + i)
		}
		if rows > 1 && len(m.joined.Data)+p.bytes() > maxPieceBytes {
			return errTooWide
		}
		m.joined.AppendRows(p.values, p.at)
	}
	out.Gather(&m.joined, m.order)
	return nil
}

// bytes returns the size of p's text once it is copied, which for a constant is many times what it holds.
func (p part) bytes() (size int) {
	if form := p.values.Form; form == vector.Bytes || form == vector.Coded {
		for _, row := range p.at {
			size += len(p.values.Bytes(int(row)))
		}
	}
	return size
}

func scatter[T any](dst, src []T, p part) {
	at := p.at[:len(p.rows)]
	for i, row := range p.rows {
		dst[row] = src[at[i]]
	}
}

func scatterOne[T any](dst []T, x T, rows []int32) {
	for _, row := range rows {
		dst[row] = x
	}
}

// fillWith doubles the filled part with copy, which is much quicker than a loop.
func fillWith[T any](dst []T, x T) {
	if len(dst) == 0 {
		return
	}
	dst[0] = x
	for done := 1; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}
