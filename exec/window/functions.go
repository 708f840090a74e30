package window

import (
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func (p *pass) newFunction(call plan.WindowCall) (function, error) {
	if call.Function != nil {
		return p.newAggregate(call)
	}
	switch call.Name {
	case "row_number":
		return integers(func(at *positions, i int) int64 { return at.first + int64(i) - at.partition.start[i] + 1 }), nil
	case "rank":
		return integers(func(at *positions, i int) int64 { return at.peers.start[i] - at.partition.start[i] + 1 }), nil
	case "dense_rank":
		return integers(func(at *positions, i int) int64 { return at.peerGroup[i] }), nil
	case "percent_rank":
		return shares(func(at *positions, i int) (int64, int64) { return at.peers.start[i], at.partition.end[i] - 1 }), nil
	case "cume_dist":
		return shares(func(at *positions, i int) (int64, int64) { return at.peers.end[i], at.partition.end[i] }), nil
	case "ntile":
		return ntile(p.store(call.Args...)[0]), nil
	case "lag":
		return p.neighbour(call, -1), nil
	case "lead":
		return p.neighbour(call, 1), nil
	case "first_value", "last_value", "nth_value":
		return p.frameValue(call)
	default:
		return nil, pgerr.Unsupported("the window function %s", call.Name)
	}
}

func integers(value func(at *positions, i int) int64) function {
	return func(dst *vector.Vector, at *positions, from, to int) error {
		values := dst.MakeInts(dst.Type, to-from)
		for i := range values {
			values[i] = value(at, from+i)
		}
		return nil
	}
}

// shares gives how far one row is into its partition, as a share of how far another is.
func shares(rows func(at *positions, i int) (row, of int64)) function {
	return func(dst *vector.Vector, at *positions, from, to int) error {
		values := dst.MakeFloats(dst.Type, to-from)
		for i, start := range at.partition.start[from:to] {
			row, of := rows(at, from+i)
			values[i] = float64(row-start) / float64(max(1, of-start))
		}
		return nil
	}
}

// ntile takes its argument from the first row of the partition that has one.
func ntile(arg int) function {
	var tiles, first int64
	return func(dst *vector.Vector, at *positions, from, to int) error {
		for i, given := from, at.batch.Columns[arg]; i < to; i++ {
			row := at.first + int64(i)
			if row == at.partition.start[i] {
				tiles = 0
			}
			if tiles == 0 && given.IsNull(i) {
				dst.AppendNull()
				continue
			}
			if tiles == 0 {
				if tiles, first = given.Ints[i], row; tiles <= 0 {
					return pgerr.New(pgerr.InvalidArgumentForNtile, "argument of ntile must be greater than zero")
				}
			}
			rows := at.partition.end[i] - at.partition.start[i]
			if size, larger := rows/tiles, rows%tiles; row-first < larger*(size+1) {
				dst.AppendInt((row-first)/(size+1) + 1)
			} else {
				dst.AppendInt((row-first-larger)/size + 1)
			}
		}
		return nil
	}
}

// neighbour is lag or lead, whose arguments are a value, and perhaps a distance and a default.
func (p *pass) neighbour(call plan.WindowCall, direction int64) function {
	args, cursor := p.store(call.Args...), p.rows.newCursor()
	var rows []int64
	var choices []int32
	var candidates vector.Vector
	return func(dst *vector.Vector, at *positions, from, to int) error {
		rows, choices = rows[:0], choices[:0]
		for i := from; i < to; i++ {
			distance, known := int64(1), true
			if len(args) > 1 {
				distance, known = at.batch.Columns[args[1]].Ints[i], !at.batch.Columns[args[1]].IsNull(i)
			}
			row := at.first + int64(i) + direction*distance
			inside := at.partition.start[i] <= row && row < at.partition.end[i]
			rows = append(rows, choose(inside && known, row, noRow))
			// The defaults follow the values among the candidates.
			choices = append(choices, int32(i-from)+int32(choose(inside || !known, 0, int64(to-from))))
		}
		if len(args) < 3 {
			return cursor.fetch(dst, args[0], rows)
		}
		candidates.Reset(dst.Type)
		if err := cursor.fetch(&candidates, args[0], rows); err != nil {
			return err
		}
		candidates.AppendRows(at.batch.Columns[args[2]], vector.AllRows(to)[from:])
		dst.Gather(&candidates, choices)
		return nil
	}
}

func (p *pass) frameValue(call plan.WindowCall) (function, error) {
	args, cursor, wantsLast := p.store(call.Args...), p.rows.newCursor(), call.Name == "last_value"
	frame, err := p.newFrame(call.Frame)
	var rows []int64
	return func(dst *vector.Vector, at *positions, from, to int) error {
		rows = rows[:0]
		for i, nth := from, at.batch.Columns[args[len(args)-1]]; i < to; i++ {
			switch {
			case wantsLast:
				rows = append(rows, frame.last(i))
			case len(args) == 1:
				rows = append(rows, frame.nth(i, 0))
			case nth.IsNull(i):
				rows = append(rows, noRow)
			case nth.Ints[i] <= 0:
				return pgerr.New(pgerr.InvalidArgumentForNthValue, "argument of nth_value must be greater than zero")
			default:
				rows = append(rows, frame.nth(i, nth.Ints[i]-1))
			}
		}
		return cursor.fetch(dst, args[0], rows)
	}, err
}
