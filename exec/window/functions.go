package window

import (
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func (w *Window) newFunction(call plan.WindowCall) (function, error) {
	switch call.Name {
	case "row_number":
		return counting(func(at *position) int64 { return at.row - at.partitionStart }), nil
	case "rank":
		return counting(func(at *position) int64 { return at.peerStart - at.partitionStart }), nil
	case "dense_rank":
		return counting(func(at *position) int64 { return at.peerGroup - at.firstPeerGroup }), nil
	case "percent_rank":
		return percentRank, nil
	case "cume_dist":
		return cumulativeDistribution, nil
	case "ntile":
		return ntile(w.store(call.Args...)[0]), nil
	case "lag":
		return w.neighbour(call, -1), nil
	case "lead":
		return w.neighbour(call, 1), nil
	case "first_value", "last_value", "nth_value":
		return w.frameValue(call)
	default:
		return w.frameAggregate(call)
	}
}

// counting numbers from 1, given how many come before.
func counting(before func(at *position) int64) function {
	return func(dst *vector.Vector, at *position) error {
		dst.AppendInt(before(at) + 1)
		return nil
	}
}

func percentRank(dst *vector.Vector, at *position) error {
	dst.AppendFloat(float64(at.peerStart-at.partitionStart) / float64(max(1, at.partitionEnd-at.partitionStart-1)))
	return nil
}

func cumulativeDistribution(dst *vector.Vector, at *position) error {
	dst.AppendFloat(float64(at.peerEnd-at.partitionStart) / float64(at.partitionEnd-at.partitionStart))
	return nil
}

// ntile takes its argument from the first row of the partition that has one.
func ntile(arg int) function {
	var tiles, first int64
	return func(dst *vector.Vector, at *position) error {
		if at.row == at.partitionStart {
			tiles = 0
		}
		if v := at.batch.Columns[arg]; tiles == 0 {
			if v.IsNull(at.index) {
				dst.AppendNull()
				return nil
			}
			if tiles, first = v.Ints[at.index], at.row; tiles <= 0 {
				return pgerr.New(pgerr.InvalidArgumentForNtile, "argument of ntile must be greater than zero")
			}
		}
		rows, row := at.partitionEnd-at.partitionStart, at.row-first
		size, larger := rows/tiles, rows%tiles
		if row < larger*(size+1) {
			dst.AppendInt(row/(size+1) + 1)
		} else {
			dst.AppendInt((row-larger)/size + 1)
		}
		return nil
	}
}

// neighbour is lag or lead, whose arguments are a value, and perhaps a distance and a default.
func (w *Window) neighbour(call plan.WindowCall, direction int64) function {
	args, rows := w.store(call.Args...), w.newCursor()
	return func(dst *vector.Vector, at *position) error {
		row := at.row + direction
		if len(args) > 1 {
			distances := at.batch.Columns[args[1]]
			if distances.IsNull(at.index) {
				dst.AppendNull()
				return nil
			}
			row = at.row + direction*distances.Ints[at.index]
		}
		switch {
		case at.partitionStart <= row && row < at.partitionEnd:
			rows.copy(dst, args[0], row)
		case len(args) > 2:
			dst.AppendRows(at.batch.Columns[args[2]], []int32{int32(at.index)})
		default:
			dst.AppendNull()
		}
		return nil
	}
}

func (w *Window) frameValue(call plan.WindowCall) (function, error) {
	args, rows := w.store(call.Args...), w.newCursor()
	frame, err := w.newFrame(call.Frame)
	return func(dst *vector.Vector, at *position) error {
		start, end := frame(at)
		row := start
		switch nth := at.batch.Columns[args[len(args)-1]]; {
		case call.Name == "first_value":
		case call.Name == "last_value":
			row = end - 1
		case nth.IsNull(at.index):
			row = end
		case nth.Ints[at.index] <= 0:
			return pgerr.New(pgerr.InvalidArgumentForNthValue, "argument of nth_value must be greater than zero")
		default:
			row = start + nth.Ints[at.index] - 1
		}
		if start <= row && row < end {
			rows.copy(dst, args[0], row)
		} else {
			dst.AppendNull()
		}
		return nil
	}, err
}
