package window

import (
	"cmp"
	"slices"

	"oagsrv/exec/sorting"
	"oagsrv/exec/work"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/spill/memory"
)

// pass computes the calls over some whole partitions.
type pass struct {
	ctx    work.Context
	window *Window
	// states has the memory of aggregates, which cannot spill.
	states *memory.Budget
	// exprs gives the stored columns: the input's, then what the calls need. The marks follow them.
	exprs  []expr.Expr
	calls  []function
	frames []*frame
	// marks has the last column of rows again, for looking ahead without reading the others.
	rows, marks stored
	// widest is the bytes of the longest value in the columns that calls read.
	read   []int
	widest int
}

// function sets dst, which is empty, to a call's value for the rows from up to to of the current batch.
// It is given all rows in turn.
type function func(dst *vector.Vector, at *positions, from, to int) error

func (w *Window) newPass(ctx work.Context) (*pass, error) {
	p := &pass{ctx: ctx, window: w, states: ctx.Whole().Child(ctx.Whole().Limit())}
	for _, c := range w.input {
		p.exprs = append(p.exprs, c)
	}
	for _, call := range w.node.Calls {
		f, err := p.newFunction(call)
		if err != nil {
			return nil, err
		}
		p.calls = append(p.calls, f)
	}
	return p, nil
}

func (p *pass) close() {
	p.rows.close()
	p.marks.close()
	p.states.Close()
}

// store returns the places at which the values of exprs will be stored.
func (p *pass) store(exprs ...expr.Expr) (places []int) {
	for _, e := range exprs {
		at := slices.IndexFunc(p.exprs, func(stored expr.Expr) bool { return expr.Equal(stored, e) })
		if at < 0 || expr.IsVolatile(e) {
			at, p.exprs = len(p.exprs), append(p.exprs, e)
		}
		places = append(places, at)
	}
	p.read = append(p.read, places...)
	return places
}

// load stores the sorted rows.
func (p *pass) load(sorter *sorting.Sorter) error {
	program, err := expr.Compile(p.exprs, p.window.input, p.ctx.Env)
	if err != nil {
		return err
	}
	marker := &marker{keys: p.window.keys, partitionKeys: len(p.window.node.Partition)}
	err = sorter.Emit(func(batch *vector.Batch) error {
		return work.EvalInPieces(program, batch, func(piece *vector.Batch, columns []*vector.Vector) error {
			for _, c := range p.read {
				p.widest = max(p.widest, work.LongestValue(columns[c]))
			}
			columns = append(slices.Clip(columns), marker.of(piece))
			return cmp.Or(
				p.marks.add(p.ctx, &vector.Batch{Rows: piece.Rows, Columns: columns[len(p.exprs):]}),
				p.rows.add(p.ctx, &vector.Batch{Rows: piece.Rows, Columns: columns}))
		})
	})
	if err != nil {
		return err
	}
	return cmp.Or(p.rows.finish(), p.marks.finish())
}

func (p *pass) emit(emit func(*vector.Batch) error) error {
	inputs := len(p.window.input)
	results := vector.NewBatch(work.Types(p.window.node.Columns()[len(p.window.node.Input.Columns()):]))
	at := newPositions(&p.rows, &p.marks)
	for number := range p.rows.batches() {
		if err := at.advance(number); err != nil {
			return err
		}
		step, err := p.advanceFrames(at)
		if err != nil {
			return err
		}
		for from := 0; from < at.batch.Rows; from += step {
			out := at.batch.View(from, min(from+step, at.batch.Rows))
			results.Reset()
			for i, call := range p.calls {
				if err := call(results.Columns[i], at, from, from+out.Rows); err != nil {
					return err
				}
			}
			out.Columns = append(out.Columns[:inputs], results.Columns...)
			if err := emit(out); err != nil {
				return err
			}
		}
	}
	return nil
}

// advanceFrames finds the frames of the current batch, and returns how many of its rows' results surely fit in one.
func (p *pass) advanceFrames(at *positions) (rows int, err error) {
	values := int64(1)
	for _, f := range p.frames {
		if err := f.advance(at); err != nil {
			return 0, err
		}
		if f.joinsValues {
			values = max(values, f.longest())
		}
	}
	return int(max(1, work.BatchBytes/values/int64(max(1, p.widest)))), nil
}
