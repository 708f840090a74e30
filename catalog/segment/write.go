package segment

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"

	"oagsrv/internal/parallel"
	"oagsrv/internal/vector"
)

// MinScratch is the least memory that a worker needs to write a segment.
const MinScratch = 192 << 10

// Options says how to write a segment.
type Options struct {
	Workers int
	// Scratch is the memory that the caller has reserved for each worker.
	Scratch int64
	// Run marks a segment that will only be merged into another. It gets no summaries, and only small dictionaries.
	Run bool
}

// pass hands a column's rows to visit, at most vector.BatchRows at a time.
type pass func(visit func(*vector.Vector) error) error

// source gives two passes over the rows of a new segment: the quickest one, and one in the order to be stored.
type source interface {
	anyOrder(column int) pass
	sliceOrder(column int) pass
}

// write stores each column after a survey has chosen its layout, and returns the size of the file.
func write(ctx context.Context, file io.WriterAt, fields []Field, pieces *Slices, rows source, options Options) (int64, error) {
	out := &output{file: file}
	entries := make([]encoder, len(fields))
	order := textFirst(fields)
	err := parallel.Each(ctx, options.Workers, len(fields), func(_, task int) error {
		i := order[task]
		found, err := surveyColumn(fields[i].Type, cancellable(ctx, rows.anyOrder(i)), options)
		if err != nil {
			return err
		}
		w := newColumnWriter(out, found, options)
		if err := cancellable(ctx, rows.sliceOrder(i))(w.add); err != nil {
			return err
		}
		return w.finish(fields[i], &entries[i])
	})
	if err != nil {
		return 0, err
	}
	var footer encoder
	footer.slices(pieces)
	footer.count(len(entries))
	for _, entry := range entries {
		footer.data = append(footer.data, entry.data...)
	}
	tail := binary.LittleEndian.AppendUint32(footer.data, uint32(len(footer.data)))
	tail = append(binary.LittleEndian.AppendUint32(tail, crc32.Checksum(footer.data, castagnoli)), magic...)
	_, err = file.WriteAt(tail, out.end.Load())
	return out.end.Load() + int64(len(tail)), err
}

// textFirst orders the columns so that the slowest do not start last.
func textFirst(fields []Field) []int {
	var text, others []int
	for i, f := range fields {
		if f.Type.OID.Info().Form == vector.Bytes {
			text = append(text, i)
		} else {
			others = append(others, i)
		}
	}
	return append(text, others...)
}

func cancellable(ctx context.Context, rows pass) pass {
	return func(visit func(*vector.Vector) error) error {
		done := ctx.Done()
		return rows(func(v *vector.Vector) error {
			select {
			case <-done:
				return context.Cause(ctx)
			default:
				return visit(v)
			}
		})
	}
}
