package exec

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"oagsrv/exec/online"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/option"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
)

// query is what all the runners of one statement share.
type query struct {
	config  Config
	started time.Time
	seed    int64
	meter   *meter
	// lasting holds what is computed once for the whole statement.
	lasting *runner

	mu         sync.Mutex
	shared     map[*plan.SharedResult]*sharedResult
	virtual    map[*plan.Virtual]func() (*vector.Batch, error)
	subqueries map[*expr.Subquery]*subqueryCache
}

// runner runs one plan once: the statement's, or that of a subquery, a lateral join or a report.
type runner struct {
	work.Context
	*query
	options option.Online
	// report is set while a report is made.
	report *reporting
	// estimating is set while the input of an Estimate is opened, and unitRows gathers its scans' source.Scan.UnitRows.
	estimating bool
	// outlook is set in the runner of such an input.
	outlook  *online.Outlook
	unitRows [][]int

	cleanupMu sync.Mutex
	cleanups  []func()
}

func newRunner(ctx context.Context, q *plan.Query, config Config) *runner {
	shared := &query{
		config: config, started: time.Now(), seed: rand.Int64(), meter: newMeter(),
		shared:     map[*plan.SharedResult]*sharedResult{},
		virtual:    map[*plan.Virtual]func() (*vector.Batch, error){},
		subqueries: map[*expr.Subquery]*subqueryCache{},
	}
	base := &runner{
		Context: work.Context{Context: ctx, Env: config.Env, Workers: config.Workers, Memory: config.Memory},
		query:   shared, options: q.Options,
	}
	shared.lasting = base.child(nil)
	return shared.lasting
}

// child returns a runner whose plan also sees some outer columns. The caller closes it.
func (r *runner) child(outer map[expr.ColumnID]vector.Value) *runner {
	c := &runner{Context: r.Context, query: r.query, options: r.options, report: r.report}
	env := *r.Env
	env.Subquery, env.Cancel = c.subquery, r.Context.Context
	if outer != nil {
		for id, value := range r.Env.Outer {
			if _, shadowed := outer[id]; !shadowed {
				outer[id] = value
			}
		}
		env.Outer = outer
	}
	c.Env = &env
	return c
}

// under returns a child whose work ends with ctx instead.
func (r *runner) under(ctx context.Context) *runner {
	parent := &runner{Context: r.Context, query: r.query, options: r.options, report: r.report}
	parent.Context.Context = ctx
	return parent.child(nil)
}

func (r *runner) onClose(cleanup func()) {
	r.cleanupMu.Lock()
	defer r.cleanupMu.Unlock()
	r.cleanups = append(r.cleanups, cleanup)
}

// close frees whatever the runner's operators still hold.
func (r *runner) close() {
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	r.cleanups = nil
}

// operator gives a node a share of the free memory, and a spill file. Calling done early frees them for other nodes.
func (r *runner) operator(node plan.Node, share float64) (ctx work.Context, done func()) {
	ctx = work.Context{Context: r.Context.Context, Env: r.Env, Workers: r.Workers}
	ctx.Memory = r.Memory.Child(int64(share * float64(r.Memory.Available())))
	file := r.config.Spill.NewFile(ctx.Memory)
	ctx.Spill = file
	untrack := r.meter.track(node, func() plan.Actual {
		return plan.Actual{PeakMemory: ctx.Memory.Peak(), SpillWritten: file.BytesWritten(), SpillRead: file.BytesRead()}
	})
	done = sync.OnceFunc(func() {
		untrack()
		file.Close()
		ctx.Memory.Close()
	})
	r.onClose(done)
	return ctx, done
}

// runNode opens a node and passes all its rows to emit.
func (r *runner) runNode(node plan.Node, emit work.Emit) error {
	s, err := r.open(node, pushed{})
	if err != nil {
		return err
	}
	return r.run(s, emit)
}

// open makes a node ready to run, which builds the hash tables that its rows stream past.
func (r *runner) open(node plan.Node, down pushed) (*stream, error) {
	s, err := r.openNode(node, down.onlyFor(node))
	if err != nil {
		return nil, err
	}
	return r.watched(node, s), nil
}

func (r *runner) openNode(node plan.Node, down pushed) (*stream, error) {
	switch n := node.(type) {
	case *plan.Scan:
		return r.openScan(n, down)
	case *plan.Virtual:
		return r.openVirtual(n), nil
	case *plan.Values:
		return r.openValues(n), nil
	case *plan.Shared:
		return r.openShared(n), nil
	case *plan.Recursive:
		return r.openRecursive(n), nil
	case *plan.UnionAll:
		return r.openUnion(n)
	case *plan.Filter:
		return r.openFilter(n, down)
	case *plan.Project:
		return r.openProject(n, down)
	case *plan.Expand:
		return r.openExpand(n)
	case *plan.Generate:
		return r.openGenerate(n, down)
	case *plan.Join:
		return r.openJoin(n, down)
	case *plan.StreamJoin:
		return r.openStreamJoin(n, down)
	case *plan.Aggregate:
		return r.openAggregate(n, down), nil
	case *plan.Sort:
		return r.openSort(n, noLimit), nil
	case *plan.Limit:
		return r.openLimit(n)
	case *plan.Window:
		return r.openWindow(n), nil
	case *plan.Online:
		return r.openLastReport(n), nil
	case *plan.Estimate:
		return r.openEstimates(n), nil
	case *plan.Derive:
		return r.openDerive(n)
	case *plan.Decide:
		return r.openDecide(n)
	case *plan.Cutoff:
		return r.openCutoff(n)
	case *plan.Once:
		return r.openOnce(n), nil
	default:
		return nil, pgerr.Unsupported("the plan node %T", node)
	}
}
