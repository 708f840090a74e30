package grouping

import "oagsrv/internal/vector"

// presentRows picks the rows that have something to aggregate. What it returns lasts until the same method's next call.
type presentRows struct {
	nulls   []bool
	rows    []int32
	columns []*vector.Vector
}

// nullsIn marks the rows in which any column is NULL. It returns nil if no column has NULLs.
func (p *presentRows) nullsIn(columns []*vector.Vector) (nulls []bool) {
	for _, v := range columns {
		if nulls == nil && v.HasNulls() {
			nulls = v.Nulls
		} else if v.HasNulls() {
			p.nulls = vector.Resize(p.nulls, len(nulls))
			for i, null := range v.Nulls {
				p.nulls[i] = null || nulls[i]
			}
			nulls = p.nulls
		}
	}
	return nulls
}

// without returns the rows that are not marked.
func (p *presentRows) without(marked []bool) []int32 {
	p.rows = vector.Resize(p.rows, len(marked))
	rows, n := p.rows, 0
	for row, leaveOut := range marked {
		rows[n] = int32(row)
		n += oneIf(!leaveOut)
	}
	return rows[:n]
}

func (p *presentRows) nonZero(counts []int64) []int32 {
	p.rows = p.rows[:0]
	for row, count := range counts {
		if count != 0 {
			p.rows = append(p.rows, int32(row))
		}
	}
	return p.rows
}

func (p *presentRows) gather(columns []*vector.Vector, rows []int32) []*vector.Vector {
	for c, v := range columns {
		if c == len(p.columns) {
			p.columns = append(p.columns, new(vector.Vector))
		}
		p.columns[c].Gather(v, rows)
	}
	return p.columns[:len(columns)]
}

// oneIf compiles to no branch, which matters where a FILTER passes rows at random.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
