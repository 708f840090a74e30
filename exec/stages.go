package exec

import (
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

func (r *runner) openFilter(node *plan.Filter, down pushed) (*stream, error) {
	s, err := r.open(node.Input, down)
	if err != nil {
		return nil, err
	}
	type filtering struct {
		*expr.Filter
		out *vector.Batch
	}
	input := s.columns
	state := perWorker(r.Workers, func() (*filtering, error) {
		filter, err := expr.CompileFilter(node.Conditions, input, r.Env)
		return &filtering{filter, vector.NewBatch(work.Types(input))}, err
	})
	return s.then(input, stage{push: func(worker int, batch *vector.Batch, emit work.Emit) error {
		f, err := state(worker)
		if err != nil {
			return err
		}
		rows, err := f.Select(batch)
		switch {
		case err != nil || len(rows) == 0:
			return err
		case len(rows) == batch.Rows:
			return emit(worker, batch)
		}
		f.out.Gather(batch, rows)
		return emit(worker, f.out)
	}}), nil
}

func (r *runner) openProject(node *plan.Project, down pushed) (*stream, error) {
	s, err := r.open(node.Input, down.under(node.Output))
	if err != nil {
		return nil, err
	}
	exprs := make([]expr.Expr, len(node.Output))
	for i, c := range node.Output {
		exprs[i] = c.Expr
	}
	return r.project(s, node.Columns(), exprs), nil
}

func (r *runner) openExpand(node *plan.Expand) (*stream, error) {
	s, err := r.open(node.Input, pushed{})
	if err != nil {
		return nil, err
	}
	return r.project(s, node.Output, node.Projections...), nil
}

// project emits each batch once for each list of expressions.
func (r *runner) project(s *stream, columns []*expr.Column, lists ...[]expr.Expr) *stream {
	type projecting struct {
		programs []*expr.Program
		out      vector.Batch
	}
	input := s.columns
	state := perWorker(r.Workers, func() (*projecting, error) {
		p := new(projecting)
		for _, exprs := range lists {
			program, err := expr.Compile(exprs, input, r.Env)
			if err != nil {
				return nil, err
			}
			p.programs = append(p.programs, program)
		}
		return p, nil
	})
	return s.then(columns, stage{push: func(worker int, batch *vector.Batch, emit work.Emit) error {
		p, err := state(worker)
		if err != nil {
			return err
		}
		for _, program := range p.programs {
			if err := work.EvalInPieces(program, batch, func(piece *vector.Batch, columns []*vector.Vector) error {
				p.out = vector.Batch{Rows: piece.Rows, Columns: columns}
				return emit(worker, &p.out)
			}); err != nil {
				return err
			}
		}
		return nil
	}})
}
