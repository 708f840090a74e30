package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// The bits of a WindowDef's FrameOptions. The bit for a frame's end is the one after that for its start.
const (
	frameGiven              = 0x00001
	frameRows               = 0x00004
	frameGroups             = 0x00008
	frameUnboundedPreceding = 0x00020
	frameUnboundedFollowing = 0x00080
	framePreceding          = 0x00800
	frameFollowing          = 0x02000
	frameExclusions         = 0x38000
)

// frame binds a window's frame. Until placeBound, the Offset of a range is the distance as written.
func (b *binder) frame(n *pg.WindowDef, spec *windowSpec, s *scope) plan.Frame {
	frame := plan.Frame{
		Start: plan.FrameBound{Kind: boundKind(n.FrameOptions)},
		End:   plan.FrameBound{Kind: boundKind(n.FrameOptions >> 1)},
	}
	keyword := "RANGE"
	switch {
	case n.FrameOptions&frameExclusions != 0:
		unsupported(n.Location, "EXCLUDE in a window frame")
	case n.FrameOptions&frameRows != 0:
		frame.Mode, keyword = plan.RowsFrame, "ROWS"
	case n.FrameOptions&frameGroups != 0:
		if frame.Mode, keyword = plan.GroupsFrame, "GROUPS"; len(spec.order) == 0 {
			fail(n.Location, pgerr.WindowingError, "GROUPS mode requires an ORDER BY clause")
		}
	}
	offset := func(node *pg.Node) expr.Expr {
		if node == nil {
			return nil
		}
		e := b.fixedExpr(node, keyword, s.in("window "+keyword, 0))
		if frame.Mode != plan.RangeFrame {
			return b.argument(location(node), keyword, e, bigintType)
		}
		if len(spec.order) != 1 {
			fail(n.Location, pgerr.WindowingError, "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
		}
		return b.distance(e, &spec.order[0], location(node))
	}
	frame.Start.Offset, frame.End.Offset = offset(n.StartOffset), offset(n.EndOffset)
	return frame
}

func boundKind(options int32) plan.BoundKind {
	switch {
	case options&frameUnboundedPreceding != 0:
		return plan.UnboundedPreceding
	case options&frameUnboundedFollowing != 0:
		return plan.UnboundedFollowing
	case options&framePreceding != 0:
		return plan.Preceding
	case options&frameFollowing != 0:
		return plan.Following
	}
	return plan.CurrentRow
}

// distance checks the offset of a range, and widens the order's type so that it can hold the bound.
func (b *binder) distance(offset expr.Expr, order *plan.Ordering, at int32) expr.Expr {
	const problem = "RANGE with offset PRECEDING/FOLLOWING is not supported for column type %s"
	given := order.Expr.Type().OID
	key, step := given, vector.Interval
	switch given {
	case vector.Int2, vector.Int4, vector.Int8:
		key, step = vector.Int8, vector.Int8
	case vector.Float4, vector.Float8:
		key, step = vector.Float8, vector.Float8
	case vector.Numeric:
		step = vector.Numeric
	case vector.Date:
		key = vector.Timestamp
	case vector.Time:
		key = vector.Interval
	case vector.Timestamp, vector.TimestampTZ, vector.Interval:
	default:
		fail(at, pgerr.FeatureNotSupported, problem, given)
	}
	if !fits(offset, step, false) {
		fail(at, pgerr.FeatureNotSupported, problem+" and offset type %s", given, offset.Type().OID)
	}
	order.Expr, offset = b.convert(at, order.Expr, key.Type()), b.convert(at, offset, step.Type())
	if b.Describe {
		return offset
	}
	zero := constant(vector.BytesValue(vector.Unknown, "0"))
	if expr.ColumnsUsed(offset) != nil || expr.HasSubquery(offset) {
		unsupported(at, "a RANGE offset that is not a constant")
	}
	negative, err := expr.Evaluate(b.operator(at, "<", offset, zero), b.Env)
	if check(nowhere, err); negative.Null {
		fail(nowhere, pgerr.NullValueNotAllowed, "frame offset must not be null")
	} else if negative.Int != 0 {
		fail(nowhere, pgerr.InvalidPrecedingOrFollowingSize, "invalid preceding or following size in window function")
	}
	return offset
}

// placeBound turns a range's distance into the value at which the frame starts or ends.
func (b *binder) placeBound(bound *plan.FrameBound, order plan.SortKey) {
	if bound.Offset == nil {
		return
	}
	symbol := "+"
	if (bound.Kind == plan.Preceding) != order.Descending {
		symbol = "-"
	}
	bound.Offset = b.operator(nowhere, symbol, order.Column, bound.Offset)
}

func sameFrame(a, b plan.Frame) bool {
	return a.Mode == b.Mode && a.Start.Kind == b.Start.Kind && a.End.Kind == b.End.Kind &&
		sameExpr(a.Start.Offset, b.Start.Offset) && sameExpr(a.End.Offset, b.End.Offset)
}
