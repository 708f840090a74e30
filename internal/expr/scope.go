package expr

import "oagsrv/internal/vector"

// inputs is what all the scopes of a program share.
type inputs struct {
	env     *Env
	columns []*Column
	batch   *vector.Batch
	// outer holds the values of the columns that the batch lacks.
	outer map[ColumnID]*Const
	// noDictionaries is set in the programs that compute a dictionary's entries.
	noDictionaries bool
}

// scope is a set of rows, and the expressions computed for them. The root has the whole batch; a branch of a CASE
// or a later condition of a filter has a child, into which the columns that it needs are gathered.
type scope struct {
	*inputs
	parent *scope
	// picked lists our rows in the parent's numbering.
	picked []int32
	rows   int
	// round counts the sets of rows so far. A node computes once a round.
	round  uint64
	shared []*node
}

// maxShared bounds the search for common subexpressions, which is linear.
const maxShared = 256

func (s *scope) child() *scope { return &scope{inputs: s.inputs, parent: s} }

func (s *scope) start(b *vector.Batch) {
	s.batch, s.rows = b, b.Rows
	s.round++
}

func (s *scope) pick(rows []int32) {
	s.picked, s.rows = rows, len(rows)
	s.round++
}

func (s *scope) find(e Expr) *node {
	for _, n := range s.shared {
		// Two calls of random() differ, but one call that the tree uses twice, as CASE x WHEN does, has one value.
		if n.expr == e || (Equal(n.expr, e) && !IsVolatile(e)) {
			return n
		}
	}
	return nil
}

// inherits reports whether an enclosing scope computes e.
func (s *scope) inherits(e Expr) bool {
	return s.parent != nil && (s.parent.find(e) != nil || s.parent.inherits(e))
}

func (s *scope) node(e Expr) *node {
	if n := s.find(e); n != nil {
		return n
	}
	n := &node{scope: s, expr: e}
	if len(s.shared) < maxShared || isVolatileCall(e) {
		s.shared = append(s.shared, n)
	}
	return n
}

func (s *scope) nodesFor(exprs []Expr) []*node {
	nodes := make([]*node, len(exprs))
	for i, e := range exprs {
		nodes[i] = s.node(e)
	}
	return nodes
}

// step computes a node's vector for the current rows of its scope.
type step func() (*vector.Vector, error)

// node is one expression in one scope. Its step is built when a row first reaches it.
type node struct {
	*scope
	expr Expr
	run  step
	// above is the same expression in the parent scope, if it is there.
	above  *node
	out    vector.Vector
	result *vector.Vector
	// computed is the round that result is for.
	computed uint64
	// narrowed is a Wide result in another form, as of round narrowedIn.
	narrowed   *vector.Vector
	narrowedIn uint64
}

func (n *node) isCurrent() bool { return n.computed == n.round }

func (n *node) eval() (*vector.Vector, error) { return n.evalAs(false) }

// evalAs gives a vector in Wide form only to a caller that allows it.
func (n *node) evalAs(allowWide bool) (*vector.Vector, error) {
	v, err := n.compute()
	if err != nil || allowWide || v.Form != vector.Wide {
		return v, err
	}
	if n.narrowed == nil {
		n.narrowed = new(vector.Vector)
	}
	if n.narrowedIn != n.round {
		n.narrowed.Reset(v.Type)
		n.narrowed.Append(v)
		n.narrowedIn = n.round
	}
	return n.narrowed, nil
}

func (n *node) compute() (*vector.Vector, error) {
	if n.isCurrent() {
		return n.result, nil
	}
	if n.rows == 0 {
		n.out.Reset(n.expr.Type())
		return &n.out, nil
	}
	var err error
	if n.run == nil {
		if n.run, err = n.build(); err != nil {
			return nil, err
		}
	}
	if n.above != nil && n.above.isCurrent() {
		n.result = n.ourRows(n.above.result)
	} else if n.result, err = n.run(); err != nil {
		return nil, err
	}
	n.computed = n.round
	return n.result, nil
}

// ourRows returns this scope's rows of a vector of the parent's.
func (n *node) ourRows(v *vector.Vector) *vector.Vector {
	if n.rows == n.parent.rows {
		return v
	}
	n.out.Gather(v, n.picked)
	return &n.out
}

func (n *node) build() (step, error) {
	switch e := n.expr.(type) {
	case *Column:
		return n.columnStep(e), nil
	case *Const:
		return n.repeat(e.Value), nil
	case *Subquery:
		return n.subqueryStep(e), nil
	}
	call := n.expr.(*Call)
	if isVolatileCall(call) && n.inherits(call) {
		return n.inheritedStep(), nil
	}
	if n.parent != nil {
		n.above = n.parent.find(call)
	}
	direct, err := n.callStep(call)
	if column := n.dictionaryColumn(call); column != nil && err == nil {
		return n.dictionaryStep(call, column, direct), nil
	}
	return direct, err
}

func (n *node) callStep(call *Call) (step, error) {
	switch call.Name {
	case And, Or:
		return n.connectiveStep(call), nil
	case Case:
		return n.caseStep(call), nil
	case Coalesce:
		return n.coalesceStep(call), nil
	}
	if symbol, all, ok := Quantifier(call.Name); ok {
		return n.quantifiedStep(call, symbol, all)
	}
	return n.kernelStep(call)
}

func (n *node) columnStep(c *Column) step {
	if n.parent == nil {
		index := indexOf(n.columns, c.ID)
		return func() (*vector.Vector, error) { return n.batch.Columns[index], nil }
	}
	return n.inheritedStep()
}

func (n *node) inheritedStep() step {
	source := n.parent.node(n.expr)
	return func() (*vector.Vector, error) {
		v, err := source.eval()
		if err != nil {
			return nil, err
		}
		return n.ourRows(v), nil
	}
}

// repeat fills a vector with x once, and hands out as much of it as each round needs.
func (n *node) repeat(x vector.Value) step {
	var filled, view vector.Vector
	return func() (*vector.Vector, error) {
		if have := filled.Len(); have < n.rows {
			filled.Fill(x, max(n.rows, min(2*have, vector.BatchRows)))
		}
		if view.Len() != n.rows {
			view = filled.View(0, n.rows)
		}
		return &view, nil
	}
}

func evalAll(nodes []*node, results []*vector.Vector) (err error) {
	for i := 0; i < len(nodes) && err == nil; i++ {
		results[i], err = nodes[i].eval()
	}
	return err
}
