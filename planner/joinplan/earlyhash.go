package joinplan

import (
	model "oagsrv/joins/cost"
	"oagsrv/planner/plan"
)

// earlyHashCost is the work of an early hash join until its consumer has enough, by the formulas of its paper.
// Once memory is full its results come at a steady rate, no longer with the square of the rows read.
func (s *search) earlyHashCost(t, left, right *tree) float64 {
	rows := left.rows + right.rows
	m := model.EarlyHash{
		Small: min(left.rows, right.rows), Large: max(left.rows, right.rows),
		Memory:     s.memory * plan.TableShare * rows / (s.tableBytes(left) + s.tableBytes(right)),
		FirstRatio: model.FirstRatio, SecondRatio: model.SecondRatio,
		Selectivity: t.rows / (left.rows * right.rows),
	}
	read := m.RowsFor(t.rows * s.read(t.set))
	if read <= m.Memory {
		return read * streamCost
	}
	// spillCost is for a write and a read.
	return read*streamCost + m.IO()*read/rows*spillCost/2
}
