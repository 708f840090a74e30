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
	frameExcludeCurrentRow  = 0x08000
	frameExcludeGroup       = 0x10000
	frameExcludeTies        = 0x20000
)

// frame binds a window's frame. Until placeBound, the Offset of a range is the distance as written.
func (b *binder) frame(n *pg.WindowDef, spec *windowSpec, s *scope) plan.Frame {
	frame := plan.Frame{
		Start: plan.FrameBound{Kind: boundKind(n.FrameOptions)},
		End:   plan.FrameBound{Kind: boundKind(n.FrameOptions >> 1)},
	}
	switch {
	case n.FrameOptions&frameExcludeCurrentRow != 0:
		frame.Exclude = plan.ExcludeCurrentRow
	case n.FrameOptions&frameExcludeGroup != 0:
		frame.Exclude = plan.ExcludeGroup
	case n.FrameOptions&frameExcludeTies != 0:
		frame.Exclude = plan.ExcludeTies
	}
	keyword := "RANGE"
	switch {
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
			fail(n.Location, pgerr.WindowingError,
				"RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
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
		// No bound may overflow.
		if key, step = vector.Int8, vector.Int8; given == vector.Int8 || offset.Type().OID != vector.Int4 {
			key = vector.Numeric
		}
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
	if expr.ColumnsUsed(offset) != nil || expr.HasSubquery(offset) {
		unsupported(at, "a RANGE offset that is not a constant")
	}
	size, err := expr.Evaluate(offset, b.Env)
	if check(nowhere, err); size.Null {
		fail(nowhere, pgerr.NullValueNotAllowed, "frame offset must not be null")
	}
	if given == vector.Time {
		// A time of day has no use for days and months.
		size.Bytes = string(vector.Duration{Micros: vector.DurationOf([]byte(size.Bytes)).Micros}.Append(nil))
	}
	if offset = constant(size); b.holds(offset, "<", "0") || hasInfinity(offset) && b.holds(offset, "=", "NaN") {
		fail(nowhere, pgerr.InvalidPrecedingOrFollowingSize, "invalid preceding or following size in window function")
	}
	return offset
}

func hasInfinity(e expr.Expr) bool {
	return e.Type().OID == vector.Float8 || e.Type().OID == vector.Numeric
}

func untyped(text string) expr.Expr { return constant(vector.BytesValue(vector.Unknown, text)) }

// holds compares a constant with a literal.
func (b *binder) holds(e expr.Expr, symbol, literal string) bool {
	outcome, err := expr.Evaluate(b.operator(nowhere, symbol, e, untyped(literal)), b.Env)
	check(nowhere, err)
	return outcome.Int != 0
}

// placeBound turns a range's distance into the value at which the frame starts or ends.
func (b *binder) placeBound(bound *plan.FrameBound, order plan.SortKey, isEnd bool) {
	distance := bound.Offset
	if distance == nil {
		return
	}
	symbol, opposite := "+", "-Infinity"
	if (bound.Kind == plan.Preceding) != order.Descending {
		symbol, opposite = "-", "Infinity"
	}
	if distance.Type().OID == vector.Float8 {
		bound.Offset = b.function(nowhere, expr.Shift, order.Column, b.operator(nowhere, symbol, distance))
	} else {
		bound.Offset = b.operator(nowhere, symbol, order.Column, distance)
	}
	if !b.Describe && hasInfinity(distance) && b.holds(distance, "=", "Infinity") {
		// Infinity less infinity leaves out no number.
		farthest := "-Infinity"
		if isEnd != order.Descending {
			farthest = "Infinity"
		}
		cancels := b.operator(nowhere, "=", order.Column, untyped(opposite))
		bound.Offset = b.checked(nowhere)(expr.NewCase(cancels, untyped(farthest), bound.Offset))
	}
}

func sameFrame(a, b plan.Frame) bool {
	return a.Mode == b.Mode && a.Exclude == b.Exclude && a.Start.Kind == b.Start.Kind && a.End.Kind == b.End.Kind &&
		sameExpr(a.Start.Offset, b.Start.Offset) && sameExpr(a.End.Offset, b.End.Offset)
}
