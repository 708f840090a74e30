package joins

import "math"

// graceJoin is the blocking hash join. It reads the smaller input first. If that fits, the larger streams past it.
// If not, both are partitioned, with as many pages staying in memory as fit, and each pair of partitions is joined.
func (j *join) graceJoin() error {
	s := j.newSymmetric(symmetricShare)
	small := j.smaller()
	err := s.step(small, func(target int) error { return s.advance(small, target, s.tables[small].Rows.Add) })
	if err != nil {
		return err
	}
	if !s.overflowed() && s.fits(small, 0) {
		if done, err := s.finish(small); done || err != nil {
			return err
		}
	}
	p, err := s.partition()
	if err != nil {
		return err
	}
	for !j.exhausted() {
		if err := j.pause(nil); err != nil {
			return err
		}
		if targets := j.plan(j.evenly(), math.Inf(1)); targets != nil {
			err = j.read(targets, p.add)
		} else {
			err = j.await(j.evenly())
		}
		if err != nil {
			return err
		}
	}
	return p.finish()
}
