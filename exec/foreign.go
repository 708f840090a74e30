package exec

import (
	"oagsrv/exec/work"
	"oagsrv/internal/foreign"
	"oagsrv/planner/plan"
)

func (r *runner) openForeignScan(node *plan.Scan, down pushed) (*stream, error) {
	scan, err := r.config.Foreign.Open(r, foreign.Request{
		Node: node, Env: r.Env, Sample: node.Sampled || down.bySlice, Seed: r.querySeed(), Workers: r.Workers, Memory: r.Memory,
	})
	if err != nil {
		return nil, err
	}
	r.onClose(scan.Close)
	if scan.Notice != nil && node.Sampled {
		r.notice(scan.Notice)
	}
	s := &stream{columns: node.Output, rows: float64(node.Table.Rows())}
	if scan.Sampled {
		s.input, s.sampled = scan, node.Sampled
	} else {
		s.produce = func(emit work.Emit) error { return scan.Read(0, 0, inOrder(emit)) }
	}
	return s, nil
}
