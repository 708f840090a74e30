package exec

import (
	"math/bits"
	"slices"

	"oagsrv/exec/grouping"
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
	"oagsrv/planner/plan"
	"oagsrv/source"
)

// echoingLookup copies an integer key from what was asked for, since reading it from each row found is a cache miss.
type echoingLookup struct {
	source.Lookup
	key *expr.Column
	// place is the key's among the outputs. echoes has a vector and a batch for each worker.
	place  int
	echoes []struct {
		key   vector.Vector
		batch vector.Batch
	}
}

func (r *runner) openLookup(scan *plan.Scan, request source.LookupRequest) (_ source.Lookup, err error) {
	indexed := scan.Source.(source.Indexed)
	at := slices.IndexFunc(scan.Read, func(c source.Column) bool { return c.Index == request.Index[0] })
	if at < 0 || !scan.Read[at].Column.Result.OID.IsInteger() || expr.PlaceOf(scan.Output, scan.Read[at].Column) < 0 {
		return indexed.OpenLookup(r.Context.Context, request)
	}
	l := &echoingLookup{key: scan.Read[at].Column}
	l.place, l.echoes = expr.PlaceOf(scan.Output, l.key), vector.Resize(l.echoes, r.Workers)
	request.Output = slices.Delete(slices.Clone(scan.Output), l.place, l.place+1)
	l.Lookup, err = indexed.OpenLookup(r.Context.Context, request)
	return l, err
}

func (l *echoingLookup) Find(worker int, keys []*vector.Vector, n int, emit func([]int32, *vector.Batch) error) error {
	echo := &l.echoes[worker]
	return l.Lookup.Find(worker, keys, n, func(probes []int32, rows *vector.Batch) error {
		echo.key.Gather(keys[0], probes)
		echo.key.Type, echo.batch.Rows = l.key.Result, rows.Rows
		echo.batch.Columns = slices.Insert(append(echo.batch.Columns[:0], rows.Columns...), l.place, &echo.key)
		return emit(probes, &echo.batch)
	})
}

// distinctKeys finds the different keys of one batch after another.
type distinctKeys struct {
	groups *grouping.Groups
	// A lone integer key has a table that stays in cache, of 1 plus the first row with each value. Groups would size
	// an array by the key's range for every batch.
	slots  []int32
	firsts []int32
	batch  vector.Batch
}

func (d *distinctKeys) of(keys []*vector.Vector, n int) *vector.Batch {
	key := keys[0]
	if len(keys) > 1 || !key.Type.OID.AlwaysInts() {
		d.groups.Reset()
		d.groups.Assign(keys, n)
		return d.groups.Keys()
	}
	d.slots, d.firsts = vector.Resize(d.slots, 2<<bits.Len(uint(n))), d.firsts[:0]
	clear(d.slots)
	for row, x := range key.Ints[:n] {
		mask := uint64(len(d.slots) - 1)
		at := vector.HashInt(uint64(x)) & mask
		for d.slots[at] != 0 && key.Ints[d.slots[at]-1] != x {
			at = (at + 1) & mask
		}
		if d.slots[at] == 0 && !key.IsNull(row) {
			d.slots[at], d.firsts = int32(row+1), append(d.firsts, int32(row))
		}
	}
	if d.batch.Rows = len(d.firsts); d.batch.Columns == nil {
		d.batch.Columns = []*vector.Vector{new(vector.Vector)}
	}
	d.batch.Columns[0].Gather(key, d.firsts)
	return &d.batch
}
