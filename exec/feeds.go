package exec

import (
	"slices"

	"oagsrv/exec/online"
	"oagsrv/exec/online/sampler"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/keysample"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// Open implements online.Executor. The input has a runner of its own, so that it can be closed before the query ends.
func (run *onlineRun) Open(node *plan.Estimate, root plan.Node) (*online.Input, error) {
	r := run.runner.child(nil)
	in := &online.Input{Columns: root.Columns(), Close: r.close}
	// The aggregator gets most of the memory, unless its input still has to find room.
	const most, beside = 0.75, 0.25
	share := most
	if in.Orders = []int{0}; node.Keys != nil {
		in.Start, share = func(emit sample.Emit) (sample.Feed, error) { return r.keysFeed(node, root, emit) }, beside
	} else {
		r.estimating, r.outlook, in.Outlook.Weight = true, &in.Outlook, 1
		s, err := r.open(root, pushed{steps: true})
		if r.estimating = false; err != nil {
			r.close()
			return nil, err
		}
		in.UnitRows = r.unitRows
		switch {
		case s.feed != nil:
			in.Start = func(emit sample.Emit) (sample.Feed, error) { return s.feed(r.throughStages(s, emit)), nil }
			for input := 1; input < s.feedInputs; input++ {
				in.Orders = append(in.Orders, input)
			}
		case s.join != nil && len(node.Positions) > 0 && !s.holdsBack():
			in.Orders, share = s.join.orders, beside
			in.Start = func(emit sample.Emit) (sample.Feed, error) { return r.joinFeed(node, s, emit) }
		default:
			in.Start = func(emit sample.Emit) (sample.Feed, error) {
				return sampler.NewSlices(in.Context, r.branchesOf(s), emit), nil
			}
		}
	}
	in.Context, _ = r.operator(node, share/float64(run.estimates))
	start := in.Start
	in.Start = func(emit sample.Emit) (sample.Feed, error) { return start(r.timedSample(node, emit)) }
	return in, nil
}

// branchesOf returns a stream's rows as inputs with units, one for each branch of a union, and as those that have none.
func (r *runner) branchesOf(s *stream) []sampler.Branch {
	whole := func(s *stream) sampler.Branch {
		return sampler.Branch{Whole: func(emit work.Emit) error { return r.run(s, emit) }}
	}
	// The stages serve several branches, so none may finish them. Since they hold nothing back, that only frees them late.
	shared := slices.Clone(s.stages)
	for i := range shared {
		shared[i].finish = nil
	}
	input, byUnit := s.byUnit()
	switch {
	case byUnit && s.sampled && s.certain != nil:
		return []sampler.Branch{whole(&stream{input: s.certain, stages: shared}), {Input: input, Rows: s.rows}}
	case byUnit && s.sampled:
		return []sampler.Branch{{Input: input, Rows: s.rows}}
	case len(s.branches) == 0 || s.holdsBack():
		if s.holdsBack() && s.isSampled() {
			r.notice(pgerr.New(pgerr.SuccessfulCompletion, "running exactly: a joined table did not fit in memory").
				WithHint("Raise online.memory, or index its key."))
		}
		return []sampler.Branch{whole(s)}
	}
	var branches []sampler.Branch
	for _, branch := range s.branches {
		branch.stages = slices.Concat(branch.stages, shared)
		branches = append(branches, r.branchesOf(branch)...)
	}
	return branches
}

func (s *stream) isSampled() bool {
	return s.sampled || s.join != nil && len(s.join.node.Positions) > 0 ||
		slices.ContainsFunc(s.branches, (*stream).isSampled)
}

// throughStages passes a feed's batches, each of which comes from one place, through a stream's stages.
func (r *runner) throughStages(s *stream, add sample.Emit) sample.Emit {
	return func(worker int, batch *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
		emit := func(worker int, b *vector.Batch) error { return add(worker, b, origin, positions) }
		return through(s.stages, emit)(worker, batch)
	}
}

// joinFeed starts a sampled join. Positions that differ from row to row reach the Estimate as columns.
func (r *runner) joinFeed(node *plan.Estimate, s *stream, add sample.Emit) (sample.Feed, error) {
	type place struct {
		origin    sample.Origin
		positions []sample.Positions
	}
	places, columns := make([]place, r.Workers), s.columns
	push := through(s.stages, func(worker int, batch *vector.Batch) error {
		at := &places[worker]
		for side, c := range node.Positions {
			if at.positions[side].PerRow != nil {
				at.positions[side].PerRow = batch.Columns[expr.PlaceOf(columns, c)].Ints
			}
		}
		return add(worker, batch, at.origin, at.positions)
	})
	join, closeJoin, err := r.startJoin(s.join, true,
		func(worker int, b *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
			if r.config.Pace != nil {
				r.config.Pace()
			}
			places[worker] = place{origin, append(places[worker].positions[:0], positions...)}
			return push(worker, b)
		})
	if err != nil {
		return nil, err
	}
	if r.onClose(closeJoin); s.join.certainFirst {
		return sampler.WithoutFirstUnit(join), nil
	}
	return join, nil
}

// keysFeed finds the certain keys, and then runs the input once for each pass.
func (r *runner) keysFeed(node *plan.Estimate, root plan.Node, add sample.Emit) (sample.Feed, error) {
	pass, err := keysample.NewPass(vector.HashInt(uint64(r.querySeed())), func(certain func(*vector.Vector)) error {
		for _, key := range node.Keys.Heavy {
			var v vector.Vector
			v.Fill(key, 1)
			certain(&v)
		}
		for _, scan := range node.Keys.Unusual {
			if err := r.eachCertain(scan, certain); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	position := expr.PlaceOf(root.Columns(), node.Positions[0])
	return sampler.NewKeys(pass, node.Keys, r.options.MaxError, func(pass vector.Value) error {
		inner := r.child(map[expr.ColumnID]vector.Value{node.Keys.Pass.ID: pass})
		defer inner.close()
		return inner.runNode(root, func(worker int, b *vector.Batch) error {
			return add(worker, b, sample.Origin{}, []sample.Positions{{PerRow: b.Columns[position].Ints}})
		})
	}), nil
}

// eachCertain visits the one output of a scan, for its certain rows.
func (r *runner) eachCertain(node *plan.Scan, visit func(*vector.Vector)) error {
	certain := *node
	certain.Sampled, certain.Certain = true, true
	s, err := r.openScan(&certain, pushed{})
	for unit := 0; err == nil && s.certain != nil && unit < s.certain.Units(); unit++ {
		err = s.certain.Read(0, unit, func(b *vector.Batch) error {
			visit(b.Columns[0])
			return nil
		})
	}
	return err
}

// maxOutliers is the most rows of a joined table that count as its outliers. Any sample meets plenty of more.
const maxOutliers = 4096

// certainKeys reads the keys of the outliers that the plan names.
func (r *runner) certainKeys(node *plan.Scan) (all []source.CertainKeys, err error) {
	for _, keys := range node.CertainKeys {
		values := slices.Clone(keys.Values)
		for _, outliers := range keys.Outliers {
			var found []vector.Value
			inner := r.child(nil)
			inner.Workers = 1
			err := inner.runNode(outliers, func(_ int, b *vector.Batch) error {
				for row := 0; row < b.Rows && len(found) <= maxOutliers; row++ {
					if !b.Columns[0].IsNull(row) {
						found = append(found, b.Columns[0].Value(row))
					}
				}
				return nil
			})
			if inner.close(); err != nil {
				return nil, err
			}
			if len(found) <= maxOutliers {
				values = append(values, found...)
			}
		}
		if len(values) > 0 {
			all = append(all, source.CertainKeys{Column: keys.Column, Values: values})
		}
	}
	return all, nil
}
