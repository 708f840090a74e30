package suite

import (
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"oagsrv/bench/harness"
)

// compare checks an answer against DuckDB's. Rows that ORDER BY ties may come in any order, and a LIMIT may keep any
// of those that tie with the last.
func compare(q Query, got, want harness.Answer) error {
	if len(got.Rows) != len(want.Rows) || len(got.Rows) > 0 && len(got.Rows[0]) != len(want.Rows[0]) {
		return fmt.Errorf("%d rows of %d columns, but DuckDB has %d of %d",
			len(got.Rows), len(got.Names), len(want.Rows), len(want.Names))
	}
	keys := q.sortColumns(want.Names)
	tied := func(a, b []string) bool {
		return !slices.ContainsFunc(keys, func(k int) bool { return !sameValue(a[k], b[k]) })
	}
	rest, wanted := slices.Clone(got.Rows), want.Rows
	if len(keys) == 0 {
		rest, wanted = roughlySorted(rest), roughlySorted(wanted)
	}
	for i, row := range wanted {
		if len(keys) > 0 && q.limit() == len(wanted) && tied(rest[i], row) && tied(row, wanted[len(wanted)-1]) &&
			!slices.ContainsFunc(rest[i:], func(r []string) bool { return tied(r, row) && sameStart(r, row) }) {
			continue
		}
		match := i
		for !slices.EqualFunc(rest[match], row, sameValue) {
			if match++; match == len(rest) || !tied(rest[i], row) || !tied(rest[match], row) {
				return fmt.Errorf("row %d is %q, but DuckDB has %q", i+1, rest[i], row)
			}
		}
		rest[i], rest[match] = rest[match], rest[i]
	}
	return nil
}

// sameStart takes rows that agree in their first column for the same row, which must then agree in the rest.
func sameStart(a, b []string) bool { return sameValue(a[0], b[0]) }

// roughlySorted brings the same rows of two answers to about the same places, however their numbers are written.
func roughlySorted(rows [][]string) [][]string {
	byKey := map[string][][]string{}
	for _, row := range rows {
		key := ""
		for _, value := range row {
			if x, err := strconv.ParseFloat(value, 64); err == nil {
				value = strconv.FormatFloat(x, 'e', 8, 64)
			}
			key += strings.TrimSuffix(value, midnight) + "|"
		}
		byKey[key] = append(byKey[key], row)
	}
	var sorted [][]string
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		sorted = append(sorted, byKey[key]...)
	}
	return sorted
}

// limit returns the query's LIMIT, or 0.
func (q Query) limit() (rows int) {
	if at := q.outermost("LIMIT"); at >= 0 {
		rows, _ = strconv.Atoi(strings.Fields(q.Text[at:])[1])
	}
	return rows
}

// sortColumns returns the columns that the query's ORDER BY starts with, as far as it lists them by name or number.
func (q Query) sortColumns(names []string) (keys []int) {
	at := q.outermost("ORDER BY")
	if at < 0 {
		return nil
	}
	clause, _, _ := strings.Cut(q.Text[at+len("ORDER BY"):], "LIMIT")
	for item := range strings.SplitSeq(clause, ",") {
		name := strings.Fields(item)[0]
		key := slices.Index(names, name)
		if number, err := strconv.Atoi(name); err == nil {
			key = number - 1
		}
		if key < 0 {
			break
		}
		keys = append(keys, key)
	}
	return keys
}

// midnight is what DuckDB's driver adds to a date.
const midnight = " 00:00:00"

// sameValue wants decimals equal to the last digit. Where DuckDB computes a float, eleven digits must agree, or
// fifteen decimals of a difference that is near zero.
func sameValue(got, want string) bool {
	if strings.TrimSuffix(got, midnight) == strings.TrimSuffix(want, midnight) {
		return true
	}
	a, aIsNumber := new(big.Rat).SetString(got)
	b, bIsNumber := new(big.Rat).SetString(want)
	if !aIsNumber || !bIsNumber {
		return false
	}
	if !strings.Contains(want, "e") {
		return a.Cmp(b) == 0
	}
	// DuckDB adds up to 100 million floats here, where we may be exact. Its rounding has been seen to reach 2e-11.
	x, _ := a.Float64()
	y, _ := b.Float64()
	return math.Abs(x-y) <= 1e-9*math.Abs(y)+1e-15
}
