package expr

import (
	"math/bits"

	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// Marker sets mask to a bit for each row of v that passes a test. The bits after the last row are clear.
type Marker func(mask []uint64, v *vector.Vector)

// DefineMarker registers a test of one value, whose other arguments are constant. It never fails, and is never NULL.
// A filter takes its bits as they are, with no vector of booleans between.
func DefineMarker(signatures string, prepare func(*Call) Marker) {
	register(signatures, definition{traits: TakesNulls | Safe, marker: prepare, prepare: func(call *Call) (Kernel, error) {
		m := marking{mark: prepare(call)}
		return func(f *Frame) error {
			out := f.Out.MakeInts(boolType, f.Rows)
			clear(out)
			for _, row := range m.rowsOf(f.Args[0]) {
				out[row] = 1
			}
			return nil
		}, nil
	}})
}

type marking struct {
	mark Marker
	mask []uint64
	rows []int32
}

func (m *marking) rowsOf(v *vector.Vector) []int32 {
	m.mask = vector.Resize(m.mask, (v.Len()+63)/64)
	m.mark(m.mask, v)
	count := 0
	for _, word := range m.mask {
		count += bits.OnesCount64(word)
	}
	m.rows = vector.Resize(m.rows, count+simd.Slack)
	simd.SetBits(m.rows, m.mask)
	return m.rows[:count]
}

// markerTest is for a call that has a Marker. Where earlier conditions have dropped rows, it leaves the rest to general.
func (s *scope) markerTest(call *Call, general test) test {
	m, value := marking{mark: definitionOf(call).marker(call)}, s.node(call.Args[0])
	return func(dst, rows []int32) ([]int32, error) {
		if len(rows) < s.rows {
			return general(dst, rows)
		}
		v, err := value.eval()
		if err != nil {
			return nil, err
		}
		return append(dst[:0], m.rowsOf(v)...), nil
	}
}
