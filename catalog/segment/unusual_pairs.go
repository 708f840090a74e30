package segment

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/internal/vector"
)

// pair is two columns whose rows are worth a pass together: two times, or a column of classes and one of numbers.
type pair struct {
	first, second int
	// need is how far out a row that is not yet listed could lie, as a multiple of what is usual. It is infinite for
	// two times.
	need float64
}

// unusualInPairs returns what it finds, the most needed first.
func (w *writer) unusualInPairs() ([]finding, error) {
	// Each pair costs a pass, which must not outweigh the rest of a wide table's load.
	const leastPairs, pairsPerColumn = 32, 2
	pairs, err := w.classPairs()
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.need, a.need) })
	times := w.timePairs()
	pairs = append(times, pairs[:min(len(pairs), max(leastPairs, pairsPerColumn*len(w.fields)))]...)
	found := make([]finding, len(pairs))
	return found, w.each(upTo(len(pairs)), func(i int) (err error) {
		f, find := &found[i], w.outliersByClass
		if f.columns = []int{pairs[i].first, pairs[i].second}; i < len(times) {
			find = w.outliersOfDifference
		}
		f.positions, err = find(f.columns)
		f.positions = sortedSet(f.positions)
		return err
	})
}

// timeUnit returns what a type's integers count in microseconds since 2000, or 0 if they are not such times.
func timeUnit(o vector.OID) float64 {
	switch o {
	case vector.Date:
		return 86400e6
	case vector.Timestamp, vector.TimestampTZ:
		return 1
	}
	return 0
}

// timePairs pairs each column of times with the few before it.
func (w *writer) timePairs() (pairs []pair) {
	const neighbours = 4
	var earlier []int
	for column, s := range w.surveys {
		if timeUnit(s.typ.OID) == 0 || !s.isMeasure() {
			continue
		}
		for _, other := range earlier[max(len(earlier)-neighbours, 0):] {
			pairs = append(pairs, pair{other, column, math.Inf(1)})
		}
		earlier = append(earlier, column)
	}
	return pairs
}

func (w *writer) outliersOfDifference(columns []int) ([]int32, error) {
	t, position := newTails(listLimit(w.pieces.Rows())), 0
	var xs, ys []float64
	err := w.run(w.source.anyOrder(columns), func(b *vector.Batch) error {
		xs, ys = floatsOf(xs, b.Columns[0]), floatsOf(ys, b.Columns[1])
		xUnit, yUnit := timeUnit(b.Columns[0].Type.OID), timeUnit(b.Columns[1].Type.OID)
		for i, y := range ys {
			xs[i] = y*yUnit - xs[i]*xUnit
		}
		t.addAll(xs, position)
		position += b.Rows
		return nil
	})
	high, low, _ := t.outliers(normalReach(float64(position)), 0)
	return appendPositions(nil, high, low), err
}

// classPairs returns the pairs in which a sample shows some class to be much narrower than the unlisted numbers.
// In any other, a class cannot have an outlier that is not listed already.
func (w *writer) classPairs() ([]pair, error) {
	const sampleRows, maxClassColumns = 8 << 10, 32
	var classColumns []int
	var classes [][]int64
	for column, s := range w.surveys {
		if s.classRows == nil || len(classColumns) == maxClassColumns {
			continue
		}
		v, err := w.sample(column, sampleRows)
		if err != nil {
			return nil, err
		}
		classColumns, classes = append(classColumns, column), append(classes, newClassifier(s.typ).classify(nil, v))
	}
	byColumn := make([][]pair, len(w.surveys))
	err := w.each(upTo(len(w.surveys)), func(column int) error {
		s := w.surveys[column]
		if !s.isMeasure() || len(classes) == 0 {
			return nil
		}
		v, err := w.sample(column, sampleRows)
		xs := floatsOf(nil, v)
		for i, other := range classColumns {
			if need := s.needByClass(xs, classes[i]); need > 1 && other != column {
				byColumn[column] = append(byColumn[column], pair{other, column, need})
			}
		}
		return err
	})
	return slices.Concat(byColumn...), err
}

func (s *survey) needByClass(xs []float64, classes []int64) (need float64) {
	const fewestToJudge = 16
	usual := s.summary.usual
	spreads := make([]spread, maxClasses)
	for i, x := range xs {
		if usual.Min <= x && x <= usual.Max {
			spreads[classes[i]].add(x)
		}
	}
	for _, c := range spreads {
		if c.count < fewestToJudge {
			continue
		}
		furthest := max(usual.Max-c.mean(), c.mean()-usual.Min)
		if ratio := furthest / c.deviation() / normalReach(c.count*float64(s.rows)/float64(len(xs))); ratio > need {
			need = ratio
		}
	}
	return need
}

func (w *writer) outliersByClass(columns []int) (positions []int32, err error) {
	const maxPairRows = 48 << 10
	classRows, wanted := w.surveys[columns[0]].classRows, 0
	for _, rows := range classRows {
		wanted += listLimit(rows)
	}
	share := min(float64(min(maxPairRows, w.pieces.Rows()/copiedOneIn/2))/float64(wanted), 1)
	byClass := make([]tails, len(classRows))
	for class, rows := range classRows {
		byClass[class] = newTails(int(share * float64(listLimit(rows))))
	}
	c, position := newClassifier(w.fields[columns[0]].Type), 0
	var classes []int64
	var xs []float64
	err = w.run(w.source.anyOrder(columns), func(b *vector.Batch) error {
		classes, xs = c.classify(classes, b.Columns[0]), floatsOf(xs, b.Columns[1])
		for i, x := range xs {
			if t := &byClass[classes[i]]; -t.low.bar < x && x < t.high.bar {
				t.rest.add(x)
			} else {
				t.add(x, position+i)
			}
		}
		position += b.Rows
		return nil
	})
	for class := range byClass {
		high, low, _ := byClass[class].outliers(normalReach(float64(classRows[class])), 0)
		positions = appendPositions(positions, high, low)
	}
	return positions, err
}
