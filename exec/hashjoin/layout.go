package hashjoin

import (
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// cachedSlots make a bitmap of 1 MB, which costs little beside a probe side of any size.
const cachedSlots = 1 << 22

// A bitmap may have so many slots for each probe that comes in the order of the keys, as those never leave the cache.
const orderedSlotsPerRow = 4

// layout is a plan.Join with its columns turned into places.
type layout struct {
	kind                 plan.JoinKind
	probe, build         []*expr.Column
	probeKeys, buildKeys []int
	nullsMatch           []bool
	// everyNullMatches is for placing build rows, all of which need a slot.
	everyNullMatches []bool
	conditions       []expr.Expr
	conditionColumns []*expr.Column
	tested, output   []origin
	// stored marks the build columns that conditions or the output use.
	stored []bool
	// onlyKeysMatter is set when the join only asks whether a key is there.
	onlyKeysMatter bool
	// freeSlots is the range of keys that is dense however few rows there are.
	freeSlots uint64
	// results is the planner's estimate.
	results float64
}

// origin is a column of one side.
type origin struct {
	build  bool
	column int
}

func newLayout(node *plan.Join, probe, build, output []*expr.Column) *layout {
	l := &layout{kind: node.Kind, probe: probe, build: build, conditions: node.Conditions, stored: make([]bool, len(build))}
	for _, k := range node.Keys {
		l.probeKeys, l.buildKeys = append(l.probeKeys, expr.PlaceOf(probe, k.Left)),
			append(l.buildKeys, expr.PlaceOf(build, k.Right))
		l.nullsMatch, l.everyNullMatches = append(l.nullsMatch, k.NullsMatch), append(l.everyNullMatches, true)
	}
	for _, condition := range node.Conditions {
		for _, c := range expr.ColumnsUsed(condition) {
			if expr.PlaceOf(l.conditionColumns, c) < 0 && (expr.PlaceOf(probe, c) >= 0 || expr.PlaceOf(build, c) >= 0) {
				l.conditionColumns, l.tested = append(l.conditionColumns, c), append(l.tested, l.originOf(c))
			}
		}
	}
	for _, c := range output {
		l.output = append(l.output, l.originOf(c))
	}
	l.onlyKeysMatter = l.filtersProbe() && len(l.conditions) == 0
	l.freeSlots, l.results = max(cachedSlots, uint64(node.OrderedRows*orderedSlotsPerRow)), node.Rows
	return l
}

func (l *layout) originOf(c *expr.Column) origin {
	if place := expr.PlaceOf(l.probe, c); place >= 0 {
		return origin{column: place}
	}
	place := expr.PlaceOf(l.build, c)
	// In an inner join a build key equals the probe key, which costs no random read.
	if k := slices.Index(l.buildKeys, place); k >= 0 && l.kind == plan.Inner && c.Result.OID.AlwaysInts() &&
		l.probe[l.probeKeys[k]].Result == c.Result {
		return origin{column: l.probeKeys[k]}
	}
	l.stored[place] = true
	return origin{build: true, column: place}
}

func (l *layout) is(kinds ...plan.JoinKind) bool { return slices.Contains(kinds, l.kind) }

// filtersProbe reports whether the join emits some probe rows, each once.
func (l *layout) filtersProbe() bool { return l.is(plan.Semi, plan.Anti, plan.NotIn) }

func (l *layout) emitsPairs() bool { return l.is(plan.Inner, plan.Left, plan.Right, plan.Full) }

func (l *layout) emitsUnmatchedProbe() bool { return l.is(plan.Left, plan.Full, plan.Anti, plan.NotIn) }

func (l *layout) emitsUnmatchedBuild() bool { return l.is(plan.Right, plan.Full, plan.RightAnti) }

func (l *layout) tracksBuild() bool { return l.emitsUnmatchedBuild() || l.kind == plan.RightSemi }

func pick(dst []*vector.Vector, batch *vector.Batch, places []int) []*vector.Vector {
	dst = dst[:0]
	for _, place := range places {
		dst = append(dst, batch.Columns[place])
	}
	return dst
}
