package main

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"oagsrv/bench/harness"
)

// compare checks an answer against DuckDB's. Rows that ORDER BY ties may come in any order.
func compare(q query, got, want harness.Answer) error {
	if len(got.Rows) != len(want.Rows) || len(got.Rows) > 0 && len(got.Rows[0]) != len(want.Rows[0]) {
		return fmt.Errorf("%d rows of %d columns, but DuckDB has %d of %d", len(got.Rows), len(got.Names), len(want.Rows), len(want.Names))
	}
	keys, err := q.sortColumns(want.Names)
	if err != nil {
		return err
	}
	tied := func(a, b []string) bool { return !slices.ContainsFunc(keys, func(k int) bool { return a[k] != b[k] }) }
	rest := slices.Clone(got.Rows)
	for i, row := range want.Rows {
		match := i
		for !slices.EqualFunc(rest[match], row, sameValue) {
			if match++; match == len(rest) || !tied(rest[match], rest[i]) {
				return fmt.Errorf("row %d is %q, but DuckDB has %q", i+1, rest[i], row)
			}
		}
		rest[i], rest[match] = rest[match], rest[i]
	}
	return nil
}

// sortColumns returns the columns that the query's ORDER BY lists by name or number.
func (q query) sortColumns(names []string) (keys []int, err error) {
	at := q.outermost("ORDER BY")
	if at < 0 {
		return nil, nil
	}
	clause, _, _ := strings.Cut(q.text[at+len("ORDER BY"):], "LIMIT")
	for item := range strings.SplitSeq(clause, ",") {
		name := strings.Fields(item)[0]
		key := slices.Index(names, name)
		if number, err := strconv.Atoi(name); err == nil {
			key = number - 1
		}
		if key < 0 {
			return nil, fmt.Errorf("ORDER BY %s is not a column of the result", name)
		}
		keys = append(keys, key)
	}
	return keys, nil
}

// sameValue wants decimals equal to the last digit. Where DuckDB computes a float, twelve digits must agree.
func sameValue(got, want string) bool {
	if got == want {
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
	x, _ := a.Float64()
	y, _ := b.Float64()
	return math.Abs(x-y) <= 1e-12*math.Abs(y)
}
