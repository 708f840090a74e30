package segment

import (
	"encoding/binary"
	"errors"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// bucketWriter writes an index's marks and starts.
type bucketWriter struct {
	indexPlan
	marks  regionWriter
	starts *arrayWriter
	// next is the slot after that of the last entry. word has the marks of the slots from words*slotsPerWord.
	next, words      int
	word             uint64
	buckets, entries int
	held             []int64
}

func newBucketWriter(out *output, plan indexPlan, entries int) *bucketWriter {
	w := &bucketWriter{indexPlan: plan}
	if plan.hasMarks {
		w.marks = out.newRegion(8 * (plan.slots/slotsPerWord + 1))
	}
	if plan.hasStarts {
		w.starts = out.newArray(unknownSize, simd.WidthFor(uint64(entries)), false)
	}
	return w
}

// add counts an entry. Slots come in order.
func (w *bucketWriter) add(slot int) {
	if w.hasMarks && slot >= w.next {
		w.endWords(slot / slotsPerWord)
		w.word, w.next = w.word|1<<(slot%slotsPerWord), slot
	}
	w.beginBuckets(slot + 1)
	w.entries++
}

func (w *bucketWriter) endWords(upTo int) {
	for ; w.words < upTo; w.words++ {
		w.marks.pending, w.word = binary.LittleEndian.AppendUint64(w.marks.pending, w.word),
			uint64(w.buckets)<<slotsPerWord
		w.marks.drain()
	}
}

func (w *bucketWriter) beginBuckets(upTo int) {
	for ; w.next < upTo; w.next++ {
		if w.buckets++; !w.hasStarts {
			continue
		}
		if w.held = append(w.held, int64(w.entries)); len(w.held) == vector.BatchRows {
			w.starts.add(w.held, 0)
			w.held = w.held[:0]
		}
	}
}

func (w *bucketWriter) close(entry *encoder) error {
	if w.hasMarks {
		w.endWords(w.slots/slotsPerWord + 1)
	} else {
		w.beginBuckets(w.slots)
	}
	entry.count(w.slots, w.buckets)
	err := closeAll(entry, &w.marks)
	if w.hasStarts {
		w.starts.add(append(w.held, int64(w.entries)), 0)
		err = errors.Join(err, w.starts.close(entry))
	}
	return err
}
