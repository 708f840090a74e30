// Package cost predicts what a join will do, for choosing among methods. It is only arithmetic.
package cost

import "sort"

// The early hash join's usual reading ratios, before and after memory fills.
const (
	FirstRatio  = 1
	SecondRatio = 5
)

// EarlyHash is the model in sections 3 and 4.3 of Lawrence, "Early Hash Join" (VLDB 2005). Sizes are in rows.
type EarlyHash struct {
	Small, Large, Memory float64
	// FirstRatio and SecondRatio are the rows of Small read for each row of Large, before and after memory fills.
	FirstRatio, SecondRatio float64
	// Selectivity is the results over Small * Large.
	Selectivity float64
}

// shares returns the paper's q1 and q2: the shares of the rows read that come from Small.
func (m EarlyHash) shares() (q1, q2 float64) {
	return m.FirstRatio / (1 + m.FirstRatio), m.SecondRatio / (1 + m.SecondRatio)
}

// IO returns the rows written to disk plus those read back.
func (m EarlyHash) IO() float64 {
	q1, q2 := m.shares()
	if m.Small <= m.Memory*q1 || m.Small+m.Large <= m.Memory {
		return 0
	}
	resident := min(m.Memory/m.Small, 1)
	largeLeft := max(m.Large-m.Memory*(1-q1)-(1-q2)*(m.Small-m.Memory*q1)/q2, 0)
	return 2 * (m.Small + m.Large - resident*m.Small - resident*largeLeft)
}

// Results returns the results expected once the given number of rows has been read, before the cleanup.
func (m EarlyHash) Results(read float64) float64 {
	q1, q2 := m.shares()
	smallEnds := min(m.Small, m.Memory*q1)/q1 + max(m.Small-m.Memory*q1, 0)/q2
	largeAlone := max(read-smallEnds, 0)
	read -= largeAlone
	inMemory := min(read, m.Memory)
	pairs := inMemory * q1 * inMemory * (1 - q1)
	// Biased flushing then raises Small's share of memory steadily to 1, after which only Large's rows find matches.
	after := read - inMemory
	shifting := min(after, m.Memory*(1-q1)/q2)
	meanShare := q1 + shifting*q2/m.Memory/2
	pairs += shifting * m.Memory * (q2*(1-meanShare) + (1-q2)*meanShare)
	pairs += (after - shifting) * m.Memory * (1 - q2)
	return m.Selectivity * (pairs + largeAlone*min(m.Small, m.Memory))
}

// RowsFor returns the rows that must be read to find some results, which is all of them if that takes the cleanup.
func (m EarlyHash) RowsFor(results float64) float64 {
	const steps = 1 << 30
	all := m.Small + m.Large
	return all / steps * float64(sort.Search(steps, func(i int) bool { return m.Results(all/steps*float64(i)) >= results }))
}
