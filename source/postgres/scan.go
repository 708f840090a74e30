package postgres

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"oagsrv/catalog"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/source"
	"oagsrv/source/foreign"
)

// Scan is a sample.Stalling input of a request's output. Unless it is sampled, it has one unit. When it is closed,
// the remote finishes the request that it is on, unless the statement ends too.
type Scan struct {
	// Queue has the rows as the remote sent them.
	*foreign.Queue

	// ctx is the statement's. A fetcher that stopped with its scan would fail the transaction that it shares.
	ctx     context.Context
	table   *catalog.Table
	request source.Request
	link    *link
	remote  *relation
	// ranges is the query for a unit, if the scan is sampled. Otherwise obstacle may say why not.
	ranges, obstacle string
	// selected and conditions are parts of the remote query, and filtered has the columns that either uses.
	selected, conditions, filtered []string
	// columns are those that are fetched, and fetched and formats match them.
	columns []*expr.Column
	fetched []catalog.Column
	formats []int16
	// residual has the filters that are applied here.
	residual []expr.Expr
	decoders []*decoder
}

const textFormat, binaryFormat = 0, 1

// open starts fetching.
func (s *session) open(ctx context.Context, table *catalog.Table, request source.Request) (*source.Scan, error) {
	scan, err := s.prepare(table, request)
	if err == nil {
		err = scan.start()
	}
	if err != nil {
		return nil, err
	}
	opened := &source.Scan{Input: reader{scan, ctx}, Random: scan.ranges != "", Close: scan.Close}
	if request.Random && !opened.Random {
		opened.Notice = foreign.ReadWhole(table, scan.obstacle)
	}
	return opened, nil
}

// prepare decides what to ask of the remote.
func (s *session) prepare(table *catalog.Table, request source.Request) (*Scan, error) {
	l, err := s.link(table.Foreign.Server)
	if err != nil {
		return nil, err
	}
	scan := &Scan{ctx: s.Context, table: table, request: request, link: l, decoders: make([]*decoder, request.Workers)}
	return scan, l.use(func(c *conn) (err error) {
		if scan.remote, err = l.relation(table); err != nil {
			return err
		}
		if slices.ContainsFunc(expr.ColumnsUsed(request.Filters...), func(c *expr.Column) bool { return isText(c) }) {
			if err := scan.remote.learnCollations(c); err != nil {
				return err
			}
		}
		scan.split()
		if scan.obstacle = scan.remote.obstacle; request.Random && scan.obstacle == "" {
			scan.ranges, scan.obstacle, err = scan.planRanges(c)
		}
		return err
	})
}

func (s *Scan) start() (err error) {
	units, fetch := 1, s.fetchWhole
	if s.ranges != "" {
		random := rand.NewPCG(vector.HashInt(uint64(s.request.Seed)), vector.HashInt(uint64(s.table.OID)))
		pages := newDesign(s.remote.pages, rand.New(random))
		units, fetch = len(pages.order), func() error { return s.fetchUnits(pages) }
	}
	undecoded := slices.Repeat([]vector.Type{vector.Bytea.Type()}, len(s.columns))
	if s.Queue, err = foreign.NewQueue(units, undecoded, s.request.Memory); err == nil {
		s.Fill(fetch)
	}
	return err
}

// split decides which filters the remote applies, and which columns it must send.
func (s *Scan) split() {
	d := deparser{columns: map[expr.ColumnID]remoteColumn{}, outer: s.request.Env.Outer, sendsText: s.remote.isUTF8}
	for _, read := range s.request.Read {
		c := s.table.Columns[read.Index]
		if name := columnName(c); arrivesUnchanged(s.remote.types[name], c.Type) {
			d.columns[read.Column.ID] = remoteColumn{quoteName(name), s.remote.collations[name]}
		}
	}
	for _, filter := range s.request.Filters {
		if condition, ok := d.condition(filter); ok {
			s.conditions = append(s.conditions, condition)
		} else {
			s.residual = append(s.residual, filter)
		}
	}
	needed := slices.Concat(s.request.Output, expr.ColumnsUsed(s.residual...))
	for _, read := range s.request.Read {
		c := s.table.Columns[read.Index]
		name := quoteName(columnName(c))
		if !slices.Contains(s.filtered, name) {
			s.filtered = append(s.filtered, name)
		}
		if !slices.ContainsFunc(needed, func(c *expr.Column) bool { return c.ID == read.Column.ID }) {
			continue
		}
		// Text is the form in which one type can be read as another.
		format := int16(textFormat)
		if s.remote.types[columnName(c)].OID == c.Type.OID && portable(c.Type.OID) {
			format = binaryFormat
		}
		s.columns, s.fetched = append(s.columns, read.Column), append(s.fetched, c)
		s.selected, s.formats = append(s.selected, name), append(s.formats, format)
	}
}

// arrivesUnchanged is false where our own type or modifier may round or pad the remote's values.
func arrivesUnchanged(theirs, ours vector.Type) bool {
	sameValues := theirs.OID == ours.OID || theirs.OID == vector.Varchar && ours.OID == vector.Text
	return theirs == ours || ours.Mod == 0 && sameValues
}

func columnName(c catalog.Column) string { return cmp.Or(c.RemoteName, c.Name) }
