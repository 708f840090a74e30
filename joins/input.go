package joins

import (
	"math"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
)

const (
	// firstStepRows and stepRows, which is for each worker, bound the rows read or emitted in a step.
	firstStepRows = 96 << 10
	stepRows      = 2 << 20
	// stepUnits bounds a step through an input whose filter passes few rows.
	stepUnits = 256
	// stallTimeout is the longest that a step waits for an input.
	stallTimeout = 20 * time.Millisecond
)

// input is a side and how far it has been read.
type input struct {
	Side
	shape       *shape
	units, read int
	// rows have been read in all, and firstRows of them from the first unit.
	rows, firstRows atomic.Int64
}

func (in *input) exhausted() bool { return in.read == in.units }

// rowsPerUnit is never 0. It leaves out the first unit, which may be of any size.
func (in *input) rowsPerUnit() float64 {
	if in.read <= 1 {
		return max(in.Rows, 1) / float64(max(in.units, 1))
	}
	return float64(max(in.rows.Load()-in.firstRows.Load(), 1)) / float64(in.read-1)
}

func (in *input) expectedRows() float64 {
	return float64(in.rows.Load()) + in.rowsPerUnit()*float64(in.units-in.read)
}

func (in *input) share() float64 { return float64(in.read) / float64(max(in.units, 1)) }

func (in *input) stalls() bool {
	_, stalls := in.Input.(sample.Stalling)
	return stalls
}

func (in *input) arrived() (units int, changed <-chan struct{}) {
	if stalling, ok := in.Input.(sample.Stalling); ok {
		return stalling.Arrived()
	}
	return in.units, nil
}

func (j *join) positions() []int {
	positions := make([]int, len(j.inputs))
	for i, in := range j.inputs {
		positions[i] = in.read
	}
	return positions
}

func (j *join) exhausted() bool {
	return !slices.ContainsFunc(j.inputs, func(in *input) bool { return !in.exhausted() })
}

func (j *join) rowsRead() (rows int64) {
	for _, in := range j.inputs {
		rows += in.rows.Load()
	}
	return rows
}

func (j *join) expectedRows() (rows float64) {
	for _, in := range j.inputs {
		rows += in.expectedRows()
	}
	return rows
}

// smaller returns which of two inputs is expected to have fewer rows.
func (j *join) smaller() int {
	if j.inputs[1].expectedRows() < j.inputs[0].expectedRows() {
		return 1
	}
	return 0
}

// schedule is a reading strategy: from the positions in start on, inputs are read at the given rates of rows.
type schedule struct {
	rates []float64
	start []int
}

// evenly reads all inputs at one rate, which finds the most results for the rows read.
func (j *join) evenly() schedule {
	return schedule{slices.Repeat([]float64{1}, len(j.inputs)), make([]int, len(j.inputs))}
}

// favouring reads ratio rows of one of two inputs for each row of the other, from now on.
func (j *join) favouring(side int, ratio float64) schedule {
	s := schedule{[]float64{1, 1}, j.positions()}
	s.rates[1-side] = 1 / ratio
	return s
}

// only reads one of two inputs.
func (j *join) only(side int) schedule { return j.favouring(side, math.Inf(1)) }

// pace remembers the last step, to shorten the next if each row read makes many results.
type pace struct {
	rows, results int64
	fanout        float64
}

func (j *join) nextStepRows() float64 {
	rows, results := j.rowsRead(), j.results.Load()
	if rows > j.pace.rows {
		j.pace = pace{rows, results, float64(results-j.pace.results) / float64(rows-j.pace.rows)}
	}
	return min(max(firstStepRows, float64(rows)/8), float64(stepRows*len(j.workers))/max(j.pace.fanout, 1))
}

// plan returns the positions that the next step reads up to: at least one unit on, and about maxRows at most.
// It returns nil if no unit that the schedule wants has arrived.
func (j *join) plan(s schedule, maxRows float64) []int {
	targets, arrived := j.positions(), make([]int, len(j.inputs))
	for i, in := range j.inputs {
		arrived[i], _ = in.arrived()
	}
	lockstep := j.spec.SameOrder && slices.Min(s.rates) == slices.Max(s.rates)
	maxRows = min(maxRows, j.nextStepRows())
	rows := 0.0
	for next := j.furthestBehind(s, targets, arrived, lockstep); next >= 0; next = j.furthestBehind(s, targets,
		arrived, lockstep) {
		in := j.inputs[next]
		targets[next]++
		// A step adds an eighth to what has been read, or at first 1/128 of the input.
		tooFar := targets[next]-in.read > min(max(in.read/8, in.units/128, 1), stepUnits)
		if rows > 0 && (tooFar || rows+in.rowsPerUnit() > maxRows || j.meter.at(j.shareRead(targets)) > j.limit) {
			targets[next]--
			break
		}
		rows += in.rowsPerUnit()
	}
	if rows == 0 {
		return nil
	}
	if level := min(max(slices.Min(targets), slices.Max(j.positions())+1), slices.Min(arrived)); lockstep &&
		level > slices.Max(j.positions()) {
		targets = slices.Repeat([]int{level}, len(targets))
	}
	for i, in := range j.inputs {
		targets[i] = in.rounded(targets[i])
	}
	return targets
}

func (j *join) furthestBehind(s schedule, targets, arrived []int, lockstep bool) int {
	next, least := -1, math.Inf(1)
	for i, in := range j.inputs {
		due := float64(targets[i]-s.start[i]) * in.rowsPerUnit() / s.rates[i]
		if lockstep {
			due = float64(targets[i])
		}
		if s.rates[i] > 0 && targets[i] < arrived[i] && due < least {
			next, least = i, due
		}
	}
	return next
}

// rounded shortens a step a little if that leaves the estimator's 64 buckets more evenly filled. An odd unit is
// the first, which stands apart from the sample.
func (in *input) rounded(target int) int {
	odd := in.units % 2
	for _, multiple := range []int{64, 16} {
		round := (target-odd)/multiple*multiple + odd
		if target > in.read && target < in.units && round-in.read > target-round {
			return round
		}
	}
	return target
}

// await waits, though not for long, until plan may find something more to read.
func (j *join) await(s schedule) error {
	j.worked = true
	timeout := time.NewTimer(stallTimeout)
	defer timeout.Stop()
	cases := []reflect.SelectCase{receive(j.ctx.Done()), receive(timeout.C)}
	for i, in := range j.inputs {
		if units, changed := in.arrived(); s.rates[i] > 0 && units > in.read {
			return nil
		} else if changed != nil && !in.exhausted() {
			cases = append(cases, receive(changed))
		}
	}
	reflect.Select(cases)
	return j.interrupted()
}

func receive[T any](c <-chan T) reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(c)}
}

// read passes take the rows of all inputs up to the targets, in their shapes, reading the inputs side by side.
func (j *join) read(targets []int, take func(w *worker, side int, b *vector.Batch) error) error {
	units := j.unitsUpTo(targets)
	err := j.each(len(units), func(w *worker, i int) error {
		side, position := units[i].side, units[i].position
		in := j.inputs[side]
		shapeAndTake := func(b *vector.Batch) error {
			if in.rows.Add(int64(b.Rows)); position == 0 {
				in.firstRows.Add(int64(b.Rows))
			}
			if b = in.shape.apply(w, b, position); b.Rows == 0 {
				return j.interrupted()
			}
			if err := take(w, side, b); err != nil {
				return err
			}
			return j.interrupted()
		}
		return units[i].rows.Read(w.id, position, func(b *vector.Batch) error {
			if b.Rows > vector.BatchRows {
				return b.Split(shapeAndTake)
			}
			return shapeAndTake(b)
		})
	})
	for side, in := range j.inputs {
		in.read = targets[side]
	}
	return err
}

// unit is a unit of one side, or a band of it.
type unit struct {
	rows           sample.Input
	side, position int
}

func (j *join) unitsUpTo(targets []int) (units []unit) {
	for next := j.positions(); !slices.Equal(next, targets); {
		for side, in := range j.inputs {
			if next[side] < targets[side] {
				units = append(units, unit{in.Input, side, next[side]})
				next[side]++
			}
		}
	}
	if !j.banded || len(units) == 0 {
		return units
	}
	var banded []unit
	for _, band := range sample.Bands(units[0].rows) {
		for _, u := range units {
			banded = append(banded, unit{band, u.side, u.position})
		}
	}
	return banded
}

// readSide is read for one input.
func (j *join) readSide(side, target int, take func(w *worker, side int, b *vector.Batch) error) error {
	targets := j.positions()
	targets[side] = target
	return j.read(targets, take)
}
