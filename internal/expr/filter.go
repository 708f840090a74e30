package expr

import "oagsrv/internal/vector"

// Filter finds the rows for which some conditions are all true. It belongs to one worker.
type Filter struct {
	root  *scope
	tests []test
	rows  []int32
	pacer
	// joined holds the rows of a batch that was tested in pieces.
	joined []int32
}

// test writes to dst, which may be rows, those of rows that pass a condition.
type test func(dst, rows []int32) ([]int32, error)

// CompileFilter is Compile for conditions. Each sees only the rows that passed the ones before it.
func CompileFilter(conditions []Expr, input []*Column, env *Env) (*Filter, error) {
	root, conditions, err := newRoot(conditions, input, env)
	if err != nil {
		return nil, err
	}
	f := &Filter{root: root}
	for _, condition := range conditions {
		for _, conjunct := range Conjuncts(condition) {
			f.tests = append(f.tests, root.test(conjunct))
		}
	}
	return f, nil
}

// Select returns the rows that pass, in ascending order. They last until the next call, and must not be written.
func (f *Filter) Select(b *vector.Batch) ([]int32, error) {
	done, rows, err := f.selectSome(b)
	if err != nil || done == b.Rows {
		return rows, err
	}
	for f.joined = append(f.joined[:0], rows...); done < b.Rows; {
		count, rows, err := f.selectSome(b.View(done, b.Rows))
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			f.joined = append(f.joined, row+int32(done))
		}
		done += count
	}
	return f.joined, nil
}

// selectSome selects among the first count rows of b.
func (f *Filter) selectSome(b *vector.Batch) (count int, rows []int32, err error) {
	count, err = f.first(b, func(piece *vector.Batch) (err error) {
		f.root.start(piece)
		f.rows, rows = vector.Resize(f.rows, piece.Rows), vector.AllRows(piece.Rows)
		for i := 0; i < len(f.tests) && len(rows) > 0 && err == nil; i++ {
			rows, err = f.tests[i](f.rows, rows)
		}
		return err
	})
	return count, rows, err
}

func (s *scope) test(condition Expr) test {
	b := s.branch(condition)
	general := func(dst, rows []int32) ([]int32, error) {
		p, err := b.eval(rows)
		if err != nil {
			return nil, err
		}
		return p.selectRows(dst, 1, false), nil
	}
	call, ok := condition.(*Call)
	if !ok {
		return general
	}
	if !isComparison(call.Name) {
		if d := definitionOf(call); d != nil && d.marker != nil {
			return s.markerTest(call, general)
		}
		return general
	}
	op, left, right := comparisonOf(call.Name), call.Args[0], call.Args[1]
	if isConst(left) {
		op, left, right = op.flipped(), right, left
	}
	column, ok := left.(*Column)
	if !ok {
		return general
	}
	switch right := right.(type) {
	case *Const:
		return s.constantTest(op, column, right.Value, general)
	case *Column:
		return s.columnsTest(op, column, right, general)
	default:
		return general
	}
}

// constantTest selects straight from a column in Ints form, with no vector of booleans between.
func (s *scope) constantTest(op comparison, column *Column, x vector.Value, general test) test {
	if x.Null || x.Bytes != "" {
		return general
	}
	index := indexOf(s.columns, column.ID)
	return func(dst, rows []int32) ([]int32, error) {
		v := s.batch.Columns[index]
		if v.Form != vector.Ints || v.Scale < x.Scale {
			return general(dst, rows)
		}
		constant, ok := vector.ScaleUp(x.Int, v.Scale-x.Scale)
		if !ok {
			return general(dst, rows)
		}
		return dropNulls(selectInRange(dst, rows, v.Ints, op.rangeOf(constant)), v), nil
	}
}

func (s *scope) columnsTest(op comparison, left, right *Column, general test) test {
	i, j := indexOf(s.columns, left.ID), indexOf(s.columns, right.ID)
	if op == greater || op == greaterOrEqual {
		op, i, j = op.flipped(), j, i
	}
	return func(dst, rows []int32) ([]int32, error) {
		a, b := s.batch.Columns[i], s.batch.Columns[j]
		if a.Form != vector.Ints || b.Form != vector.Ints || a.Scale != b.Scale {
			return general(dst, rows)
		}
		switch op {
		case equal, notEqual:
			rows = selectEqual(dst, rows, a.Ints, b.Ints, bit(op == notEqual))
		case less:
			rows = selectLess(dst, rows, a.Ints, b.Ints, 0)
		default:
			rows = selectLess(dst, rows, b.Ints, a.Ints, 1)
		}
		return dropNulls(dropNulls(rows, a), b), nil
	}
}

func dropNulls(rows []int32, v *vector.Vector) []int32 {
	if !v.HasNulls() {
		return rows
	}
	count := 0
	for _, row := range rows {
		rows[count] = row
		count += int(bit(!v.Nulls[row]))
	}
	return rows[:count]
}
