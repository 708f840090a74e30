package expr

import (
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// Program computes expressions over batches. It belongs to one worker.
type Program struct {
	root    *scope
	nodes   []*node
	results []*vector.Vector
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
	return &Program{s, s.nodesFor(exprs), make([]*vector.Vector, len(exprs))}
}

// Eval returns a vector for each expression. They may be the batch's own, and last until the next call.
func (p *Program) Eval(b *vector.Batch) ([]*vector.Vector, error) {
	p.root.start(b)
	for i, n := range p.nodes {
		var err error
		if p.results[i], err = n.eval(); err != nil {
			return nil, err
		}
	}
	return p.results, nil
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
		s.outer[c.ID] = &Const{x}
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
