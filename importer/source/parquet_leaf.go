package source

import (
	"bufio"
	"errors"
	"io"
	"math/bits"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/rle"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"oagsrv/internal/vector"
)

// leaf reads the values of one of a Parquet file's leaf columns, within a row group.
type leaf struct {
	column *parquet.Column
	index  int
	typ    vector.Type
	// add is nil for a type that cannot be imported.
	add adder

	file  *parquet.File
	chunk *format.ColumnMetaData
	pages parquet.Pages
	// ready has the values to come. They point into page, and count of the chunk's are in it or before it.
	page          parquet.Page
	values        parquet.ValueReader
	ready, buffer []parquet.Value
	count         int64
	// If the column is flat, whole may have them instead.
	flat  bool
	whole wholePage
}

func (l *leaf) begin(file *parquet.File, chunk parquet.ColumnChunk, described *format.ColumnMetaData) {
	if l.pages != nil {
		_ = l.pages.Close() // it only frees buffers
	}
	l.file, l.chunk, l.pages, l.values, l.ready, l.count = file, described, chunk.Pages(), nil, nil, 0
	l.whole.picks, l.whole.dictionary = nil, nil
}

func (l *leaf) hasValues() bool { return len(l.ready)+len(l.whole.picks) > 0 }

// fill makes some values ready, unless the chunk has ended.
func (l *leaf) fill() (err error) {
	const bufferValues = 256
	for !l.hasValues() {
		if l.values != nil {
			l.buffer = vector.Resize(l.buffer, bufferValues)
			n, err := l.values.ReadValues(l.buffer)
			if l.ready = l.buffer[:n]; n > 0 || !errors.Is(err, io.EOF) && err != nil {
				return ignoreEOF(err)
			}
		}
		if parquet.Release(l.page); l.count >= l.chunk.NumValues {
			l.page, l.values = nil, nil
			return nil
		}
		if l.page, err = l.pages.ReadPage(); err == nil {
			if l.values, l.count = nil, l.count+l.page.NumValues(); !l.flat || !l.convertPage() {
				l.values = l.page.Values()
			}
		} else if l.values, l.ready = nil, l.nullPage(); l.ready == nil {
			return err
		} else {
			l.count += int64(len(l.ready))
		}
	}
	return nil
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

var errShortColumn = errors.New("a column has too few values")

// need makes some values ready.
func (l *leaf) need() error {
	if err := l.fill(); err != nil || l.hasValues() {
		return err
	}
	return errShortColumn
}

// nullPage returns the values of the page that has just failed, if it is a version 2 page with only NULLs. Some writers
// then store no bytes at all for its values, which the library tries to decompress.
func (l *leaf) nullPage() []parquet.Value {
	start := l.chunk.DataPageOffset
	if l.chunk.DictionaryPageOffset > 0 {
		start = min(start, l.chunk.DictionaryPageOffset)
	}
	in := bufio.NewReader(io.NewSectionReader(l.file, start, l.chunk.TotalCompressedSize))
	headers := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(in))
	for passed := int64(0); ; {
		var header format.PageHeader
		if headers.Decode(&header) != nil {
			return nil
		}
		page := header.DataPageHeaderV2.V
		if values := page.NumValues + header.DataPageHeader.V.NumValues; passed < l.count || values == 0 {
			passed += int64(values)
			if _, err := in.Discard(int(header.CompressedPageSize)); err != nil {
				return nil
			}
			continue
		}
		if page.NumNulls != page.NumValues || page.NumNulls <= 0 ||
			header.CompressedPageSize != page.RepetitionLevelsByteLength+page.DefinitionLevelsByteLength {
			return nil
		}
		repetitions := readLevels(in, page.RepetitionLevelsByteLength, page.NumValues, l.column.MaxRepetitionLevel())
		definitions := readLevels(in, page.DefinitionLevelsByteLength, page.NumValues, l.column.MaxDefinitionLevel())
		if repetitions == nil || definitions == nil {
			return nil
		}
		nulls := make([]parquet.Value, page.NumValues)
		for i := range nulls {
			nulls[i] = parquet.NullValue().Level(int(repetitions[i]), int(definitions[i]), l.index)
		}
		return nulls
	}
}

// readLevels returns nil if there are fewer than count.
func readLevels(in io.Reader, size, count int32, highest int) []byte {
	data, err := io.ReadAll(io.LimitReader(in, int64(size)))
	if highest == 0 {
		return make([]byte, count)
	}
	levels, undecodable := (&rle.Encoding{BitWidth: bits.Len(uint(highest))}).DecodeLevels(nil, data)
	if err != nil || undecodable != nil || len(levels) < int(count) {
		return nil
	}
	return levels
}
