package main

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"oagsrv/bench/harness"
	"oagsrv/bench/suite"
)

//go:embed unchanged.sql
var unchangedFile string

// unchanged times the same text with online.auto off and on, and measures how far off the estimates really are.
func (b *bench) unchanged() error {
	d, err := b.Open(b.layout())
	if err != nil {
		return err
	}
	table := harness.NewTable("Metabase's queries under online.auto, at its default of ±1%",
		"Query", "Exact", "online.auto", "Sooner by", "Values within 1%", "Worst error")
	for _, q := range suite.Parse(unchangedFile) {
		var exact *harness.Result
		var misses []float64
		times, err := b.Medians(
			func() (_ []time.Duration, err error) {
				exact, err = harness.Query(d.Conn, q.Text)
				return suite.TimeOf(exact, err)
			},
			func() ([]time.Duration, error) {
				estimate, err := estimate(d, q.Text)
				if err != nil {
					return nil, err
				}
				more, err := relativeErrors(estimate.Answer, exact.Answer)
				misses = append(misses, more...)
				return suite.TimeOf(estimate, err)
			})
		if err != nil {
			return fmt.Errorf("%s: %w", q.Name, err)
		}
		slices.Sort(misses)
		within, _ := slices.BinarySearch(misses, 0.01)
		table.Row(q.Name, times[0], times[1], harness.Ratio(times[0], times[1]),
			fmt.Sprintf("%d of %d", within, len(misses)), fmt.Sprintf("%.2f%%", 100*slices.Max(misses)))
	}
	return nil
}

func estimate(d *suite.Database, text string) (*harness.Result, error) {
	d.Notices = nil
	result, err := harness.Query(d.Conn, "SET LOCAL online.auto = on; "+text)
	if err == nil && !strings.Contains(strings.Join(d.Notices, "\n"), "is estimated") {
		err = errors.New("it was not estimated")
	}
	return result, err
}

// relativeErrors compares answers that must have the same columns, and the same keys in the first.
func relativeErrors(got, want harness.Answer) (misses []float64, err error) {
	sameKey := func(a, b []string) bool { return a[0] == b[0] }
	if !slices.Equal(got.Names, want.Names) || !slices.EqualFunc(got.Rows, want.Rows, sameKey) {
		return nil, fmt.Errorf("the estimate %v does not have the shape of %v", got, want)
	}
	for i, row := range want.Rows {
		for j := 1; j < len(row); j++ {
			estimate, estimateErr := strconv.ParseFloat(got.Rows[i][j], 64)
			truth, truthErr := strconv.ParseFloat(row[j], 64)
			misses, err = append(misses, math.Abs(estimate/truth-1)), errors.Join(err, estimateErr, truthErr)
		}
	}
	return misses, err
}
