package work

import (
	"oagsrv/internal/expr"
	"oagsrv/internal/vector"
)

// BatchBytes is the most bytes of values in a batch of more than one row that an operator has to take.
//
// Budgets do not count the batches in flight, so wide values make them shorter instead. A batch that only points at
// its text, as a scan's or a join's does, is cut by Split before anything copies it. Expressions, which make new text,
// are evaluated in pieces.
const BatchBytes = 2 << 20

// Split passes a batch to emit in pieces of at most BatchBytes, or of one row.
func Split(batch *vector.Batch, emit func(*vector.Batch) error) error {
	if batch.Rows <= 1 || ValueBytes(batch) <= BatchBytes {
		return emit(batch)
	}
	half := batch.Rows / 2
	if err := Split(batch.View(0, half), emit); err != nil {
		return err
	}
	return Split(batch.View(half, batch.Rows), emit)
}

// Narrowed returns an Emit that splits what it is given.
func Narrowed(emit Emit) Emit {
	return func(worker int, batch *vector.Batch) error {
		return Split(batch, func(piece *vector.Batch) error { return emit(worker, piece) })
	}
}

// ValueBytes returns about how much a copy of a batch takes if it shares no text. It never says too little.
func ValueBytes(batch *vector.Batch) int {
	const fixedBytes, smallDictionary, shortText = 8, 256, 64
	total := fixedBytes * batch.Rows * len(batch.Columns)
	for _, v := range batch.Columns {
		switch {
		case v.Form == vector.Bytes:
			for _, span := range v.Spans {
				total += int(span.End - span.Start)
			}
		case v.Form == vector.Coded && v.Dict.Longest > 0 && v.Dict.Longest <= shortText:
			total += batch.Rows * v.Dict.Longest
		case v.Form == vector.Coded && v.Dict.Len() <= smallDictionary:
			total += batch.Rows * LongestValue(v.Dict)
		case v.Form == vector.Coded:
			for _, code := range v.Ints {
				total += int(v.Dict.Spans[code].End - v.Dict.Spans[code].Start)
			}
		}
	}
	return total
}

// LongestValue returns the bytes of a vector's longest text, or 0 if it holds numbers.
func LongestValue(v *vector.Vector) (longest int) {
	if v.Form == vector.Bytes || v.Form == vector.Coded {
		for i := range v.Len() {
			longest = max(longest, len(v.Bytes(i)))
		}
	}
	return longest
}

// Evaluated takes some rows and the results of a program for them.
type Evaluated func(piece *vector.Batch, results []*vector.Vector) error

// EvalInPieces evaluates a program on as many rows of a batch at a time as give results that fit in one.
func EvalInPieces(p *expr.Program, batch *vector.Batch, emit Evaluated) error {
	for {
		rows, results, err := p.EvalSome(batch)
		switch {
		case err != nil:
			return err
		case rows == batch.Rows:
			return emit(batch, results)
		}
		if err := emit(batch.View(0, rows), results); err != nil {
			return err
		}
		batch = batch.View(rows, batch.Rows)
	}
}
