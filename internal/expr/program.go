package expr

import (
	"errors"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Program computes expressions over batches. It belongs to one worker.
type Program struct {
	root    *scope
	nodes   []*node
	results []*vector.Vector
	// allowWide marks the results that may be in Wide form.
	allowWide []bool
	pacer
	// joined holds the results of a batch that was computed in pieces.
	joined []*vector.Vector
}

// Compile prepares exprs for batches whose columns are input. Any other column takes its value from env.Outer, now.
// env may be nil.
func Compile(exprs []Expr, input []*Column, env *Env) (*Program, error) {
	root, exprs, err := newRoot(exprs, input, env)
	if err != nil {
		return nil, err
	}
	return root.program(exprs), nil
}

func (s *scope) program(exprs []Expr) *Program {
	n := len(exprs)
	return &Program{root: s, nodes: s.nodesFor(exprs), results: make([]*vector.Vector, n), allowWide: make([]bool, n)}
}

// AllowWide lets the numerics of one expression come in Wide form, which saves printing a quotient only to parse it.
func (p *Program) AllowWide(i int) { p.allowWide[i] = true }

// Eval returns a vector for each expression. They may be the batch's own, and last until the next call.
func (p *Program) Eval(b *vector.Batch) ([]*vector.Vector, error) {
	done, results, err := p.EvalSome(b)
	if err != nil || done == b.Rows {
		return results, err
	}
	p.joined = p.joined[:0]
	for _, n := range p.nodes {
		p.joined = append(p.joined, vector.New(n.expr.Type()))
	}
	for {
		for i, v := range p.joined {
			v.Append(results[i])
			if err := checkSize(len(v.Data)); err != nil {
				return nil, err
			}
		}
		if done == b.Rows {
			return p.joined, nil
		}
		var rows int
		if rows, results, err = p.EvalSome(b.View(done, b.Rows)); err != nil {
			return nil, err
		}
		done += rows
	}
}

// EvalSome is Eval for the first rows of b: all of them, unless their values would be too wide to hold at once.
func (p *Program) EvalSome(b *vector.Batch) (rows int, results []*vector.Vector, err error) {
	rows, err = p.first(b, func(piece *vector.Batch) (err error) {
		p.root.start(piece)
		for i := 0; i < len(p.nodes) && err == nil; i++ {
			p.results[i], err = p.nodes[i].evalAs(p.allowWide[i])
		}
		return err
	})
	if err != nil {
		return 0, nil, err
	}
	return rows, p.results, nil
}

// pacer finds out how many rows can be computed at once.
type pacer struct {
	// limit is 0 until a batch has been too wide. It doubles after a streak of pieces that were not.
	limit, streak int
}

// first passes to compute the first rows of b, fewer each time that they are too wide, and returns their count.
func (p *pacer) first(b *vector.Batch, compute func(piece *vector.Batch) error) (int, error) {
	const streakToGrow = 32
	if p.streak++; p.streak > streakToGrow {
		p.limit, p.streak = min(2*p.limit, vector.BatchRows), 0
	}
	for piece := b; ; p.limit, p.streak = max(piece.Rows/4, 1), 0 {
		if p.limit > 0 && p.limit < b.Rows {
			piece = b.View(0, p.limit)
		}
		if err := compute(piece); !errors.Is(err, errTooWide) || piece.Rows == 1 {
			return piece.Rows, err
		}
	}
}

// Evaluate computes an expression that has no input.
func Evaluate(e Expr, env *Env) (vector.Value, error) {
	if c, ok := e.(*Const); ok {
		return c.Value, nil
	}
	p, err := Compile([]Expr{e}, nil, env)
	if err != nil {
		return vector.Value{}, err
	}
	results, err := p.Eval(&vector.Batch{Rows: 1})
	if err != nil {
		return vector.Value{}, err
	}
	x := results[0].Value(0)
	x.Type = e.Type()
	return x, nil
}

// newRoot returns the scope of whole batches, and exprs with the outer row's values in place.
func newRoot(exprs []Expr, input []*Column, env *Env) (*scope, []Expr, error) {
	if env == nil {
		env = new(Env)
	}
	s := &scope{inputs: &inputs{env: env, columns: input}}
	var err error
	capture := func(c *Column) Expr {
		if indexOf(input, c.ID) >= 0 {
			return nil
		}
		x, ok := env.Outer[c.ID]
		if !ok {
			err = pgerr.New(pgerr.InternalError, "column %q (%d) is not in the input", c.Name, c.ID)
		}
		if s.outer == nil {
			s.outer = map[ColumnID]*Const{}
		}
		x.Type = c.Result
		s.outer[c.ID] = &Const{Value: x}
		return s.outer[c.ID]
	}
	bound := make([]Expr, len(exprs))
	for i, e := range exprs {
		bound[i] = Rewrite(e, func(e Expr) Expr {
			switch e := e.(type) {
			case *Column:
				return capture(e)
			case *Param:
				err = pgerr.New(pgerr.UndefinedParameter, "there is no parameter $%d", e.Number)
			case *Subquery:
				for _, c := range e.Outer {
					capture(c)
				}
			}
			return nil
		})
	}
	return s, bound, err
}
