package exec

import (
	"slices"
	"sync"

	"oagsrv/exec/buffer"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

func (r *runner) querySeed() int64 {
	if r.options.Seeded {
		return r.options.Seed
	}
	return r.seed
}

func (r *runner) openScan(node *plan.Scan, down pushed) (*stream, error) {
	random := node.Sampled || down.bySlice
	certainKeys, err := r.certainKeys(node)
	if err != nil {
		return nil, err
	}
	scan, err := node.Source.Open(r.Context.Context, source.Request{
		Selection: node.Selection, Random: random, Seed: r.querySeed(), Order: down.order,
		Certain: node.Certain, CertainKeys: certainKeys, Steps: down.steps && node.Sampled,
		Keys: down.keys, BandBy: down.bandBy, First: down.first,
		Env: r.Env, Workers: r.Workers, Memory: r.Memory, Statement: r.config.Statement, Pace: r.config.Pace,
	})
	if err != nil {
		return nil, err
	}
	if scan.Close != nil {
		r.onClose(scan.Close)
	}
	if scan.Notice != nil && node.Sampled {
		r.notice(scan.Notice)
	}
	s := &stream{columns: node.Output, rows: float64(node.Source.Traits().Rows)}
	if random && !scan.Random {
		s.produce = func(emit work.Emit) error { return r.readAll(scan.Input, emit) }
	} else {
		s.input, s.sampled, s.certain, s.feed, s.feedInputs = scan.Input, node.Sampled, scan.Certain, scan.Feed, scan.Inputs
	}
	if node.Sampled && scan.UnitRows != nil {
		r.unitRows = append(r.unitRows, scan.UnitRows)
	}
	return s, nil
}

// openVirtual makes a node's rows once for the statement, however often a subquery reads them.
func (r *runner) openVirtual(node *plan.Virtual) *stream {
	if _, changes := node.Source.(*plan.WorkingTable); changes {
		return r.openWorkingTable(node)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	rows := r.virtual[node]
	if rows == nil {
		rows = sync.OnceValues(func() (*vector.Batch, error) { return node.Source.Rows(r) })
		r.virtual[node] = rows
	}
	return &stream{columns: node.Output, produce: func(emit work.Emit) error {
		batch, err := rows()
		if err != nil {
			return err
		}
		return batch.Split(inOrder(emit))
	}}
}

// inOrder emits on the worker that rows with an order come on.
func inOrder(emit work.Emit) func(*vector.Batch) error {
	return func(b *vector.Batch) error { return emit(0, b) }
}

func (r *runner) openValues(node *plan.Values) *stream {
	return &stream{columns: node.Output, produce: func(emit work.Emit) error {
		out, row := vector.NewBatch(work.Types(node.Output)), make([]vector.Value, len(node.Output))
		for rows := range slices.Chunk(node.Rows, vector.BatchRows) {
			out.Reset()
			for _, exprs := range rows {
				for i, e := range exprs {
					var err error
					if row[i], err = r.evaluate(e); err != nil {
						return err
					}
				}
				out.AppendValues(row...)
			}
			if err := emit(0, out); err != nil {
				return err
			}
		}
		return nil
	}}
}

func (r *runner) evaluate(e expr.Expr) (vector.Value, error) {
	if constant, ok := e.(*expr.Const); ok {
		return constant.Value, nil
	}
	return expr.Evaluate(e, r.Env)
}

type sharedResult struct {
	once sync.Once
	rows *buffer.Rows
	err  error
}

func (r *runner) openShared(node *plan.Shared) *stream {
	r.mu.Lock()
	defer r.mu.Unlock()
	result := r.shared[node.Result]
	if result == nil {
		result = new(sharedResult)
		r.shared[node.Result] = result
	}
	return &stream{columns: node.Output, produce: func(emit work.Emit) error {
		result.once.Do(func() { result.rows, result.err = r.lasting.materialise(node, node.Result.Root) })
		if result.err != nil {
			return result.err
		}
		// Few rows may have been sorted for the user to see, and gain nothing from workers.
		if result.rows.Len() <= 16*vector.BatchRows {
			return result.rows.Each(inOrder(emit))
		}
		return result.rows.EachInParallel(r.Context, emit)
	}}
}

func (r *runner) materialise(node, root plan.Node) (*buffer.Rows, error) {
	ctx, _ := r.operator(node, 0.25)
	rows, inner := buffer.NewRows(ctx, work.Types(node.Columns())), r.child(nil)
	defer inner.close()
	if err := inner.runNode(root, func(_ int, b *vector.Batch) error { return rows.Add(b) }); err != nil {
		return nil, err
	}
	return rows, rows.Finish()
}

func (r *runner) openUnion(node *plan.UnionAll) (*stream, error) {
	s := &stream{columns: node.Output}
	for _, branch := range node.Branches {
		// Opening builds hash tables, which an exact query needs for one branch at a time.
		opened := &stream{produce: func(emit work.Emit) error { return r.runNode(branch, emit) }}
		if r.estimating {
			var err error
			if opened, err = r.open(branch, pushed{}); err != nil {
				return nil, err
			}
		}
		s.branches = append(s.branches, opened)
	}
	return s, nil
}
