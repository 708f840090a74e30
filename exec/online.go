package exec

import (
	"context"
	"sync"

	"oagsrv/exec/buffer"
	"oagsrv/exec/online"
	"oagsrv/exec/online/uncertain"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// onlineRun runs the parts of one online query for its report loop.
type onlineRun struct {
	runner *runner
	// estimates is how many Estimate nodes share the memory, and kept has the rows of the Once nodes.
	estimates int
	kept      map[*plan.Once]*buffer.Rows
}

// reporting is what the nodes of a report's plan need.
type reporting struct {
	run *onlineRun
	online.Estimates
}

// openLastReport runs an online query inside another.
func (r *runner) openLastReport(node *plan.Online) *stream {
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error {
		return r.runOnline(node, nil, func(report online.Report) error { return report.Rows(inOrder(emit)) })
	}}
}

// runOnline publishes a query's reports; only its last, if none can be withdrawn.
func (r *runner) runOnline(node *plan.Online, withdraw func() bool, publish func(online.Report) error) error {
	working, abandon := context.WithCancelCause(r.Context.Context)
	defer abandon(nil)
	r = r.under(working)
	defer r.close()
	r.options, r.report = node.Options, nil
	run := &onlineRun{runner: r, estimates: len(node.Estimates()), kept: map[*plan.Once]*buffer.Rows{}}
	return online.Run(online.Query{
		Node: node, Executor: run, Context: working, Abandon: abandon, Started: r.started, Stream: withdraw != nil,
		Withdraw: withdraw, Publish: publish, Notice: r.notice, Observe: r.config.Observe,
	})
}

func (r *runner) notice(message *pgerr.Error) {
	if r.config.Notice != nil {
		r.config.Notice(message)
	}
}

// Evaluate implements online.Executor.
func (run *onlineRun) Evaluate(root plan.Node, with online.Estimates, emit func(*vector.Batch) error) error {
	r := run.runner.child(nil)
	defer r.close()
	if r.report = (&reporting{run, with}); with.Ledger != nil {
		r.Workers = 1
	}
	var mu sync.Mutex
	return r.runNode(root, func(_ int, batch *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		return emit(batch)
	})
}

func (r *runner) openEstimates(node *plan.Estimate) *stream {
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error { return r.report.Rows(node, emit) }}
}

func (r *runner) openOnce(node *plan.Once) *stream {
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error {
		run := r.report.run
		if run.kept[node] == nil {
			rows, err := run.runner.materialise(node, node.Input)
			if err != nil {
				return err
			}
			run.kept[node] = rows
		}
		return run.kept[node].Each(inOrder(emit))
	}}
}

// openUncertain opens a node that needs all the rows of a report, and their errors.
func (r *runner) openUncertain(node plan.Node, apply func(uncertain.Rows) (*vector.Batch, error)) *stream {
	input := *node.Inputs()[0]
	return &stream{columns: node.Columns(), produce: func(emit work.Emit) error {
		rows := uncertain.Rows{Columns: input.Columns(), Batch: vector.NewBatch(work.Types(input.Columns()))}
		if err := r.runNode(input, func(_ int, b *vector.Batch) error {
			rows.Batch.Append(b)
			return nil
		}); err != nil {
			return err
		}
		out, err := apply(rows)
		if err != nil {
			return err
		}
		return out.Split(inOrder(emit))
	}}
}

func (r *runner) openDerive(node *plan.Derive) (*stream, error) {
	if ledger := r.report.Ledger; ledger != nil {
		return r.openUncertain(node, func(rows uncertain.Rows) (*vector.Batch, error) {
			return ledger.Derive(node, rows, r.Env)
		}), nil
	}
	exactly := &plan.Project{Input: node.Input, Output: plan.Passing(node.Input.Columns())}
	for _, d := range node.Derivations {
		exactly.Output = append(exactly.Output,
			plan.Computed{Column: d.Error, Expr: &expr.Const{Value: vector.IntValue(vector.Int8, 0)}})
	}
	return r.openProject(exactly, pushed{})
}

func (r *runner) openDecide(node *plan.Decide) (*stream, error) {
	if ledger := r.report.Ledger; ledger != nil {
		return r.openUncertain(node, func(rows uncertain.Rows) (*vector.Batch, error) {
			return ledger.Decide(node, rows, r.Env)
		}), nil
	}
	exactly := &plan.Filter{Input: node.Input}
	for _, d := range node.Conditions {
		exactly.Conditions = append(exactly.Conditions, d.Condition)
	}
	return r.openFilter(exactly, pushed{})
}

func (r *runner) openCutoff(node *plan.Cutoff) (*stream, error) {
	ledger := r.report.Ledger
	if ledger == nil {
		return r.open(node.Input, pushed{})
	}
	offset, end, err := r.rowRange(node.Offset, node.Count)
	return r.openUncertain(node, func(rows uncertain.Rows) (*vector.Batch, error) {
		ledger.Cutoff(node, rows, offset, end)
		return rows.Batch, nil
	}), err
}
