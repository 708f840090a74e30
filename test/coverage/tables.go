package coverage

import (
	"compress/gzip"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strings"
)

// Table is a table and the loads that fill it, each of which writes CSV.
type Table struct {
	Name, Definition string
	Loads            []func(*strings.Builder) error
	// Changes are statements that run after the loads.
	Changes []string
}

// rowFunc returns a row's values.
type rowFunc func(rng *rand.Rand, i int) []any

func generated(name, definition string, rows int, row rowFunc) Table {
	return Table{Name: name, Definition: definition}.then(rows, row)
}

// then adds a load.
func (t Table) then(rows int, row rowFunc) Table {
	seed := uint64(crc32.ChecksumIEEE([]byte(t.Name))) + uint64(len(t.Loads))
	t.Loads = append(t.Loads, func(csv *strings.Builder) error {
		rng := rand.New(rand.NewPCG(seed, 0))
		for i := range rows {
			csv.WriteString(strings.ReplaceAll(fmt.Sprintln(row(rng, i)...), " ", ","))
		}
		return nil
	})
	return t
}

func (t Table) changed(statement string) Table {
	t.Changes = append(t.Changes, statement)
	return t
}

func pareto(rng *rand.Rand, shape float64) float64 { return math.Pow(1-rng.Float64(), -1/shape) }

// children returns a table whose rows each belong to one of some parents, and share part of x with their siblings.
func children(name string, parents, each int) Table {
	return generated(name, "(parent int, x float8)", parents*each, func(rng *rand.Rand, i int) []any {
		return []any{i / each, 50 + 5*math.Sin(float64(i/each)) + 10*rng.NormFloat64()}
	})
}

func parents(name string, rows int) Table {
	return generated(name, "(id int, g int, y float8)", rows, func(rng *rand.Rand, i int) []any {
		return []any{i, i % 2, 100 + 15*math.Sin(float64(i)) + 10*rng.NormFloat64()}
	})
}

// keyed returns a table that is sliced by a key, whose rows share most of x.
func keyed(name string, rows int, key func(rng *rand.Rand) int) Table {
	return generated(name, "(k int, x float8) WITH (slice_by = 'k')", rows, func(rng *rand.Rand, _ int) []any {
		k := key(rng)
		return []any{k, 50 + 15*math.Cos(float64(k)) + 5*rng.NormFloat64()}
	})
}

var (
	plain = generated("plain", "(g int, x float8, y float8)", 20_000, func(rng *rand.Rand, i int) []any {
		x := 50 + 10*rng.NormFloat64()
		return []any{i % 2, x, 60 + 0.8*x + 10*rng.NormFloat64()}
	})
	sorted = generated("sorted", "(x int)", 100_000, func(_ *rand.Rand, i int) []any { return []any{i} })

	// appended has a late load of 0.1% of its rows, with values twenty times the rest.
	appended = generated("appended", "(x float8)", 100_000,
		func(rng *rand.Rand, _ int) []any { return []any{50 + 10*rng.NormFloat64()} }).
		then(100, func(rng *rand.Rand, _ int) []any { return []any{1000 + 10*rng.NormFloat64()} })

	awkward = generated("awkward", "(g int, pareto float8, lognormal float8, exponential float8, far float8, "+
		"mostly int, outlier float8, u float8)", 100_000,
		func(rng *rand.Rand, i int) []any {
			mostly, outlier := 5, 50+10*rng.NormFloat64()
			if i%5000 == 7 {
				mostly = 500
			}
			if i == 12345 {
				outlier = 1e6
			}
			return []any{i % 4, pareto(rng, 1.5), math.Exp(2 * rng.NormFloat64()), rng.ExpFloat64(),
				1e12 + rng.NormFloat64(), mostly, outlier, rng.Float64()}
		})

	// pruned loses a tenth of its rows, but not its outlier.
	pruned = Table{Name: "pruned", Definition: awkward.Definition, Loads: awkward.Loads,
		Changes: []string{"DELETE FROM pruned WHERE g = 2 AND u < 0.4"}}

	// flat has a group whose values are nearly all 5, in a column that as a whole is tame.
	flat = generated("flat", "(g int, x int)", 20_000, func(rng *rand.Rand, i int) []any {
		if i%10 == 0 && i%2000 != 0 {
			return []any{0, 5}
		}
		return []any{min(i%10, 1), 500 + rng.IntN(500)}
	})

	// rare has groups of every size from a few rows to thousands.
	rare = generated("rare", "(g int, x float8)", 50_000, func(rng *rand.Rand, _ int) []any {
		return []any{int(math.Pow(300, rng.Float64())), rng.ExpFloat64()}
	})

	small   = parents("small", 100)
	owners  = parents("owners", 500)
	owned   = children("owned", 500, 200)
	heads   = parents("heads", 10_000)
	lines   = children("lines", 10_000, 4)
	singles = children("singles", 10_000, 2)

	// A tenth of the visits are by one of the heads, and a third by twenty of them.
	visits = generated("visits", "(parent int, x float8)", 40_000, func(rng *rand.Rand, _ int) []any {
		return []any{int(math.Pow(10_000, rng.Float64())), 50 + 10*rng.NormFloat64()}
	})
	// customers outnumber orders, of which a single customer has a fifth.
	customers = parents("customers", 30_000)
	orders    = generated("orders", "(parent int, x float8)", 10_000, func(rng *rand.Rand, _ int) []any {
		return []any{max(0, rng.IntN(37_500)-7_500), 50 + 10*rng.NormFloat64()}
	})

	manyKeys = keyed("many_keys", 50_000, func(rng *rand.Rand) int { return rng.IntN(10_000) })
	fewKeys  = keyed("few_keys", 50_000, func(rng *rand.Rand) int { return rng.IntN(60) })
	zipfKeys = keyed("zipf_keys", 50_000, func(rng *rand.Rand) int { return int(math.Pow(20_000, rng.Float64())) })
	hotKey   = keyed("hot_key", 50_000, func(rng *rand.Rand) int { return max(0, rng.IntN(10_300)-300) })
	keyHeads = Table{Name: "key_heads", Definition: "(id int, g int, y float8) WITH (slice_by = 'id')", Loads: heads.Loads}
)

// flights reads flights-3m.csv or flights-3m.csv.gz, from the vega-datasets package.
func flights(path string) Table {
	return Table{Name: "flights", Definition: "(date timestamp, delay int, distance int, origin text, " +
		"destination text)", Loads: []func(*strings.Builder) error{
		func(csv *strings.Builder) error {
			file, err := os.Open(path)
			if err != nil {
				return err
			}
			defer file.Close()
			var in io.Reader = file
			if strings.HasSuffix(path, ".gz") {
				if in, err = gzip.NewReader(file); err != nil {
					return err
				}
			}
			text, err := io.ReadAll(in)
			_, rows, _ := strings.Cut(string(text), "\n")
			csv.WriteString(rows)
			return err
		},
	}}
}
