package source

import (
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"oagsrv/internal/columnar"
	"oagsrv/internal/simd"
	"oagsrv/internal/value"
	"oagsrv/internal/value/calendar"
	"oagsrv/internal/vector"
)

// wholePage is a page of a flat column that has been converted at once. A page with a rare type, or with a value that
// is wrong or special, is read value by value instead.
type wholePage struct {
	// picks has, for each row to come, its place in values. levels is empty, or has 0 for each of those that is NULL.
	values *vector.Vector
	picks  []int32
	levels []byte

	// entries has the values of the chunk's dictionary, or is nil if one of them is wrong.
	dictionary parquet.Dictionary
	entries    *vector.Vector
	plain      vector.Vector
	spread     []int32
}

// take appends up to so many rows to v, and returns their number.
func (p *wholePage) take(v *vector.Vector, rows int) int {
	rows, before := min(rows, len(p.picks)), v.Len()
	v.AppendRows(p.values, p.picks[:rows])
	if p.picks = p.picks[rows:]; len(p.levels) == 0 {
		return rows
	}
	for i, level := range p.levels[:rows] {
		if level == 0 {
			v.SetNull(before + i)
		}
	}
	p.levels = p.levels[rows:]
	return rows
}

// convertPage reports whether it could fill l.whole from l.page.
func (l *leaf) convertPage() bool {
	p, data := &l.whole, l.page.Data()
	present := int(l.page.NumValues() - l.page.NumNulls())
	switch dictionary := l.page.Dictionary(); {
	case present == 0:
		return false
	case dictionary != nil:
		if dictionary != p.dictionary {
			p.dictionary, p.entries = dictionary, l.entriesOf(dictionary)
		}
		if p.entries == nil {
			return false
		}
		p.values, p.picks = p.entries, data.Int32()[:present]
	case l.convertPlain(&p.plain):
		p.values, p.picks = &p.plain, vector.AllRows(p.plain.Len())[:present]
	default:
		return false
	}
	if p.levels = nil; l.page.NumNulls() > 0 {
		p.levels = l.page.DefinitionLevels()
		p.spread = vector.Resize(p.spread, len(p.levels))
		next := 0
		for row, level := range p.levels {
			p.spread[row] = p.picks[min(next, present-1)]
			next += int(min(level, 1))
		}
		p.picks = p.spread
	}
	return true
}

func (l *leaf) entriesOf(dictionary parquet.Dictionary) *vector.Vector {
	entries := vector.New(l.typ)
	for i := range int32(dictionary.Len()) {
		if x := dictionary.Index(i); l.add(entries, &x) != nil {
			return nil
		}
	}
	if l.typ.OID != vector.Text {
		return entries
	}
	if few := columnar.Dictionary(entries); few != nil {
		codes := entries.MakeCodes(l.typ, few, few.Len())
		for i := range codes {
			codes[i] = int64(i)
		}
	}
	return entries
}

// convertPlain converts a page that has no dictionary.
func (l *leaf) convertPlain(v *vector.Vector) bool {
	switch data, kind := l.page.Data(), l.column.Type().Kind(); {
	case kind == parquet.Double && l.typ.OID == vector.Float8:
		copy(v.MakeFloats(l.typ, len(data.Double())), data.Double())
		return true
	case kind == parquet.ByteArray && l.typ.OID == vector.Text:
		text, offsets := data.ByteArray()
		spans := v.MakeSpans(l.typ, text[:offsets[len(offsets)-1]], len(offsets)-1)
		for i := range spans {
			spans[i] = vector.Span{Start: offsets[i], End: offsets[i+1]}
		}
		return value.AreValidTexts(v)
	case kind == parquet.Int32:
		ints := v.MakeInts(l.typ, len(data.Int32()))
		for i, x := range data.Int32() {
			ints[i] = int64(x)
		}
	case kind == parquet.Int64:
		copy(v.MakeInts(l.typ, len(data.Int64())), data.Int64())
	default:
		return false
	}
	return l.interpret(v)
}

// interpret turns stored integers into what they stand for, if they are all ordinary.
func (l *leaf) interpret(v *vector.Vector) bool {
	// Beyond this an integer may be an infinity, or overflow in another unit.
	const ordinary = 1 << 53
	b := vector.BoundsOf(v.Ints)
	shift := func(factor, offset int64, valid func(int64) bool) bool {
		simd.Scale(v.Ints, v.Ints, factor, offset)
		return b.Min > -ordinary && b.Max < ordinary && valid(b.Min*factor+offset) && valid(b.Max*factor+offset)
	}
	switch logical := annotation(l.column.Type()).(type) {
	case nil:
		return l.typ.OID == vector.Int8
	case *format.IntType:
		return logical.IsSigned || b.Min >= 0
	case *format.DecimalType:
		v.Scale = uint8(logical.Scale)
		return logical.Scale <= vector.MaxScale && b.Min > -ordinary
	case *format.DateType:
		return shift(1, calendar.UnixEpoch/calendar.Day, calendar.ValidDate)
	case *format.TimestampType:
		unit := logical.Unit.String()
		return unit != "NANOS" && shift(toMicros(1, unit), calendar.UnixEpoch, calendar.ValidTimestamp)
	}
	return false
}
