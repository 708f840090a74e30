// Package keysample samples the values of a key, so that all rows with one value are in the sample or none is.
//
// A seeded hash puts each value in a unit, and the units are read in order, a Pass at a time.
// Some values, and NULL, are certain instead: they belong to the first pass, and have the position sample.Certain.
// So is any value that a Bloom filter of those lets through, which costs a little reading and biases nothing.
// A plan tests membership with an ordinary condition, which the optimiser is free to push down to the scans.
package keysample

import (
	"encoding/binary"
	"math/bits"

	"oagsrv/internal/expr"
	"oagsrv/internal/sample"
	"oagsrv/internal/simd"
	"oagsrv/internal/vector"
)

// The names of the calls, which SQL cannot write.
const member, position = "IN KEY SAMPLE", "KEY POSITION"

// PassType is the type of the column that holds a Pass.
var PassType = vector.Bytea.Type()

// Member returns the condition that a key belongs to a pass.
func Member(key expr.Expr, pass *expr.Column) expr.Expr {
	return &expr.Call{Name: member, Args: []expr.Expr{key, pass}, Result: vector.Bool.Type()}
}

// KeyOf returns the key of a Member condition, without a cast to bigint, and nil for any other.
func KeyOf(condition expr.Expr) expr.Expr {
	if call, ok := condition.(*expr.Call); ok && call.Name == member {
		if widened, ok := call.Args[0].(*expr.Call); ok && widened.Name == expr.Cast && widened.Args[0].Type().OID.IsInteger() &&
			widened.Result.OID == vector.Int8 {
			return widened.Args[0]
		}
		return call.Args[0]
	}
	return nil
}

// Position returns the bigint position of a key's unit.
func Position(key expr.Expr, pass *expr.Column) expr.Expr {
	return &expr.Call{Name: position, Args: []expr.Expr{key, pass}, Result: vector.Int8.Type()}
}

// Pass is the units from From up to To.
type Pass struct {
	Seed     uint64
	From, To int
	certain  simd.Bloom
}

// NewPass returns an empty pass. Whatever values name passes to its argument are certain.
func NewPass(seed uint64, name func(certain func(*vector.Vector)) error) (Pass, error) {
	// So few words cost nothing, and let hardly any other value through.
	const fewestWords = 1024
	var h hasher
	var hashes []uint32
	p := Pass{Seed: seed}
	err := name(func(keys *vector.Vector) { hashes = append(hashes, h.hash(keys, seed)...) })
	if len(hashes) > 0 {
		p.certain = make(simd.Bloom, min(max(1<<bits.Len(uint(len(hashes))), fewestWords), simd.MaxBloom))
	}
	for _, hash := range hashes {
		p.certain.Add(hash)
	}
	return p, err
}

// Value returns the pass as a value of PassType.
func (p *Pass) Value() vector.Value {
	data, _ := binary.Append(nil, binary.LittleEndian, []uint64{p.Seed, uint64(p.From), uint64(p.To)})
	data, _ = binary.Append(data, binary.LittleEndian, []uint32(p.certain))
	return vector.BytesValue(PassType.OID, string(data))
}

func decode(x vector.Value) Pass {
	var head [3]uint64
	data := []byte(x.Bytes)
	size, _ := binary.Decode(data, binary.LittleEndian, head[:])
	certain := make([]uint32, (len(data)-size)/4)
	_, _ = binary.Decode(data[size:], binary.LittleEndian, certain)
	return Pass{Seed: head[0], From: int(head[1]), To: int(head[2]), certain: certain}
}

// Units is how many there are, and unitShift leaves the bits of a hash that number its unit.
const Units, unitShift = 1 << (32 - unitShift), 16

// tester is one worker's view of a pass.
type tester struct {
	Pass
	hasher
}

func newTester(call *expr.Call) *tester {
	return &tester{Pass: decode(call.Args[1].(*expr.Const).Value)}
}

func init() {
	expr.DefineMarker("IN_KEY_SAMPLE(any, bytea) bool", func(call *expr.Call) expr.Marker { return newTester(call).mark })
	expr.DefinePrepared("KEY_POSITION(any, bytea) int8", func(call *expr.Call) (expr.Kernel, error) {
		return newTester(call).positions, nil
	}, expr.TakesNulls, expr.Safe)
}

func (t *tester) mark(mask []uint64, keys *vector.Vector) {
	hashes, first := t.hash(keys, t.Seed), t.From == 0
	also, never := t.certain, simd.Bloom(nil)
	if !first {
		also, never = never, also
	}
	simd.MarkHashes(mask, hashes, uint32(t.From)<<unitShift, uint32(t.To-t.From)<<unitShift-1, also)
	for word := 0; word < len(mask) && len(never) > 0; word++ {
		for marks := mask[word]; marks != 0; marks &= marks - 1 {
			if bit := bits.TrailingZeros64(marks); never.Passes(hashes[64*word+bit]) {
				mask[word] &^= 1 << bit
			}
		}
	}
	for row, null := range keys.Nulls {
		if null && first {
			mask[row/64] |= 1 << (row % 64)
		} else if null {
			mask[row/64] &^= 1 << (row % 64)
		}
	}
}

func (t *tester) positions(f *expr.Frame) error {
	keys, out := f.Args[0], f.Out.MakeInts(f.Out.Type, f.Rows)
	for row, hash := range t.hash(keys, t.Seed) {
		if out[row] = int64(hash >> unitShift); keys.IsNull(row) || t.certain.Passes(hash) {
			out[row] = sample.Certain
		}
	}
	return nil
}
