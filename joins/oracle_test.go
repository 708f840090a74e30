package joins

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"oagsrv/internal/option"
	"oagsrv/internal/sample"
	"oagsrv/internal/vector"
	"oagsrv/spill"
	"oagsrv/spill/memory"
)

var seeds = flag.Uint64("seeds", 36, "random scenarios for each method")

// result is the number of a row of each input.
type result [4]int32

// oracle joins by nested loops.
func (s *scenario) oracle() []result {
	results := []result{{}}
	for i, side := range s.spec.Sides {
		// Having the first keys side by side keeps the inner loop quick.
		firstKeys := make([]int32, len(s.rows[i]))
		for id := 0; id < len(firstKeys) && len(side.Keys) > 0; id++ {
			firstKeys[id] = int32(s.rows[i][id].numbers[keyColumn])
		}
		var longer []result
		for _, r := range results {
			var first int32
			if len(side.Keys) > 0 {
				first = int32(s.number(r, side.Keys[0].LeftSide, keyColumn))
			}
			for id, key := range firstKeys {
				if key == first && s.matches(r, &side, &s.rows[i][id]) {
					r[i] = int32(id)
					longer = append(longer, r)
				}
			}
		}
		results = longer
	}
	return results
}

func (s *scenario) number(r result, side, column int) int {
	return s.rows[side][r[side]].numbers[column]
}

func (s *scenario) matches(r result, side *Side, next *row) bool {
	for _, key := range side.Keys {
		if x := next.numbers[key.Right]; x == null || x != s.number(r, key.LeftSide, key.Left) {
			return false
		}
	}
	for _, condition := range side.Ranges {
		x, y, op := s.number(r, 0, condition.Left), next.numbers[condition.Right], condition.Operator
		if x == null || y == null || (x < y && op[0] != '<') || (x > y && op[0] != '>') || (x == y && len(op) == 1) {
			return false
		}
	}
	return true
}

// ledger records what a join has emitted.
type ledger struct {
	*scenario
	mu      sync.Mutex
	byPiece map[int][]result
	// complete is what each piece's origins have promised.
	complete map[int]uint
}

func (l *ledger) emit(worker int, b *vector.Batch, origin sample.Origin, positions []sample.Positions) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if worker >= l.spec.Workers || b.Rows == 0 || b.Rows > vector.BatchRows || l.spec.Estimates != (positions != nil) {
		return fmt.Errorf("worker %d emits %d rows with positions %v", worker, b.Rows, positions)
	}
	l.complete[origin.Piece] |= origin.Complete
	for i := range b.Rows {
		var r result
		columns := b.Columns
		for side, spec := range l.spec.Sides {
			id := int(columns[0].Ints[i])
			r[side] = int32(id)
			for c, payload := range []func(int) vector.Value{label, amount}[:min(len(spec.Output)-1, 2)] {
				if i%16 == 0 && !sameValue(columns[1+c].Value(i), payload(id)) {
					return fmt.Errorf("row %d of side %d carries %v, want %v", id, side, columns[1+c].Value(i), payload(id))
				}
			}
			columns = columns[len(spec.Output):]
			if positions != nil && origin.Complete&(1<<side) == 0 {
				position := positions[side].Same
				if positions[side].PerRow != nil {
					position = int(positions[side].PerRow[i])
				}
				if want := l.rows[side][id].position; position != want {
					return fmt.Errorf("row %d of side %d has position %d, want %d", id, side, position, want)
				}
			}
		}
		l.byPiece[origin.Piece] = append(l.byPiece[origin.Piece], r)
	}
	return nil
}

// sameValue allows for a numeric that has been turned into its text.
func sameValue(got, want vector.Value) bool {
	return got == want || (want.Type.OID == vector.Numeric && got.Bytes == string(vector.Decimal{Units: want.Int, Scale: want.Scale}.Append(nil)))
}

// claim is a region, and how many results its pieces had when it was given.
type claim struct {
	sample.Region
	emitted map[int]int
}

// checkRegions checks what can be known of regions at once, and returns their claims.
func (l *ledger) checkRegions(t *testing.T, regions []sample.Region) (claims []claim) {
	for _, region := range regions {
		c := claim{region, map[int]int{}}
		for _, piece := range region.Pieces {
			c.emitted[piece] = len(l.byPiece[piece])
			for side, share := range region.Shares {
				if l.complete[piece]&(1<<side) != 0 && share.Read != share.Units {
					t.Fatalf("piece %d was said to be complete, but has shares %v", piece, region.Shares)
				}
			}
		}
		claims = append(claims, c)
	}
	return claims
}

// checkClaims checks one step's regions, now that every result has been emitted. A lone region's part is the whole
// result. Otherwise a part is all that its pieces ever get, and between them the regions must list every piece.
func (l *ledger) checkClaims(t *testing.T, claims []claim) {
	for piece, results := range l.byPiece {
		at := slices.IndexFunc(claims, func(c claim) bool { return slices.Contains(c.Pieces, piece) })
		if at < 0 && len(claims) > 1 {
			t.Fatalf("piece %d is in no region", piece)
		}
		c := claims[max(at, 0)]
		for i, r := range results {
			inside := true
			for side, share := range c.Shares {
				inside = inside && l.rows[side][r[side]].position < share.Read
			}
			if held := i < c.emitted[piece]; held != inside {
				t.Fatalf("region %v: result %v of piece %d: inside is %t, but held is %t", c.Region, r, piece, inside, held)
			}
		}
	}
}

func (s *scenario) check(t *testing.T, dir *spill.Dir) Stats {
	budget := memory.NewBudget(s.memory)
	s.spec.Memory, s.spec.Spill = budget, dir
	l := &ledger{scenario: s, byPiece: map[int][]result{}, complete: map[int]uint{}}
	j, err := New(t.Context(), s.spec, l.emit)
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if j.Close(); budget.Used() != 0 || dir.Used() != 0 {
			t.Errorf("%d bytes of memory and %d of disk are left", budget.Used(), dir.Used())
		}
	}()
	var history [][]claim
	for done, progress := false, 0.0; !done; progress = j.Progress() {
		if done, err = j.Step(1); err != nil {
			t.Fatal(err)
		}
		if j.Progress() < progress || (j.Progress() >= 1) != done {
			t.Fatalf("progress goes from %v to %v, and done is %t", progress, j.Progress(), done)
		}
		if claims := l.checkRegions(t, j.Regions()); claims != nil {
			history = append(history, claims)
		} else if done && s.spec.Estimates {
			t.Fatal("no regions at the end")
		}
	}
	got, want := slices.Concat(slices.Collect(maps.Values(l.byPiece))...), s.oracle()
	slices.SortFunc(got, func(a, b result) int {
		return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1]), cmp.Compare(a[2], b[2]), cmp.Compare(a[3], b[3]))
	})
	if !slices.Equal(got, want) {
		t.Fatalf("got %d results, which are not the oracle's %d", len(got), len(want))
	}
	for _, claims := range history {
		l.checkClaims(t, claims)
	}
	return j.Stats()
}

func TestAgainstNestedLoops(t *testing.T) {
	forEachMethod(t, func(t *testing.T, method option.JoinMethod) {
		dir, spilled := testDir(t), 0
		for seed := range *seeds {
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				s := newScenario(t, method, seed)
				t.Log(s.about)
				if s.check(t, dir).BytesRead > 0 {
					spilled++
				}
			})
		}
		if spilled == 0 {
			t.Error("no scenario spilled")
		}
	})
}
