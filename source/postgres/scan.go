package postgres

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/parallel"
	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/spill"
)

// Scan is a sample.Stalling input of a request's output. Unless it is Sampled, it has one unit.
type Scan struct {
	Sampled bool
	// Notice, if set, says why the table is not sampled as was asked.
	Notice *pgerr.Error

	ctx       context.Context
	table     *catalog.Table
	selection source.Selection
	env       *expr.Env
	// from, selected and conditions are the parts of the remote query.
	from                 string
	selected, conditions []string
	// columns are those that are fetched, and fetched and formats match them.
	columns []*expr.Column
	fetched []catalog.Column
	formats []int16
	// residual has the filters that are applied here.
	residual []expr.Expr
	queue    *queue
	decoders []*decoder
	memory   *spill.Budget
	pool     *pool
	// finished is closed when the fetching has ended.
	finished chan struct{}
}

const textFormat, binaryFormat = 0, 1

// These bound a scan's memory. A quarter of it goes to batches that are being filled, decoded or kept for reuse.
const minQueueBytes, maxQueueBytes = 64 << 10, 8 << 20

// open starts fetching. The caller must Close the scan.
func (s *Session) open(ctx context.Context, table *catalog.Table, request source.Request) (*Scan, error) {
	p, err := s.pool(table.Foreign.Server)
	if err != nil {
		return nil, err
	}
	remote, err := p.relation(table)
	if err != nil {
		return nil, err
	}
	scan := &Scan{ctx: ctx, table: table, selection: request.Selection, env: request.Env, from: remote.name, decoders: make([]*decoder, request.Workers), pool: p, finished: make(chan struct{})}
	scan.split(remote)

	bytes := min(max(request.Memory.Available()/16, minQueueBytes), maxQueueBytes)
	scan.memory = request.Memory.Child(bytes)
	if err := scan.memory.Require(bytes, "reading a foreign table"); err != nil {
		return nil, err
	}
	units, fetch := 1, scan.fetchWhole
	if scan.Sampled = request.Random && remote.obstacle == ""; scan.Sampled {
		pages := newDesign(remote.pages, rand.New(rand.NewPCG(vector.HashInt(uint64(request.Seed)), vector.HashInt(uint64(table.OID)))))
		units, fetch = len(pages.order), func(c *conn) error { return scan.fetchUnits(c, pages) }
	} else if request.Random {
		scan.Notice = pgerr.New(pgerr.SuccessfulCompletion, "foreign table \"%s\" cannot be sampled and is read whole: %s", table.Name, remote.obstacle)
	}
	scan.queue = newQueue(units, bytes*3/4)
	go func() {
		defer close(scan.finished)
		err := parallel.Guard(func() error { return p.use(fetch) })
		scan.queue.update(func() { scan.queue.err = err })
	}()
	return scan, nil
}

// split decides which filters the remote applies, and which columns it must send.
func (s *Scan) split(remote *relation) {
	node := s.selection
	d := deparser{columns: map[expr.ColumnID]string{}, outer: s.env.Outer, sendsText: remote.isUTF8}
	for _, read := range node.Read {
		if c := s.table.Columns[read.Index]; arrivesUnchanged(remote.types[columnName(c)], c.Type) {
			d.columns[read.Column.ID] = quoteName(columnName(c))
		}
	}
	for _, filter := range node.Filters {
		if condition, ok := d.condition(filter); ok {
			s.conditions = append(s.conditions, condition)
		} else {
			s.residual = append(s.residual, filter)
		}
	}
	needed := slices.Concat(node.Output, expr.ColumnsUsed(s.residual...))
	for _, read := range node.Read {
		if !slices.ContainsFunc(needed, func(c *expr.Column) bool { return c.ID == read.Column.ID }) {
			continue
		}
		// Text is the form in which one type can be read as another.
		c, format := s.table.Columns[read.Index], int16(textFormat)
		if remote.types[columnName(c)].OID == c.Type.OID && portable(c.Type.OID) {
			format = binaryFormat
		}
		s.columns, s.fetched = append(s.columns, read.Column), append(s.fetched, c)
		s.selected, s.formats = append(s.selected, quoteName(columnName(c))), append(s.formats, format)
	}
}

// arrivesUnchanged is false where our own type or modifier may round or pad the remote's values.
func arrivesUnchanged(theirs, ours vector.Type) bool {
	return theirs == ours || ours.Mod == 0 && (theirs.OID == ours.OID || theirs.OID == vector.Varchar && ours.OID == vector.Text)
}

func columnName(c catalog.Column) string { return cmp.Or(c.RemoteName, c.Name) }

func (s *Scan) query(conditions ...string) string {
	query := "SELECT " + strings.Join(s.selected, ", ") + " FROM " + s.from
	if conditions = append(conditions, s.conditions...); len(conditions) > 0 {
		query += " WHERE " + strings.Join(conditions, " AND ")
	}
	return query
}

// Units implements sample.Input.
func (s *Scan) Units() int { return len(s.queue.units) }

// Arrived implements sample.Stalling.
func (s *Scan) Arrived() (units int, changed <-chan struct{}) { return s.queue.arrived() }

// Close frees the scan's memory. The remote finishes the request that it is on, unless the Session ends too.
func (s *Scan) Close() {
	s.queue.update(func() {
		s.queue.abandoned, s.queue.spare = true, nil
		clear(s.queue.units)
	})
	s.memory.Close()
	s.pool.expect(s.finished)
}
