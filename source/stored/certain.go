package stored

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"oagsrv/catalog/segment"
	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/source"
)

// certainRows is the input of a scan's certain rows. Each element is a unit.
type certainRows struct {
	*scan
	units []certainUnit
}

// certainUnit is some of a part's rows, or of their copies. If rows is nil, it is the whole part.
type certainUnit struct {
	part *part
	rows []int32
}

// takeCertain takes the certain rows out of the parts, and returns them, or nil if there are none.
func (s *scan) takeCertain() (sample.Input, error) {
	const unitRows = 4 * vector.BatchRows
	keyed, err := s.rowsWithKeys()
	if err != nil {
		return nil, err
	}
	var ids []uint32
	for place := range s.columns {
		ids = append(ids, s.columnID(place))
	}
	s.takeSmallParts()
	in := &certainRows{scan: s}
	for _, p := range s.parts {
		if p.allCertain {
			in.units = append(in.units, certainUnit{p, nil})
			continue
		}
		copies, rows, err := p.listed(ids)
		if err != nil {
			return nil, err
		}
		others := slices.DeleteFunc(keyed[p.index], func(row int32) bool {
			_, found := slices.BinarySearch(rows, row)
			return found
		})
		if p.certain = rows; len(others) > 0 {
			p.certain = slices.Sorted(slices.Values(slices.Concat(rows, others)))
		}
		if p.isEmpty() {
			continue
		}
		if p.expect(others); len(copies) > 0 {
			p.requestCopies(segment.Span{Start: int(copies[0]), End: int(copies[len(copies)-1]) + 1})
		}
		for some := range slices.Chunk(slices.Concat(others, copies), unitRows) {
			in.units = append(in.units, certainUnit{p, some})
		}
	}
	if len(in.units) == 0 {
		return nil, nil
	}
	return in, nil
}

func (p *part) requestCopies(copies segment.Span) {
	// The bounds of frames are not used on copies.
	unfiltered := part{Segment: p.Segment, columns: p.columns}
	unfiltered.request([]segment.Span{copies})
}

// takeSmallParts makes whole segments certain: those too small to list their unusual rows, and those so small beside
// the rest that all their rows might be unusual without any standing out among them.
func (s *scan) takeSmallParts() {
	const oneIn, mostRows = 32, 32 << 10
	allowed := int(min(s.table.Rows()/oneIn, mostRows))
	bySize := func(a, b *part) int { return cmp.Compare(a.Rows(), b.Rows()) }
	for _, p := range slices.SortedStableFunc(slices.Values(s.parts), bySize) {
		allowed -= p.Rows()
		p.allCertain = allowed >= 0 || p.Rows() < segment.MinListedRows
	}
}

// rowsWithKeys returns each segment's rows that hold one of the request's CertainKeys, ascending.
func (s *scan) rowsWithKeys() ([][]int32, error) {
	bySegment := make([][]int32, len(s.parts))
	for _, keys := range s.request.CertainKeys {
		byValue, err := s.rowsOfRareKeys(keys)
		if err != nil {
			return nil, err
		}
		for _, ids := range byValue {
			for _, id := range ids {
				bySegment[id>>32] = append(bySegment[id>>32], int32(id))
			}
		}
	}
	for i, rows := range bySegment {
		slices.Sort(rows)
		bySegment[i] = slices.Compact(rows)
	}
	return bySegment, nil
}

// rowsOfRareKeys returns the IDs of the rows of each key that has few, by the key's hash.
func (s *scan) rowsOfRareKeys(keys source.CertainKeys) (map[uint64][]int64, error) {
	const mostRows, leastLimit = 1 << 18, 64
	limit := max(min(2*int(math.Sqrt(float64(s.table.Rows()))), mostRows/max(len(keys.Values), 1)), leastLimit)
	selection, err := s.selectKeys(keys, limit)
	if err != nil || selection.Filters == nil {
		return nil, err
	}
	var mu sync.Mutex
	var hashes []uint64
	byValue := map[uint64][]int64{}
	err = s.readOther(selection, func(b *vector.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		hashes = vector.Resize(hashes, b.Rows)
		vector.Hash(hashes, b.Columns[:1])
		for i, hash := range hashes {
			if ids := byValue[hash]; len(ids) <= limit {
				byValue[hash] = append(ids, b.Columns[1].Ints[i])
			}
		}
		return nil
	})
	for hash, ids := range byValue {
		if len(ids) > limit {
			delete(byValue, hash)
		}
	}
	return byValue, err
}

// selectKeys returns the selection of the keys and IDs of the rows with some keys. It leaves out those known to have
// far more rows than a limit, and has no filter if that is all of them.
func (s *scan) selectKeys(keys source.CertainKeys, limit int) (source.Selection, error) {
	key := &expr.Column{ID: 1, Result: s.table.Columns[keys.Column].Type}
	id := &expr.Column{ID: 2, Result: vector.Int8.Type()}
	selection := source.Selection{
		Read:   []source.Column{{Column: key, Index: keys.Column}, {Column: id, Index: source.RowID}},
		Output: []*expr.Column{key, id},
	}
	untyped := func(x vector.Value) vector.Value { x.Type = vector.Type{}; return x }
	plentiful := map[vector.Value]bool{}
	for _, f := range s.table.Stats(keys.Column).Frequent {
		plentiful[untyped(f.Value)] = f.Rows > float64(2*limit)
	}
	var wanted []expr.Expr
	for _, x := range keys.Values {
		if !x.Null && !plentiful[untyped(x)] {
			wanted = append(wanted, &expr.Const{Value: x})
		}
	}
	if len(wanted) == 0 {
		return selection, nil
	}
	filter, err := expr.NewArray(wanted...)
	if err == nil {
		filter, err = expr.Quantified("=", false, key, filter)
	}
	if err == nil {
		filter, err = expr.Fold(filter, s.request.Env)
	}
	selection.Filters = []expr.Expr{filter}
	return selection, err
}

// Units implements sample.Input.
func (in *certainRows) Units() int { return len(in.units) }

// Read implements sample.Input.
func (in *certainRows) Read(worker, position int, emit func(*vector.Batch) error) (err error) {
	switch r, unit := in.reader(worker), in.units[position]; {
	case unit.part.isEmpty():
		return nil
	case unit.rows == nil:
		err = r.readAll(unit.part, 0, unit.part.Rows(), nil, emit)
	default:
		err = r.readRows(unit.part, unit.rows, nil, emit)
	}
	if err != nil {
		return err
	}
	return in.readers[worker].flush(emit)
}
