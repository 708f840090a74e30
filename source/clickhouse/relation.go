package clickhouse

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"oagsrv/catalog"
	"oagsrv/estimator"
	"oagsrv/internal/expr"
	"oagsrv/internal/pgerr"
	"oagsrv/source"
)

// maxSentRows bounds a local table that goes to every shard with each step.
const maxSentRows = 100_000

// relation is a query that is being built, less its select list.
type relation struct {
	from    string
	where   []term
	columns map[expr.ColumnID]term
	place   place
	// gathers says that its query asks the shards.
	gathers bool
	// If it is sharded, layout says over which shards, and the key of home, if any, picks a row's shard.
	layout *catalog.Layout
	home   *draw
	// keys has the columns that equal a slicing key, and slices the slice that a row took from each sampled table.
	keys   map[expr.ColumnID]*draw
	slices []sliceOf
	// rows is an estimate for the step at hand, and most is a bound.
	rows, most float64
}

// place says where a relation's query can run.
type place uint8

const (
	anywhere place = iota // any node gets all the rows
	sharded               // each shard gets its own part
	atEntry               // only the node that we talk to surely has its tables
)

type sliceOf struct {
	draw *draw
	sql  string
}

// draw is the choice of slices for one read. Reads whose slicing keys are equated follow one leader, and read the
// same slices.
type draw struct {
	table   *catalog.Table
	leader  *draw
	sampled bool
	// certain, if set, is the condition of the rows that are read apart from their slices.
	certain string
	// tame says that none of the read's columns is known to need them.
	tame bool
	// within returns a condition for some ranges of slices.
	within func([]sliceRange) string
}

func (d *draw) root() *draw {
	for d != nil && d.leader != nil {
		d = d.leader
	}
	return d
}

// builder turns work into SQL.
type builder struct {
	server uint32
	env    *expr.Env
	// share is how much of a sampled table the step reads, and certain says that it reads the certain rows.
	share   float64
	certain bool

	draws   []*draw
	sent    []sentTable
	aliases int
	// temporaries are the statements that make the temporary tables which the query reads.
	temporaries []string
	// notice, if set, says why a table is not sampled as was asked.
	notice *pgerr.Error
}

// sentTable is a local table that the query knows by a name.
type sentTable struct {
	name    string
	read    *source.Read
	columns []term
}

func (b *builder) alias() string {
	b.aliases++
	return fmt.Sprint("_oag", b.aliases)
}

func (b *builder) scope(r *relation) scope { return scope{r.columns, b.env} }

func (b *builder) build(work source.Work) *relation {
	switch work := work.(type) {
	case *source.Read:
		if t, ok := work.Source.(table); ok && t.Foreign.Server == b.server {
			return b.read(work)
		}
		return b.send(work)
	case *source.Compute:
		return b.compute(b.build(work.Input), work.Filters, work.Output)
	case *source.Join:
		return b.join(work)
	default:
		return b.group(work.(*source.Group))
	}
}

// placeholder stands for the slices of a draw until its leader is known. No quoted text has a NUL in it.
func placeholder(draw int) string { return fmt.Sprintf("\x00%d\x00", draw) }

// slicePlaceholder likewise stands for the slice of a draw's row.
func slicePlaceholder(draw int) string { return fmt.Sprintf("\x00slice %d\x00", draw) }

func (b *builder) read(read *source.Read) *relation {
	t, d := read.Table, &draw{table: read.Table, sampled: read.Sampled}
	r := &relation{
		columns: map[expr.ColumnID]term{}, keys: map[expr.ColumnID]*draw{}, rows: read.Rows,
		where: []term{boolean(placeholder(len(b.draws)))},
	}
	b.draws = append(b.draws, d)
	var slice string
	if t.OnCluster() {
		slice = b.readOwn(r, d, read)
	} else {
		slice = b.readImported(r, d, read.Read)
	}
	if d.sampled {
		r.slices, r.rows = []sliceOf{{d, slice}}, r.rows*b.share
	}
	return b.compute(r, read.Filters, passing(read.Output))
}

// certainSlice stands for the slice of a certain row.
const certainSlice = catalog.Slices

// readOwn returns the SQL of a row's slice.
func (b *builder) readOwn(r *relation, d *draw, read *source.Read) string {
	t, layout := d.table, d.table.Foreign.Layout
	r.from, r.most = qualified(layout.Database, layout.Name), float64(t.Rows())
	r.place, r.layout, r.home = sharded, layout, d
	r.where = append(r.where, boolean(ofLoads(layout.Loads)))
	if d.sampled && read.Certain {
		d.certain, d.tame = certainRows(t, read.CertainKeys), len(read.CertainKeys) == 0
	}
	for _, c := range read.Read {
		if r.columns[c.Column.ID] = ownTerm(t, c.Index); c.Index == t.SliceColumn() {
			r.keys[c.Column.ID] = d
		}
		stats := t.Foreign.Layout.Stats(t.Columns[c.Index].ID)
		heavy := estimator.Column{Kurtosis: stats.Moments.Kurtosis()}.HeavyTailed()
		d.tame = d.tame && (!c.Column.Result.OID.IsNumber() || allFinite(stats) && !heavy)
	}
	d.within = func(ranges []sliceRange) string {
		return anyOf(ranges, func(r sliceRange) string { return between(sliceColumn, r.first, r.last) })
	}
	return slicePlaceholder(len(b.draws) - 1)
}

// certainRows returns a condition that is never NULL, or nothing if the table has no such rows.
func certainRows(t *catalog.Table, keys []source.CertainKeys) string {
	var conditions []string
	if t.Foreign.Layout.CertainRows > 0 {
		conditions = append(conditions, certainColumn+" = 1")
	}
	for _, key := range keys {
		// Keys that cannot be compared there are left to the sample.
		_ = source.Attempt(func() { conditions = append(conditions, "ifNull("+in(ownTerm(t, key.Column), key.Values).sql+", 0)") })
	}
	if len(conditions) == 0 {
		return ""
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}

func ofLoads(loads []catalog.LoadRange) string {
	return anyOf(loads, func(r catalog.LoadRange) string {
		return between(loadColumn, r.First, r.Last)
	})
}

func between[T int | int64 | uint64](sql string, first, last T) string {
	return fmt.Sprintf("%s BETWEEN %d AND %d", sql, first, last)
}

func anyOf[T any](choices []T, condition func(T) string) string {
	if len(choices) == 0 {
		return "false"
	}
	texts := make([]string, len(choices))
	for i, choice := range choices {
		texts[i] = condition(choice)
	}
	return "(" + strings.Join(texts, " OR ") + ")"
}

func (b *builder) send(read *source.Read) *relation {
	switch traits := read.Source.Traits(); {
	case traits.Stalls:
		refuse("table %s is on another server", read.Table.Name)
	case traits.Rows > maxSentRows:
		refuse("table %s has more than %d rows to send along", read.Table.Name, maxSentRows)
	case read.Sampled:
		refuse("table %s is sampled here", read.Table.Name)
	case len(read.Output) == 0 || slices.ContainsFunc(read.Filters, expr.HasSubquery):
		refuse("table %s has no column to send along, or needs a subquery", read.Table.Name)
	}
	sent := sentTable{name: b.alias(), read: read}
	r := &relation{from: sent.name, columns: map[expr.ColumnID]term{}, rows: read.Rows, most: maxSentRows}
	for i, c := range read.Output {
		at := slices.IndexFunc(read.Read, func(r source.Column) bool { return r.Column.ID == c.ID })
		if index := read.Read[at].Index; index < 0 || index >= len(read.Table.Columns) {
			refuse("the rows of table %s are needed here", read.Table.Name)
		}
		r.columns[c.ID] = sentTerm(sentColumn(i), c.Result, read.Source.Stats(read.Read[at].Index))
		sent.columns = append(sent.columns, r.columns[c.ID])
	}
	b.sent = append(b.sent, sent)
	return r
}

func sentColumn(i int) string { return fmt.Sprint("s", i) }

func passing(columns []*expr.Column) []source.Computed {
	output := make([]source.Computed, len(columns))
	for i, c := range columns {
		output[i] = source.Computed{Column: c, Expr: c}
	}
	return output
}

func (b *builder) compute(r *relation, filters []expr.Expr, output []source.Computed) *relation {
	r.where = append(r.where, b.scope(r).terms(filters)...)
	if output == nil {
		return r
	}
	columns, keys := map[expr.ColumnID]term{}, map[expr.ColumnID]*draw{}
	for _, o := range output {
		columns[o.Column.ID] = b.scope(r).term(o.Expr)
		if d := r.keyOf(o.Expr); d != nil {
			keys[o.Column.ID] = d
		}
	}
	r.columns, r.keys = columns, keys
	return r
}

// keyOf returns the draw whose slicing key e is, or nil.
func (r *relation) keyOf(e expr.Expr) *draw {
	switch e := e.(type) {
	case *expr.Column:
		return r.keys[e.ID].root()
	case *expr.Call:
		if e.Name == expr.Cast && e.Result.OID.IsInteger() && e.Args[0].Type().OID.IsInteger() {
			return r.keyOf(e.Args[0])
		}
	}
	return nil
}

// selecting returns the relation's query.
func (r *relation) selecting(list []string) string {
	if len(list) == 0 {
		list = []string{"1"}
	}
	query := "SELECT " + strings.Join(list, ", ") + " FROM " + r.from
	if len(r.where) == 0 {
		return query
	}
	// A condition that can fail sees only the rows for which all those before it are true.
	conditions := sqlOf(r.where)
	for i, condition := range r.where {
		if condition.fallible && i > 0 {
			conditions[i] = "if(" + strings.Join(conditions[:i], " AND ") + ", " + condition.sql + ", 0)"
		}
	}
	return query + " WHERE " + strings.Join(conditions, " AND ")
}

// nest makes the relation a subquery, followed by a clause, whose columns have new names.
func (b *builder) nest(r *relation, clause string) {
	var list []string
	name := func(sql *string) {
		alias := b.alias()
		list, *sql = append(list, *sql+" AS "+alias), alias
	}
	for _, id := range slices.Sorted(maps.Keys(r.columns)) {
		t := r.columns[id]
		if name(&t.sql); t.digits != "" {
			name(&t.digits)
		}
		r.columns[id] = t
	}
	for i := range r.slices {
		name(&r.slices[i].sql)
	}
	r.from, r.where = "("+r.selecting(list)+clause+")", nil
}

// gather gives every node all the rows of a sharded relation.
func (b *builder) gather(r *relation) {
	if r.place != sharded {
		return
	}
	if r.place, r.home = anywhere, nil; r.layout.Cluster == "" {
		return
	}
	// ClickHouse takes two views for one if they differ only in their aliases.
	r.where = append(r.where, boolean(fmt.Sprintf("%d = %[1]d", b.aliases)))
	b.aliases++
	b.nest(r, "")
	r.from, r.gathers = fmt.Sprintf("cluster(%s, view%s)", quoteText(r.layout.Cluster), r.from), true
	// A shard that has been taken out of the cluster is no error to ClickHouse.
	fewer := fmt.Sprintf("shardCount() NOT IN (0, %d)", len(nodesOf(r.layout)))
	r.where = []term{boolean("NOT " + failIf(fewer, pgerr.ObjectNotInPrerequisiteState, shardsChanged))}
}

// broadcast computes a nested relation once, in a temporary table, which ClickHouse sends on to the shards. Otherwise
// each shard would ask every other, at each level of a join.
func (b *builder) broadcast(r *relation) {
	name := b.alias()
	b.temporaries = append(b.temporaries, "CREATE TEMPORARY TABLE "+name+" ENGINE = Memory AS SELECT * FROM "+r.from)
	r.from, r.gathers = name, false
}

const shardsChanged = "the cluster no longer has the shards that a table was created on"
