package segment

import (
	"cmp"
	"math"
	"slices"

	"oagsrv/internal/vector"
)

// A sample that misses a few rows with a large share of a sum looks precise, and is wrong. So a segment lists the rows
// that could be those, whatever a query computes from their columns:
//
//   - In each column of numbers or times, those further out than the extreme of as many normal numbers would be, and
//     always the few at either end. NaN and the infinities are beyond all others.
//   - Those so near zero that dividing by them gives outliers.
//   - Those with a rare value, or a rare NULL, in a column that has few values.
//   - For each value of such a column, the outliers among its rows in another.
//   - The outliers of the difference between two columns of times.
//
// A tame column so gets a handful, and a long tail as many as listLimit allows.
const (
	handful = 8
	// maxCopies and a share of one in copiedOneIn bound all the lists of a segment together.
	maxCopies   = 1 << 20
	copiedOneIn = 8
)

// listLimit returns the most rows to list at one end of n. A sample of s rows is skewed by what it meets about once,
// which is one row in s. The square root balances the rows listed against those sampled.
func listLimit(n int) int { return min(2*int(math.Sqrt(float64(n))), n/16) }

// finding is the ascending positions of the rows that are unusual in some columns.
type finding struct {
	columns   []int
	positions []int32
}

func sortedSet(positions []int32) []int32 {
	slices.Sort(positions)
	return slices.Compact(positions)
}

func positionsOf(found []finding) (positions []int32) {
	for _, f := range found {
		positions = append(positions, f.positions...)
	}
	return sortedSet(positions)
}

func (w *writer) findUnusual() ([]finding, error) {
	rows := w.pieces.Rows()
	if w.out.options.Run || rows < MinListedRows {
		return nil, nil
	}
	budget := min(rows/copiedOneIn, maxCopies)
	found := make([]finding, len(w.fields))
	err := w.each(upTo(len(found)), func(column int) (err error) {
		// Few columns need all of their share, and one that has both tails, rare values and a pole takes six.
		share := min(budget/len(found), maxCopies/6/len(found))
		found[column].columns = []int{column}
		found[column].positions, err = w.unusualIn(column, max(min(listLimit(rows), share), 1))
		return err
	})
	if err != nil {
		return nil, err
	}
	ofPairs, err := w.unusualInPairs()
	all := positionsOf(found)
	for _, f := range ofPairs {
		if more := sortedSet(slices.Concat(all, f.positions)); len(more) <= budget || len(more) == len(all) {
			found, all = append(found, f), more
		}
	}
	return slices.DeleteFunc(found, func(f finding) bool { return len(f.positions) == 0 }), err
}

func (s *survey) isMeasure() bool {
	return s.typ.OID.Info().Form != vector.Bytes && s.typ.OID != vector.Bool && s.nulls < s.rows
}

// unusualIn finds the rows that are unusual in one column, and describes the others.
func (w *writer) unusualIn(column, limit int) ([]int32, error) {
	s := w.surveys[column]
	positions, err := w.rareIn(column, limit)
	if err != nil || s.typ.OID.Info().Form == vector.Bytes {
		return positions, err
	}
	if s.isMeasure() {
		extreme, err := w.extremesIn(column, limit)
		if err != nil {
			return nil, err
		}
		positions = sortedSet(append(positions, extreme...))
	}
	return positions, w.describeNumbers(column, positions)
}

func (w *writer) extremesIn(column, limit int) ([]int32, error) {
	// Few queries divide by a column, and the smallest of any evenly spread one look like outliers to those that do.
	// So they must be further out, and if they are too many to list, fewer are.
	const poleFactor, poleShare = 4, 16
	s, position := w.surveys[column], 0
	// Where there are few values, one that is near zero and matters is rare, and listed for that.
	hasPole := s.typ.OID.IsNumber() && s.classRows == nil
	values, inverses := newTails(limit), newTails(limit)
	var xs []float64
	err := w.scan(column, func(v *vector.Vector) {
		xs = floatsOf(xs, v)
		if values.addAll(xs, position); hasPole {
			for i, x := range xs {
				// Zero becomes NaN, since dividing by it is an error or is guarded against.
				xs[i] = x / (x * x)
			}
			inverses.addAll(xs, position)
		}
		position += len(xs)
	})
	reach := normalReach(float64(s.rows))
	high, low, _ := values.outliers(reach, handful)
	above, below, overflowed := inverses.outliers(poleFactor*reach, 0)
	if inverses.rest.count == 0 {
		// So few are not zero that they are outliers themselves.
		above, below = nil, nil
	} else if overflowed {
		above, below = above[:min(len(above), limit/poleShare)], below[:min(len(below), limit/poleShare)]
	}
	return appendPositions(nil, high, low, above, below), err
}

// rareIn counts the classes of a column that has few values, and returns the rows of the rarest.
func (w *writer) rareIn(column, limit int) (positions []int32, err error) {
	const rarerThanAverage = 4
	s := w.surveys[column]
	if s.distinct > maxClasses*0.9 || s.encoding == lengths && !s.asText {
		return nil, nil
	}
	s.classRows = make([]int, maxClasses)
	err = w.scanClasses(column, func(classes []int64, _ int) {
		for _, class := range classes {
			s.classRows[class]++
		}
	})
	inUse := slices.DeleteFunc(upTo(maxClasses), func(class int) bool { return s.classRows[class] == 0 })
	slices.SortStableFunc(inUse, func(a, b int) int { return cmp.Compare(s.classRows[a], s.classRows[b]) })
	var isRare [maxClasses]bool
	total := 0
	for _, class := range inUse {
		if n := s.classRows[class]; total+n <= 2*limit && n*rarerThanAverage*len(inUse) <= s.rows {
			isRare[class], total = true, total+n
		}
	}
	if len(inUse) < 2 {
		s.classRows = nil
	}
	if err != nil || total == 0 {
		return nil, err
	}
	err = w.scanClasses(column, func(classes []int64, position int) {
		for i, class := range classes {
			if isRare[class] {
				positions = append(positions, int32(position+i))
			}
		}
	})
	return positions, err
}

func (w *writer) scanClasses(column int, visit func(classes []int64, position int)) error {
	c, position := newClassifier(w.fields[column].Type), 0
	var classes []int64
	return w.scan(column, func(v *vector.Vector) {
		classes = c.classify(classes, v)
		visit(classes, position)
		position += len(classes)
	})
}

// describeNumbers gives a column's summary its numbers, and those of them that are not at some ascending positions.
func (w *writer) describeNumbers(column int, listed []int32) error {
	s, position := w.surveys[column], int32(0)
	var usual vector.Vector
	var rows []int32
	var xs, unusual []float64
	err := w.scan(column, func(v *vector.Vector) {
		end := position + int32(v.Len())
		if v.HasNulls() || len(listed) > 0 && listed[0] < end {
			rows = rows[:0]
			for row := range end - position {
				isListed := len(listed) > 0 && listed[0] == position+row
				if isListed {
					listed = listed[1:]
				}
				switch {
				case v.IsNull(int(row)):
				case isListed:
					one := v.View(int(row), int(row)+1)
					unusual = append(unusual, floatsOf(xs, &one)[0])
				default:
					rows = append(rows, row)
				}
			}
			usual.Gather(v, rows)
			v = &usual
		}
		if position = end; v.Len() > 0 {
			xs = floatsOf(xs, v)
			s.summary.usual.addAll(xs)
			s.widenUsualBounds(v)
		}
	})
	s.summary.Numbers = s.summary.usual
	s.summary.addAll(unusual)
	return err
}

func (s *survey) widenUsualBounds(v *vector.Vector) {
	b := &s.summary.usualBounds
	if s.encoding == integers {
		found, factor := vector.BoundsOf(v.Ints), vector.Pow10[s.scale-v.Scale]
		*b = widened(*b, vector.Bounds{Min: found.Min * factor, Max: found.Max * factor, Known: true})
	}
	if s.encoding == floats {
		*b = widened(*b, keyBounds(v.Floats))
	}
}
