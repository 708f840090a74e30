package grouping

import (
	"oagsrv/exec/work"
	"oagsrv/internal/flat"
	"oagsrv/internal/vector"
)

// pairs is rows of keys and one value, kept as a group's number and an integer.
type pairs struct {
	groups *Groups
	of     []int32
	values []int64
}

// groupsOf returns the groups of a batch of keys and then a value.
func (p *pairs) groupsOf(batch *vector.Batch) []int32 {
	return p.groups.Assign(batch.Columns[:len(batch.Columns)-1], batch.Rows)
}

// extend adds rows of some groups, and returns their values for the caller to set.
func (p *pairs) extend(groups []int32) []int64 {
	n := len(p.of)
	p.of, p.values = flat.Grown(p.of, n+len(groups)), flat.Grown(p.values, n+len(groups))
	copy(p.of[n:], groups)
	return p.values[n:]
}

// renumber makes the rows refer to the groups of into, and returns the number there of each of its own.
func (p *pairs) renumber(into *Groups) (places []int32) {
	for first, n := 0, p.groups.Len(); first < n; first += vector.BatchRows {
		keys := p.groups.keys.View(first, min(first+vector.BatchRows, n))
		places = append(places, into.Assign(keys.Columns, keys.Rows)...)
	}
	for row, group := range p.of {
		p.of[row] = places[group]
	}
	p.groups = into
	return places
}

// drain emits the rows and forgets them. decode makes the last column from the values.
func (p *pairs) drain(decode func(dst *vector.Vector, values []int64), emit func(*vector.Batch) error) error {
	out, last := vector.NewBatch(p.groups.keys.Types()), new(vector.Vector)
	for first := 0; first < len(p.of); first += out.Rows {
		out.Gather(p.groups.keys, p.of[first:min(first+vector.BatchRows, len(p.of))])
		decode(last, p.values[first:first+out.Rows])
		if err := work.Split(&vector.Batch{Rows: out.Rows, Columns: append(out.Columns, last)}, emit); err != nil {
			return err
		}
	}
	p.of, p.values = nil, nil
	return nil
}
