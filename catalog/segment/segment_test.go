package segment

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

// example returns a segment with a column of each encoding, whose rows are in the order of the batch.
func example(t testing.TB, rows int) ([]byte, *vector.Batch) {
	types := []vector.Type{vector.Int4.Type(), vector.Float4.Type(), vector.Numeric.Type(), vector.Text.Type(),
		vector.Text.Type()}
	batch := vector.NewBatch(types)
	sliceOf := make([]uint16, rows)
	for i := range rows {
		sliceOf[i] = uint16(i * SliceCount / rows)
		batch.AppendValues(
			vector.Value{Type: types[0], Int: int64(i * 3), Null: i%5 == 1},
			vector.Value{Type: types[1], Float: float64(i) / 4},
			vector.Value{Type: types[2], Int: int64(i), Scale: uint8(i % 3)},
			vector.Value{Type: types[3], Bytes: fmt.Sprint("kind ", i%3)},
			vector.Value{Type: types[4], Bytes: fmt.Sprint(i * i), Null: i%97 == 96},
		)
	}
	fields := make([]Field, len(types))
	for i, typ := range types {
		fields[i] = Field{uint32(i + 1), typ}
	}
	buffer := NewBuffer(fields)
	buffer.Append(batch)
	return written(t, buffer, sliceOf, Options{Workers: 1, Scratch: MinScratch}), batch
}

func TestAnyRowsCanBeRead(t *testing.T) {
	data, batch := example(t, 20000)
	f, err := Open("example", data)
	if err != nil {
		t.Fatal(err)
	}
	r := rand.New(rand.NewPCG(1, 2))
	var v vector.Vector
	for trial := range 200 {
		start := r.IntN(batch.Rows)
		n := r.IntN(min(batch.Rows-start, vector.BatchRows) + 1)
		var rows []int32
		want := vector.AllRows(n)
		if trial%2 == 1 {
			rows = slices.DeleteFunc(slices.Clone(want), func(int32) bool { return r.IntN(4) > 0 })
			want = rows
		}
		for i, source := range batch.Columns {
			c := f.Column(uint32(i + 1))
			c.Request(start, n)
			if err := c.Read(&v, start, n, rows); err != nil || v.Len() != len(want) {
				t.Fatalf("column %d: %d rows, want %d: %v", i, v.Len(), len(want), err)
			}
			for j, row := range want {
				if got, stored := v.Value(j), source.Value(start+int(row)); got != stored {
					t.Fatalf("column %d, row %d: got %+v, want %+v", i, start+int(row), got, stored)
				}
			}
		}
	}
	if c := f.Column(4); c.entries.width != 2 || c.Dict().Len() != 3 {
		t.Errorf("text with three values takes %d bits", c.entries.width)
	}
}

func TestMomentsAddUp(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	xs := make([]float64, 9000)
	for i := range xs {
		xs[i] = 1e12 + r.ExpFloat64()*float64(1+i/3000)
	}
	whole, parts := momentsOf(xs), Moments{}
	for part := range slices.Chunk(xs, 777) {
		parts = parts.Plus(momentsOf(part))
	}
	for _, pair := range [][2]float64{{parts.M2, whole.M2}, {parts.M3, whole.M3}, {parts.M4, whole.M4}} {
		if !(math.Abs(pair[0]/pair[1]-1) < 1e-3) {
			t.Errorf("in parts %+v, whole %+v", parts, whole)
		}
	}
}

// reseal makes every checksum right, as far as the footer can be read, so that fuzzing gets past them.
func reseal(data []byte) {
	sealFooter := func() {
		if end := len(data) - trailerSize; end >= 0 {
			if start := end - int(binary.LittleEndian.Uint32(data[end:])); start >= 0 {
				binary.LittleEndian.PutUint32(data[end+4:], crc32.Checksum(data[start:end], castagnoli))
			}
		}
	}
	sealFooter()
	f, err := Open("", data)
	if err != nil {
		return
	}
	for _, r := range f.regions {
		for i, block := range slices.Collect(slices.Chunk(r.data, 1<<r.shift)) {
			binary.LittleEndian.PutUint32(r.sums[4*i:], crc32.Checksum(block, castagnoli))
		}
	}
	sealFooter()
}

// FuzzSegment checks that any bytes are either called damaged or can be read in full.
func FuzzSegment(f *testing.F) {
	for _, rows := range []int{1, 9, 300, MinListedRows} {
		data, _ := example(f, rows)
		f.Add(data)
	}
	old, err := os.ReadFile("../../test/storage/testdata/format-1/segments/16390-5.seg")
	if f.Add(old); err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		data := slices.Clone(input)
		reseal(data)
		file, err := Open("fuzzed", data)
		if err == nil {
			err = file.Verify(t.Context())
		}
		if err != nil {
			if pgerr.From(err).Code != pgerr.DataCorrupted {
				t.Fatal(err)
			}
			return
		}
		var v vector.Vector
		for _, c := range file.columns {
			Combine([]*Column{c})
			for _, piece := range file.Pieces() {
				if start, end := file.SliceRange(piece.Slice, piece.Slice+1); start != piece.Start || end != piece.End {
					t.Fatalf("piece %+v is found at %d to %d", piece, start, end)
				}
				if err := c.Read(&v, piece.Start, piece.End-piece.Start, nil); err != nil {
					return
				}
				for i := range v.Len() {
					v.Value(i)
				}
			}
		}
		var deleted Bitmap
		if deleted.Decode(input, file.Rows()); len(deleted) > file.Rows()/64+1 {
			t.Fatalf("%d rows have a bitmap of %d words", file.Rows(), len(deleted))
		}
	})
}
