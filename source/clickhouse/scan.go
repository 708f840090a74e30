package clickhouse

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/ClickHouse/ch-go"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// maxInputs is the most sampled inputs of a query. With two, it is a ripple join.
const maxInputs = 2

// scan runs some work's query.
type scan struct {
	*taken
	ctx     context.Context
	request source.Request
	entry   node
	// orders has one for each input. It is empty unless the rows are wanted in a random order.
	orders []order
	sent   []ch.ExternalTable
	// version is that of the imported tables before the first step.
	version func() (string, error)
}

// Open implements source.Source.
func (k *taken) Open(ctx context.Context, request source.Request) (*source.Scan, error) {
	ctx, cancel := context.WithCancel(ctx)
	request.Memory = request.Memory.Child(request.Memory.Limit())
	s := &scan{taken: k, ctx: ctx, request: request, entry: entryOf(request.Statement, k.server)}
	s.version = sync.OnceValues(s.currentVersion)
	opened := &source.Scan{Notice: k.whole.notice, Close: func() {
		cancel()
		request.Memory.Close()
	}}
	if err := s.open(opened); err != nil {
		opened.Close()
		return nil, err
	}
	return opened, nil
}

func (s *scan) open(opened *source.Scan) (err error) {
	if s.sent, err = s.readSent(); err != nil {
		return err
	}
	if s.request.Random {
		s.chooseOrders(opened)
	}
	if s.request.Steps && s.whole.grouped && opened.Random {
		opened.Inputs, opened.Feed = len(s.orders), s.newFeed
		return nil
	}
	if len(s.orders) > 1 {
		return pgerr.New(pgerr.InternalError, "a ripple join on a cluster must take its own steps")
	}
	fetch := s.fetchWhole
	if opened.Random {
		fetch = s.fetchUnits
	}
	if opened.Input, err = s.newInput(opened, catalog.Slices, fetch); err == nil && opened.Random && s.whole.inputs[0].draw.certain != "" {
		opened.Certain, err = s.newInput(opened, 1, s.fetchCertain)
	}
	return err
}

func (s *scan) chooseOrders(opened *source.Scan) {
	for i, input := range s.whole.inputs {
		s.orders = append(s.orders, newOrder(s.request.Seed, input.draw.table.OID, i))
	}
	if opened.Random = len(s.orders) > 0; len(s.orders) != 1 {
		return
	}
	o, leader := &s.orders[0], s.whole.inputs[0].draw
	if shared := s.request.Order; shared != nil && *shared == nil {
		for position := range catalog.Slices {
			*shared = append(*shared, o.slice(position))
		}
	} else if shared != nil {
		for lane := range o {
			o[lane] = (*shared)[lane] % laneLength
		}
	}
	if layout := leader.table.Foreign.Layout; layout != nil {
		for position := range layout.SliceRows {
			opened.UnitRows = append(opened.UnitRows, layout.SliceRows[o.slice(position)])
		}
	}
}

// span is some positions of an input, and its certain rows if that is set.
type span struct {
	from, to int
	certain  bool
}

// stepQuery returns the SQL for a span of each input. Its first columns are the positions, modulo a number.
func (s *scan) stepQuery(spans []span, modulo int) string {
	q := s.build(float64(spans[0].to-spans[0].from)/catalog.Slices, spans[0].certain)
	var positions []string
	for i, input := range q.inputs {
		position := fmt.Sprintf("toInt64(%s %% %d)", s.orders[i].position(input.sql), modulo)
		if spans[i].certain && input.draw.certain != "" {
			position = fmt.Sprintf("if(%s = %d, %d, %s)", input.sql, certainSlice, sample.Certain, position)
		}
		positions = append(positions, "toNullable("+position+")")
	}
	return q.text(positions, func(d *draw) string {
		i := slices.IndexFunc(q.inputs, func(input sliceOf) bool { return input.draw == d.root() })
		switch within := d.within(s.orders[i].ranges(spans[i].from, spans[i].to)); {
		case d.root().certain == "":
			return within
		case d != d.root() && spans[i].certain:
			// The matches of a certain row may be in any slice of the reads that follow its own.
			return "true"
		case d != d.root():
			return within
		case spans[i].certain:
			return "(" + within + " OR " + d.certain + ")"
		default:
			return within + " AND NOT " + d.certain
		}
	})
}

// nextStep returns the position at which the step after so many ends. A query costs the cluster tens of milliseconds
// whatever it reads, so steps are few. They head for the aim, if there is one, and otherwise at least double.
func (s *scan) nextStep(read, aim int) int {
	const (
		// A first step has enough units for intervals, and is worth its fixed cost unless the table is small.
		fewestUnits, firstShare = 32, 16
		// Reading so many rows takes no longer than a step's fixed cost.
		cheapRows = 1 << 20
		// A variance may be too far off to aim further than this many times the share read.
		longestAim = 16
		// Reports and limits wait for the end of a step.
		mostRowsPerShard = 8 << 20
	)
	unitRows, shards := 1.0, 1
	for _, d := range s.whole.draws {
		if !d.root().sampled {
			continue
		}
		t := d.table
		if unitRows = max(unitRows, float64(t.Rows())/catalog.Slices); t.OnCluster() {
			shards = len(nodesOf(t.Foreign.Layout))
		}
	}
	cheap := int(cheapRows / unitRows)
	step := max(read, min(3*read, cheap))
	if read == 0 {
		step = min(cheap, catalog.Slices/firstShare)
	} else if aim > 0 {
		step = max(min(aim, longestAim*read)-read+lanes-1, min(read, cheap))
	}
	step = max(min(step, int(float64(shards)*mostRowsPerShard/unitRows)), fewestUnits)
	return min(read+step/lanes*lanes, catalog.Slices)
}

// input is a sample.Stalling whose fetching starts when it is first asked for.
type input struct {
	*foreign.Queue
	ctx   context.Context
	start func()
	// filters and passed have one for each worker, if any filter runs here.
	filters []*expr.Filter
	passed  []*vector.Batch
	// places has where each column that is wanted is among those that are fetched.
	places []int
}

func (s *scan) newInput(opened *source.Scan, units int, fetch func(*input) error) (sample.Input, error) {
	in := &input{ctx: s.ctx}
	var fetched, wanted []vector.Type
	for _, c := range s.output {
		fetched = append(fetched, c.Result)
	}
	for _, c := range s.request.Output {
		in.places, wanted = append(in.places, expr.PlaceOf(s.output, c)), append(wanted, c.Result)
	}
	for i := 0; i < s.request.Workers && len(s.request.Filters) > 0; i++ {
		filter, err := expr.CompileFilter(s.request.Filters, s.output, s.request.Env)
		if err != nil {
			return nil, err
		}
		in.filters, in.passed = append(in.filters, filter), append(in.passed, vector.NewBatch(wanted))
	}
	var err error
	if in.Queue, err = foreign.NewQueue(units, fetched, s.request.Memory); err != nil {
		return nil, err
	}
	closeRest := opened.Close
	opened.Close = func() {
		in.Close()
		closeRest()
	}
	in.start = sync.OnceFunc(func() { in.Fill(func() error { return fetch(in) }) })
	return in, nil
}

// Arrived implements sample.Stalling.
func (in *input) Arrived() (int, <-chan struct{}) {
	in.start()
	return in.Queue.Arrived()
}

// Read implements sample.Input. Units must be begun in order.
func (in *input) Read(worker, position int, emit func(*vector.Batch) error) error {
	in.start()
	return in.Drain(in.ctx, position, func(b *vector.Batch) error {
		wanted := &vector.Batch{Rows: b.Rows}
		for _, place := range in.places {
			wanted.Columns = append(wanted.Columns, b.Columns[place])
		}
		if in.filters == nil {
			return emit(wanted)
		}
		rows, err := in.filters[worker].Select(b)
		if err != nil || len(rows) == 0 {
			return err
		}
		in.passed[worker].Gather(wanted, rows)
		return emit(in.passed[worker])
	})
}

// push queues some rows of a block.
func (in *input) push(block *block, from, to int) error {
	for from < to {
		if _, err := in.AwaitRoom(in.ctx, nil); err != nil {
			return err
		}
		b := in.EmptyBatch()
		rows, err := block.decode(b, from, to, in.BatchBytes())
		if err == nil {
			_, err = in.Push(b)
		}
		if from += rows; err != nil {
			return err
		}
	}
	return nil
}

// fetchWhole runs one query. It cuts the rows into units only so that workers can share them.
func (s *scan) fetchWhole(in *input) error {
	unit, total := 0, s.Traits().Rows
	unitRows := int(max(total/catalog.Slices+1, vector.BatchRows))
	err := s.run(s.whole.text(nil, func(*draw) string { return "true" }), 0, func(b *block) error {
		for from := 0; from < b.rows; from += unitRows {
			if err := in.push(b, from, min(from+unitRows, b.rows)); err != nil {
				return err
			}
			unit = min(unit+1, catalog.Slices-1)
			in.Complete(unit)
		}
		return nil
	})
	if err == nil {
		in.Complete(catalog.Slices)
	}
	return err
}

func (s *scan) fetchCertain(in *input) error {
	err := s.run(s.stepQuery([]span{{certain: true}}, 1), 1, func(b *block) error { return in.push(b, 0, b.rows) })
	if err == nil {
		in.Complete(1)
	}
	return err
}

func (s *scan) fetchUnits(in *input) error {
	for read := 0; read < catalog.Slices; {
		end := s.nextStep(read, 0)
		if _, err := s.version(); err != nil {
			return err
		}
		err := s.run(s.stepQuery([]span{{from: read, to: end}}, catalog.Slices)+" ORDER BY 1", 1, func(b *block) error {
			positions := b.positions(0)
			for from, to := 0, 0; from < b.rows; from = to {
				for to < b.rows && positions[to] == positions[from] {
					to++
				}
				// The last unit waits for the check that nothing has changed.
				in.Complete(int(positions[from]))
				if err := in.push(b, from, to); err != nil {
					return err
				}
			}
			return nil
		})
		if read = end; err == nil && read == catalog.Slices {
			err = s.checkUnchanged()
		}
		if err != nil {
			return err
		}
		in.Complete(read)
	}
	return nil
}
