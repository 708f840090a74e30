package segment

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/vector"
)

const aidedRows = 33000

// aided returns rows for a segment with frames, symbols, lists, and a direct and a hashed index.
func aided() (*Buffer, []uint16) {
	fields := []Field{{1, vector.Int8.Type()}, {2, vector.Int4.Type()}, {3, vector.Text.Type()}}
	batch, sliceOf := vector.NewBatch([]vector.Type{fields[0].Type, fields[1].Type, fields[2].Type}),
		make([]uint16, aidedRows)
	for i := range aidedRows {
		sliceOf[i] = uint16(i % 3)
		batch.AppendValues(
			vector.IntValue(vector.Int8, int64(2*i+i%2)), vector.IntValue(vector.Int4, 1000/(1+int64(i*7919%1000))),
			vector.BytesValue(vector.Text, fmt.Sprint("the row called ", i)),
		)
	}
	buffer := NewBuffer(fields)
	buffer.Append(batch)
	return buffer, sliceOf
}

func written(t testing.TB, buffer *Buffer, sliceOf []uint16, options Options) []byte {
	var file Image
	if _, err := buffer.Write(t.Context(), &file, sliceOf, options); err != nil {
		t.Fatal(err)
	}
	return file
}

func aidedSegment(t testing.TB) []byte {
	buffer, sliceOf := aided()
	return written(t, buffer, sliceOf, Options{Workers: 1, Scratch: 4 << 20})
}

// useAids returns what each aid of a segment answers, or its error.
func useAids(f *File) (answers []any) {
	note := func(answer any, err error) {
		if answers = append(answers, fmt.Sprint(answer)); err != nil {
			answers[len(answers)-1] = err
		}
	}
	ids := []uint32{1, 2, 3}
	note(f.Listed(ids))
	note(f.Originals())
	for _, c := range f.columns {
		var v vector.Vector
		err := c.Read(&v, 0, c.rows, []int32{int32(c.rows - 1), 0, int32(c.rows / 2)})
		if err != nil {
			note(nil, err)
		} else {
			note([]vector.Value{v.Value(0), v.Value(1), v.Value(2)}, nil)
		}
		if b := c.Bounds(); c.HasFrames() {
			mask := []uint64{math.MaxUint64 >> max(64-framesIn(c.rows), 0)}
			err := c.KeepFrames(mask, 0, min(framesIn(c.rows), 64),
				vector.Bounds{Min: b.Min/2 + b.Max/2, Max: b.Min/2 + b.Max/2})
			note(mask, err)
		}
	}
	for _, index := range f.indexes.stored {
		note(nil, index.verify())
	}
	return answers
}

func TestDamageToAnyRegionIsFoundAndGivesNoWrongAnswer(t *testing.T) {
	data := aidedSegment(t)
	whole, err := Open("aided", data)
	if err != nil {
		t.Fatal(err)
	}
	kinds := []indexKind{whole.indexes.stored[0].kind, whole.indexes.stored[1].kind}
	if !whole.Column(1).HasFrames() || whole.Column(3).encoding != symbols || whole.lists.copies == 0 ||
		!slices.Equal(kinds, []indexKind{direct, hashed}) {
		t.Fatal("the example lacks an aid")
	}
	want := useAids(whole)
	for _, r := range whole.regions {
		for _, at := range []int{r.offset, r.offset + len(r.data)/2} {
			damaged := slices.Clone(data)
			damaged[at] ^= 1
			f, _ := Open("aided", damaged)
			for i, got := range append(useAids(f), f.Verify(t.Context())) {
				err, failed := got.(error)
				if failed && (pgerr.From(err).Code != pgerr.DataCorrupted || !strings.Contains(err.Error(), "aided")) ||
					!failed && (i == len(want) || got != want[i]) {
					t.Fatalf("with byte %d damaged, answer %d is %.200v", at, i, got)
				}
			}
		}
	}
}

// failingTemp fails its operations from some number on, and counts the files that are open.
type failingTemp struct {
	Image
	left, open *int
}

func (f *failingTemp) use() error {
	if *f.left--; *f.left < 0 {
		return syscall.ENOSPC
	}
	return nil
}

func (f *failingTemp) WriteAt(data []byte, offset int64) (int, error) {
	n, _ := f.Image.WriteAt(data, offset)
	return n, f.use()
}

func (f *failingTemp) ReadAt(data []byte, offset int64) (int, error) {
	n, _ := f.Image.ReadAt(data, offset)
	return n, f.use()
}

func (f *failingTemp) Close() error { *f.open--; return nil }

func TestBuildsSpillAndSurviveEachFailure(t *testing.T) {
	buffer, sliceOf := aided()
	for allowed := 0; ; allowed += 1 + allowed/4 {
		left, open := allowed, 0
		options := Options{Workers: 1, Scratch: MinScratch, NewTemp: func() (TempFile, error) {
			f := &failingTemp{left: &left, open: &open}
			if err := f.use(); err != nil {
				return nil, err
			}
			open++
			return f, nil
		}}
		var file Image
		_, err := buffer.Write(t.Context(), &file, sliceOf, options)
		if open != 0 || errors.Is(err, syscall.ENOSPC) != (left < 0) {
			t.Fatalf("with %d operations allowed: %v, and %d files open", allowed, err, open)
		} else if err != nil {
			continue
		}
		f, err := Open("spilled", file)
		if err != nil || allowed < 20 || len(f.Indexes()) != 2 {
			t.Fatalf("after %d operations: %v", allowed, err)
		}
		if err := f.Verify(t.Context()); err != nil {
			t.Fatal(err)
		}
		return
	}
}

func TestAKeyInLoadOrderIsIndexedByItsSlice(t *testing.T) {
	const rows, step = 400_000, 3
	r, keys := rand.New(rand.NewPCG(5, 6)), vector.New(vector.Int8.Type())
	sliceOf := make([]uint16, rows)
	for i := range keys.MakeInts(keys.Type, rows) {
		keys.Ints[i], sliceOf[i] = int64(step*i), uint16(r.IntN(100)*40)
		// Nearly in order, and a few far out of it.
		other := max(i-r.IntN(200), 0)
		if i%5000 == 0 {
			other = r.IntN(i + 1)
		}
		keys.Ints[i], keys.Ints[other] = keys.Ints[other], keys.Ints[i]
	}
	buffer := NewBuffer([]Field{{1, keys.Type}})
	buffer.Append(&vector.Batch{Rows: rows, Columns: []*vector.Vector{keys}})
	f, err := Open("large", written(t, buffer, sliceOf, Options{Workers: 1, Scratch: 16 << 20, preferSliced: true}))
	if err != nil || f.Index([]uint32{1}).kind != sliced {
		t.Fatal("the index is not by slice:", err)
	}
	wanted := 0
	for i := range keys.MakeInts(keys.Type, vector.BatchRows) {
		if keys.Ints[i] = []int64{r.Int64N(step*rows*11/10) - 5,
			int64(i/2%80) * 5000 * step}[i%2]; keys.Ints[i]%step == 0 && uint64(keys.Ints[i]) < step*rows {
			wanted++
		}
	}
	var found vector.Vector
	err = f.Index([]uint32{1}).NewFinder().Find([]*vector.Vector{keys}, keys.Len(), func(probes, at []int32) error {
		err := f.Column(1).Read(&found, 0, rows, at)
		for i, probe := range probes {
			if wanted--; found.Ints[i] != keys.Ints[probe] {
				t.Errorf("key %d finds %d", keys.Ints[probe], found.Ints[i])
			}
		}
		return err
	})
	if err != nil || wanted != 0 {
		t.Errorf("%d keys were not found: %v", wanted, err)
	}
}

// FuzzAids changes one word of a segment that is too large to mutate whole, and makes its checksums right again.
func FuzzAids(f *testing.F) {
	data := aidedSegment(f)
	whole, _ := Open("", data)
	for i := range len(whole.regions) + 1 {
		f.Add(uint8(i), uint32(12), uint32(0x80000041))
	}
	f.Fuzz(func(t *testing.T, region uint8, at, flipped uint32) {
		changed := slices.Clone(data)
		target := changed[len(whole.body):]
		if int(region) < len(whole.regions) {
			target = changed[whole.regions[region].offset:][:len(whole.regions[region].data)]
		}
		for i := range 4 {
			target[(int(at)+i)%len(target)] ^= byte(flipped >> (8 * i))
		}
		reseal(changed)
		file, err := Open("fuzzed", changed)
		if err == nil {
			err = file.Verify(t.Context())
		}
		if err == nil {
			useAids(file)
		} else if pgerr.From(err).Code != pgerr.DataCorrupted {
			t.Fatal(err)
		}
	})
}
