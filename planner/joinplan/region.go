package joinplan

import (
	"iter"
	"math/bits"
	"slices"

	"oagsrv/internal/expr"
	"oagsrv/planner/cardinality"
	"oagsrv/planner/plan"
)

// maxRelations is how many relations a region may have. Joins beyond that form regions of their own.
const maxRelations = 64

// set has a bit for each of some of a region's relations.
type set uint64

func (s set) size() int         { return bits.OnesCount64(uint64(s)) }
func (s set) first() int        { return bits.TrailingZeros64(uint64(s)) }
func (s set) covers(t set) bool { return t&^s == 0 }

func (s set) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := s; rest != 0 && yield(rest.first()); rest &= rest - 1 {
		}
	}
}

// relation is an input of a region.
type relation struct {
	node plan.Node
	// kind is Inner unless the relation is the right side of a left, semi or anti join. Then it is joined alone, by its
	// own conditions, to a side that has the relations it needs.
	kind       plan.JoinKind
	conditions []predicate
	needs      set

	columns *plan.ColumnSet
	// rows pass its filters, of the storedRows that it reads. sampledRows is 0 if it cannot be sampled.
	rows, storedRows, sampledRows float64
	width, readCost               float64
	scan                          *plan.Scan
	// sliceKey is the column that scan's table is sliced by, if the query reads it.
	sliceKey *expr.Column
	indexes  []index
}

// predicate is a condition and the relations that it uses.
type predicate struct {
	condition   expr.Expr
	uses        set
	selectivity float64
	// A comparison that a join could use as a key or a range has the relations of each operand.
	comparison  plan.Comparison
	left, right set
}

// spans reports whether the predicate compares something of a with something of b.
func (p *predicate) spans(a, b set) bool {
	return p.left != 0 && (a.covers(p.left) && b.covers(p.right) || a.covers(p.right) && b.covers(p.left))
}

// bandShare is the guess of what passes the second of two inequalities between the same relations.
const bandShare = 0.001

func (p *predicate) closesBand(first predicate) bool {
	return cardinality.IsInequality(p.comparison.Operator) && cardinality.IsInequality(first.comparison.Operator) &&
		p.uses == first.uses
}

// class is columns that must all be equal, at most one from each relation.
type class struct {
	relations set
	members   []member
}

type member struct {
	relation int
	column   *expr.Column
	distinct float64
}

// region is relations and the conditions between them, with no order.
type region struct {
	sizes      *cardinality.Estimator
	relations  []relation
	predicates []predicate
	classes    []class
	// inner has the relations of kind Inner.
	inner set
	// remote has those that stream from a large foreign table.
	remote set
	// volatile says that a join condition may give another answer each time.
	volatile bool
}

func (r *region) all() set { return 1<<len(r.relations) - 1 }

// inRegion reports whether n is a join that may be reordered, or a movable filter over one.
func inRegion(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Join:
		return n.Kind != plan.Full && n.Kind != plan.NotIn && len(n.Lateral) == 0
	case *plan.Filter:
		return inRegion(n.Input) && !slices.ContainsFunc(n.Conditions, func(e expr.Expr) bool { return !plan.Movable(e) })
	default:
		return false
	}
}

func newRegion(root plan.Node, sizes *cardinality.Estimator) *region {
	r := &region{sizes: sizes}
	conditions := r.gather(root, maxRelations)
	for i := range r.relations {
		rel := &r.relations[i]
		for j := range rel.conditions {
			rel.conditions[j] = r.analyse(rel.conditions[j].condition)
			rel.needs |= rel.conditions[j].uses &^ (1 << i)
		}
	}
	for _, condition := range conditions {
		if p := r.analyse(condition); !r.addToClass(p) {
			if p.uses == 0 {
				p.uses = r.all()
			}
			if slices.ContainsFunc(r.predicates, p.closesBand) {
				p.selectivity = bandShare
			}
			r.predicates = append(r.predicates, p)
		}
	}
	return r
}

// gather adds n's relations, up to a total of limit, and returns the conditions between them.
func (r *region) gather(n plan.Node, limit int) []expr.Expr {
	if limit-len(r.relations) < 2 || !inRegion(n) {
		r.add(n, plan.Inner, nil)
		return nil
	}
	if filter, ok := n.(*plan.Filter); ok {
		return append(r.gather(filter.Input, limit), filter.Conditions...)
	}
	join := n.(*plan.Join)
	conditions := r.gather(join.Left, limit-1)
	if join.Kind != plan.Inner {
		r.add(join.Right, join.Kind, join.Conditions)
		return conditions
	}
	return slices.Concat(conditions, r.gather(join.Right, limit), join.Conditions)
}

func (r *region) add(n plan.Node, kind plan.JoinKind, conditions []expr.Expr) {
	rel := relation{node: n, kind: kind, rows: r.sizes.Rows(n), storedRows: StoredRows(n), readCost: readCost(n),
		scan: drivingScan(n)}
	rel.columns, rel.width = plan.SetOf(n.Columns()), r.sizes.Width(n.Columns())
	rel.indexes = indexesOf(n)
	for _, condition := range conditions {
		rel.conditions = append(rel.conditions, predicate{condition: condition})
	}
	if kind == plan.Inner {
		rel.sampledRows = SampledRows(n)
		r.inner |= 1 << len(r.relations)
	}
	if rel.scan != nil {
		rel.sliceKey = sliceKey(rel.scan)
		if rel.scan.Source.Traits().Stalls && rel.scan.Source.Traits().Rows > largeForeignTable {
			r.remote |= 1 << len(r.relations)
		}
	}
	r.relations = append(r.relations, rel)
}

// uses returns the relations whose columns e uses.
func (r *region) uses(e expr.Expr) (s set) {
	plan.EachColumn(e, func(c *expr.Column) {
		for i := range r.relations {
			if r.relations[i].columns.Has(c) {
				s |= 1 << i
			}
		}
	})
	return s
}

func (r *region) analyse(condition expr.Expr) predicate {
	r.volatile = r.volatile || expr.IsVolatile(condition)
	p := predicate{condition: condition, uses: r.uses(condition), selectivity: r.sizes.Selectivity(condition)}
	if c, ok := joinComparison(condition); ok {
		if left, right := r.uses(c.Left), r.uses(c.Right); left != 0 && right != 0 && left&right == 0 {
			p.comparison, p.left, p.right = c, left, right
		}
	}
	return p
}

// addToClass records an equality of two columns, unless that would put two columns of one relation in a class.
func (r *region) addToClass(p predicate) bool {
	a, aIsColumn := p.comparison.Left.(*expr.Column)
	b, bIsColumn := p.comparison.Right.(*expr.Column)
	if !aIsColumn || !bIsColumn || p.comparison.Operator != "=" || !r.inner.covers(p.uses) {
		return false
	}
	i, j := r.classOf(a, p.left.first()), r.classOf(b, p.right.first())
	if i == j {
		return true
	}
	if r.classes[i].relations&r.classes[j].relations != 0 {
		return false
	}
	r.classes[i].relations |= r.classes[j].relations
	r.classes[i].members = append(r.classes[i].members, r.classes[j].members...)
	r.classes = slices.Delete(r.classes, j, j+1)
	return true
}

func (r *region) classOf(c *expr.Column, relation int) int {
	for i := range r.classes {
		if r.classes[i].has(c) {
			return i
		}
	}
	r.classes = append(r.classes, class{1 << relation, []member{{relation, c, r.sizes.Distinct(c)}}})
	return len(r.classes) - 1
}

func (c *class) has(column *expr.Column) bool {
	return slices.ContainsFunc(c.members, func(m member) bool { return m.column.ID == column.ID })
}

func (c *class) spans(a, b set) bool { return c.relations&a != 0 && c.relations&b != 0 }

// applies reports whether p is first testable when a is joined with b.
func (r *region) applies(p *predicate, a, b set) bool {
	// A relation alone tests nothing: the columns of a left join's right side are not yet padded.
	tested := func(s set) bool { return s.size() > 1 && s.covers(p.uses) }
	return (a | b).covers(p.uses) && !tested(a) && !tested(b)
}

// attached returns the relation that s is, if that is the right side of a left, semi or anti join.
func (r *region) attached(s set) *relation {
	if s&r.inner != 0 {
		return nil
	}
	return &r.relations[s.first()]
}
