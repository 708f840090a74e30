package expr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"oagsrv/internal/pgerr"
	"oagsrv/internal/value"
	"oagsrv/internal/vector"
)

func must[T any](x T, err error) T {
	if err != nil {
		panic(err)
	}
	return x
}

func literal(o vector.OID, text string) *Const {
	return &Const{Value: must(value.Parse(nil, o.Type(), text))}
}

func op(symbol string, args ...Expr) Expr { return must(Operator(symbol, args...)) }

var (
	samples = map[vector.OID][]string{
		vector.Int4:    {"0", "1", "-1", "7", "2147483647", "-2147483648"},
		vector.Int8:    {"0", "2", "-3", "4000000000", "9223372036854775807", "-9223372036854775808"},
		vector.Numeric: {"0", "1.50", "-2.5", "0.001", "92233720368547758.07", "1e30", "NaN"},
		vector.Float8:  {"0", "1.5", "-2", "1e308", "NaN", "Infinity"},
		vector.Text:    {"1", "22", "", "abc", "añb", "x%"},
	}
	testColumns = []*Column{
		{1, vector.Int4.Type(), "i"}, {2, vector.Int8.Type(), "big"}, {3, vector.Numeric.Type(), "m"},
		{4, vector.Numeric.Type(), "n"}, {5, vector.Float8.Type(), "f"}, {6, vector.Text.Type(), "s"},
		{7, vector.Text.Type(), "t"},
	}
)

// randomVector uses every form, and leaves values under its NULLs that would fail if they were computed.
func randomVector(r *rand.Rand, t vector.Type, rows int) *vector.Vector {
	v, texts := vector.New(t), samples[t.OID]
	texts = texts[:1+r.IntN(len(texts))]
	for range rows {
		v.AppendValue(literal(t.OID, texts[r.IntN(len(texts))]).Value)
	}
	if v.Form == vector.Ints && r.IntN(2) == 0 {
		v.Bounds = vector.BoundsOf(v.Ints)
	} else if t.OID == vector.Text && r.IntN(2) == 0 {
		v = encode(v)
	}
	for i := range rows * r.IntN(2) {
		if r.IntN(3) == 0 {
			v.SetNull(i)
		}
	}
	return v
}

type treeMaker struct {
	*rand.Rand
	made []Expr
}

func (m *treeMaker) leaf(columns []*Column) Expr {
	c := columns[m.IntN(len(columns))]
	if texts := samples[c.Result.OID]; m.IntN(3) == 0 {
		return literal(c.Result.OID, texts[m.IntN(len(texts))])
	}
	return c
}

func (m *treeMaker) number(depth int) Expr {
	if depth == 0 {
		return m.leaf(testColumns[:5])
	}
	var e Expr
	switch choice := m.IntN(9); {
	case choice == 0:
		e = must(NewCase(m.condition(depth-1), m.number(depth-1), m.condition(depth-1), m.number(0), m.number(depth-1)))
	case choice == 4:
		e = must(NewCase(m.condition(depth-1), m.number(depth-1), m.number(0)))
	case choice == 5:
		e = must(NewCase(m.condition(depth-1), m.number(m.IntN(depth))))
	case choice == 1:
		e = must(NewCoalesce(m.number(depth-1), m.number(depth-1), m.number(0)))
	case choice == 2:
		e = must(Coerce(m.text(depth-1), vector.Int4.Type(), Explicit))
	case choice == 3 && len(m.made) > 0:
		e = m.made[m.IntN(len(m.made))]
	default:
		e = op([]string{"+", "-", "*", "/"}[m.IntN(4)], m.number(depth-1), m.number(m.IntN(depth)))
	}
	m.made = append(m.made, e)
	return e
}

func (m *treeMaker) text(depth int) Expr {
	switch m.IntN(5) * min(depth, 1) {
	case 1:
		return must(Function("left", m.text(depth-1), literal(vector.Int4, "1")))
	case 2:
		return must(NewCase(m.condition(depth-1), m.text(depth-1), m.text(0)))
	case 3:
		return must(NewCoalesce(m.text(depth-1), m.text(0)))
	default:
		return m.leaf(testColumns[5:])
	}
}

func (m *treeMaker) condition(depth int) Expr {
	symbol := comparison(1 + m.IntN(6)).String()
	switch m.IntN(8) * min(depth, 1) {
	case 1:
		return NewAnd(m.condition(depth-1), m.condition(depth-1))
	case 2:
		return NewOr(m.condition(depth-1), NewNot(m.condition(depth-1)), NewIsNull(m.number(0)))
	case 3:
		return op("~~", m.text(depth-1), m.text(0))
	case 4:
		return op(symbol, m.text(depth-1), m.text(0))
	case 5:
		return must(Quantified(symbol, m.IntN(2) == 0, m.number(depth-1), must(NewArray(m.number(0), m.number(0)))))
	default:
		return op(symbol, m.number(depth), m.number(0))
	}
}

// eachRow evaluates e one plain row at a time, which leaves no other row, stale buffer or dictionary to go wrong.
func eachRow(e Expr, b *vector.Batch) (texts []string, err error) {
	for row := range b.Rows {
		single := vector.NewBatch(b.Types())
		single.Rows = 1
		for i, v := range b.Columns {
			single.Columns[i].Fill(v.Value(row), 1)
		}
		results, err := must(Compile([]Expr{e}, testColumns, nil)).Eval(single)
		if err != nil {
			return nil, err
		}
		texts = append(texts, value.Format(nil, results[0].Value(0)))
	}
	return texts, nil
}

func TestBatchesAgreeWithSingleRows(t *testing.T) {
	succeeded := 0
	for seed := range uint64(1500) {
		m := &treeMaker{Rand: rand.New(rand.NewPCG(seed, 0))}
		e := []func(int) Expr{m.number, m.condition, m.text}[seed%3](1 + m.IntN(3))
		program := must(Compile([]Expr{e}, testColumns, nil))
		filter := must(CompileFilter([]Expr{e}, testColumns, nil))
		for range 4 {
			b := &vector.Batch{Rows: 1 + m.IntN(12)}
			for _, c := range testColumns {
				b.Columns = append(b.Columns, randomVector(m.Rand, c.Result, b.Rows))
			}
			want, wantErr := eachRow(e, b)
			results, err := program.Eval(b)
			if (err == nil) != (wantErr == nil) {
				t.Fatalf("seed %d: %s: error %v, want %v", seed, String(e), err, wantErr)
			}
			if err != nil {
				continue
			}
			succeeded++
			checkVector(t, fmt.Sprintf("seed %d: %s", seed, String(e)), results[0], want)
			if e.Type() == boolType {
				passing := slices.DeleteFunc(slices.Clone(vector.AllRows(b.Rows)), func(row int32) bool {
					return want[row] != "t"
				})
				if got, err := filter.Select(b); err != nil || !slices.Equal(got, passing) {
					t.Fatalf("seed %d: %s selects %v, %v; want %v", seed, String(e), got, err, passing)
				}
			}
		}
	}
	if succeeded < 3000 {
		t.Errorf("only %d batches ran without an error", succeeded)
	}
}

func checkVector(t *testing.T, what string, v *vector.Vector, want []string) {
	t.Helper()
	var got []string
	for row := range v.Len() {
		got = append(got, value.Format(nil, v.Value(row)))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%s = %q, want %q", what, got, want)
	}
	if v.Bounds.Known && v.Bounds.Union(vector.BoundsOf(v.Ints)) != v.Bounds {
		t.Fatalf("%s: %v is outside %v", what, v.Ints, v.Bounds)
	}
}

func TestUnusedDictionaryEntryRaisesNoError(t *testing.T) {
	text := testColumns[5]
	dict := vector.New(text.Result)
	dict.AppendBytes([]byte("12"))
	dict.AppendBytes([]byte("not a number"))
	b := &vector.Batch{Rows: 3, Columns: []*vector.Vector{new(vector.Vector)}}
	codes := b.Columns[0].MakeCodes(text.Result, dict, b.Rows)
	program := must(Compile([]Expr{must(Coerce(text, vector.Int4.Type(), Explicit))}, []*Column{text}, nil))
	checkVector(t, "the cast", must(program.Eval(b))[0], []string{"12", "12", "12"})
	codes[1] = 1
	if _, err := program.Eval(b); err == nil || pgerr.From(err).Code != pgerr.InvalidTextRepresentation {
		t.Errorf("a row that uses the entry gives %v", err)
	}
}

func TestSubqueryRunsOnceAndOnlyWhenReached(t *testing.T) {
	calls, i := 0, testColumns[0]
	env := &Env{Subquery: func(*Subquery, []vector.Value) (vector.Value, error) {
		calls++
		return literal(vector.Int4.Info().Array, "{2,NULL}").Value, nil
	}}
	in := must(Quantified("=", false, i, &Subquery{Kind: ArraySubquery, Result: vector.Int4.Info().Array.Type()}))
	program := must(Compile([]Expr{NewAnd(op(">", i, literal(vector.Int4, "0")), in)}, []*Column{i}, env))
	for _, step := range []struct {
		x, result string
		calls     int
	}{{"0", "f", 0}, {"2", "t", 1}, {"3", "NULL", 1}} {
		b := vector.NewBatch([]vector.Type{i.Result})
		b.AppendValues(literal(vector.Int4, step.x).Value)
		if checkVector(t, step.x, must(program.Eval(b))[0], []string{step.result}); calls != step.calls {
			t.Errorf("after %s the subquery has run %d times, want %d", step.x, calls, step.calls)
		}
	}
}

func TestComparisonKeepsColumnUncast(t *testing.T) {
	date := &Column{1, vector.Date.Type(), "d"}
	for want, e := range map[string]Expr{
		"(i < 24)":            op("<", testColumns[0], literal(vector.Numeric, "24.0")),
		"(i::numeric < 24.5)": op("<", testColumns[0], literal(vector.Numeric, "24.5")),
		"(m < 24)":            op("<", testColumns[2], literal(vector.Int4, "24")),
		"(d <= '1998-09-02')": op("<=", date, op("-", literal(vector.Date, "1998-12-01"),
			literal(vector.Interval, "90 days"))),
	} {
		if got := String(must(Fold(e, nil))); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestCheckedMultiplication(t *testing.T) {
	edges := []int64{0, 1, -1, 2, -2, 3037000499, 3037000500, -3037000500, 1 << 62, -1 << 62, math.MaxInt64, math.MinInt64}
	for _, a := range edges {
		for _, b := range edges {
			want := a == 0 || (a*b/a == b && (a != -1 || b != math.MinInt64))
			if product, fits := multiplyChecked(a, b); fits != want || product != a*b {
				t.Errorf("%d * %d = %d, fits %v", a, b, product, fits)
			}
		}
	}
}

func TestWideValuesAreComputedInPieces(t *testing.T) {
	const width = 20_000
	i := testColumns[0]
	b := vector.NewBatch([]vector.Type{i.Result})
	var want []string
	for row := range int64(vector.BatchRows) {
		b.AppendValues(vector.IntValue(vector.Int4, row))
		want = append(want, fmt.Sprint(width*len(fmt.Sprint(row))))
	}
	text := must(Function("repeat", asText(i), literal(vector.Int4, fmt.Sprint(width))))
	rows, results, err := must(Compile([]Expr{text}, []*Column{i}, nil)).EvalSome(b)
	if err != nil || rows == 0 || results[0].Len() != rows || len(results[0].Data) > 2*maxPieceBytes {
		t.Fatalf("the first piece has %d rows: %v", rows, err)
	}
	length := must(Function("length", text))
	checkVector(t, "the lengths", must(must(Compile([]Expr{length}, []*Column{i}, nil)).Eval(b))[0], want)
	filter := must(CompileFilter([]Expr{op("=", length, literal(vector.Int4, fmt.Sprint(3*width)))}, []*Column{i}, nil))
	if got := must(filter.Select(b)); !slices.Equal(got, vector.AllRows(1000)[100:]) {
		t.Errorf("the filter selects %v", got)
	}
}

// The values repeat, then move on until the memo is full, then are too many to remember, then repeat after its rest.
func TestRememberedResultsAgreeWithComputedOnes(t *testing.T) {
	i, r := testColumns[0], rand.New(rand.NewPCG(7, 8))
	program := must(Compile([]Expr{asText(i)}, []*Column{i}, nil))
	coded := 0
	for _, stretch := range []struct{ batches, values, drift int }{{6, 50, 0}, {100, 800, 800}, {520, 1 << 30, 0}, {9, 9, 0}} {
		for n := range stretch.batches {
			b := vector.NewBatch([]vector.Type{i.Result})
			for range vector.BatchRows {
				x := int64(n*stretch.drift + r.IntN(stretch.values))
				b.AppendValues(vector.Value{Type: i.Result, Int: x, Null: r.IntN(50) == 0})
			}
			in, out := b.Columns[0], must(program.Eval(b))[0]
			for row, x := range in.Ints {
				if out.IsNull(row) != in.IsNull(row) || !in.IsNull(row) && string(out.Bytes(row)) != strconv.FormatInt(x, 10) {
					t.Fatalf("%d becomes %q", x, out.Bytes(row))
				}
			}
			coded += int(bit(out.Form == vector.Coded))
		}
	}
	if coded < 100 || coded > 200 {
		t.Errorf("%d batches came from the memo", coded)
	}
}

func TestFormsAreNotFunctions(t *testing.T) {
	_, err := Function(sortKey, testColumns[5], testColumns[6])
	if err == nil || pgerr.From(err).Code != pgerr.UndefinedFunction {
		t.Errorf("got %v", err)
	}
}
