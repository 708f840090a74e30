package compose

import (
	"fmt"
	"math"
	"regexp"
	"strings"
)

const (
	// generous multiplies a 95% interval, to ten standard errors, so that chance fails no test.
	generous = 5
	// surelySeen is how many of a group's rows a sample must expect to hold for the group's absence to be a fault.
	surelySeen = 25
	// floatError allows for a value that has been through a float8.
	floatError = 1e-9
)

// problem is a wrong answer. Its kind stays the same while its query is shrunk.
type problem struct{ kind, detail string }

func complain(kind, format string, args ...any) *problem {
	return &problem{kind, fmt.Sprintf(format, args...)}
}

// sameRows checks an answer that must be exact. Only a query with a limit has an order.
func sameRows(kind string, q query, got, want result) *problem {
	if len(got.rows) != len(want.rows) {
		return complain(kind, "got %d rows, want %d", len(got.rows), len(want.rows))
	}
	rows := got.byKey()
	for i, right := range want.rows {
		found, ok := rows[right.key]
		if !ok || q.limit > 0 && got.rows[i].key != right.key {
			return complain(kind, "row %s is missing or out of place", right.key)
		}
		for j, column := range want.names {
			if cell := got.cell(found, column); cell != right.cells[j] {
				return complain(kind, "%s of row %s is %s, want %s", column, right.key, cell, right.cells[j])
			}
			if interval := got.cell(found, column+"_ci"); number(interval) > 0 {
				return complain(kind, "%s of row %s is exact, and has the interval %s", column, right.key, interval)
			}
		}
	}
	return nil
}

// report is the last report of an online query, or the answer under online.auto.
type report struct {
	result
	status   string
	progress float64
	// within is the share of each value that online.auto announces as its interval, or NaN.
	within float64
}

var (
	estimatedFrom = regexp.MustCompile(`estimated from ([\d.]+)%`)
	valuesWithin  = regexp.MustCompile(`within ±([\d.e+-]+)%`)
)

func reportOf(r result, s settings) report {
	percentage := func(pattern *regexp.Regexp) float64 {
		if match := pattern.FindStringSubmatch(r.notices); match != nil {
			return number(match[1]) / 100
		}
		return math.NaN()
	}
	// A report with no rows, like an estimate of online.auto, has no status. It stopped as it was told to.
	early := report{result: r, status: "stopped", progress: percentage(estimatedFrom), within: percentage(valuesWithin)}
	if s.maxError > 0 {
		early.status = "converged"
	}
	switch {
	case s.auto && math.IsNaN(early.progress), s.maxError+s.maxProgress == 0:
		early.status = "exact"
	case !s.auto && len(r.rows) > 0:
		early.status, early.progress = r.cell(r.rows[0], "_status"), number(r.cell(r.rows[0], "_progress"))
	}
	return early
}

// judgeValues checks the rows that an early report shares with the exact answer.
func (r report) judgeValues(q query, want result) *problem {
	exact := want.byKey()
	if len(r.byKey()) != len(r.rows) {
		return complain("a group is reported twice", "%d rows have %d keys", len(r.rows), len(r.byKey()))
	}
	for _, reported := range r.rows {
		right, ok := exact[reported.key]
		for i := 0; ok && i < len(q.values); i++ {
			column := fmt.Sprint("v", i)
			got, interval, truth := r.cell(reported, column), r.cell(reported, column+"_ci"), want.cell(right, column)
			if kind := r.fault(q, got, interval, truth); kind != "" {
				return complain(kind, "%s of row %s is %s ± %s (%s at %.3g), want %s",
					column, reported.key, got, interval, r.status, r.progress, truth)
			}
		}
	}
	return nil
}

// fault names what is wrong with one value, if anything is. interval is empty if it has no such column.
func (r report) fault(q query, got, interval, truth string) string {
	estimate, width := number(got), number(interval)
	off := math.Abs(estimate-number(truth)) - floatError*math.Abs(estimate)
	if got == truth || off <= 0 {
		off = 0
	} else if math.IsNaN(off) {
		off = math.Inf(1)
	}
	rounding := 0.0
	if !strings.Contains(got, ".") {
		rounding = 1
	}
	switch {
	case q.auto && math.IsNaN(r.within):
		return "online.auto stopped before every value had an interval"
	case q.auto && (math.IsInf(off, 1) || off > generous*r.within*math.Abs(estimate)+rounding):
		return "a value is far from what online.auto announces"
	case q.auto:
	case interval == "" && got != null && off > 0:
		return "a value with no interval column is not exact"
	case width == 0 && off > 0:
		return "a value with an interval of 0 is not exact"
	case off > generous*width+rounding:
		return "a value is far outside its interval"
	case r.status == "converged" && width > q.maxError*math.Abs(estimate)*(1+floatError):
		return "a converged interval is wider than max_error"
	}
	return ""
}

// judgeRows checks which rows an early report has, against all the candidates with their scores and weights.
func (r report) judgeRows(q query, candidates result) *problem {
	known, reported := candidates.byKey(), r.byKey()
	score := func(of row) float64 { return number(candidates.cell(of, "v0")) }
	// A score may lie on the wrong side of a bound by a generous multiple of max_error.
	clearlyAbove := func(a, b float64) bool { return a-b > min(generous*q.maxError, 0.9)*max(math.Abs(a), math.Abs(b)) }
	lowest := math.Inf(1)
	for _, each := range r.rows {
		candidate, ok := known[each.key]
		if !ok {
			return complain("a group is invented", "row %s", each.key)
		}
		if r.status == "converged" && q.filtered && clearlyAbove(q.sign*q.threshold, q.sign*score(candidate)) {
			return complain("a converged report has a row that fails its filter", "row %s has %g", each.key,
				score(candidate))
		}
		lowest = min(lowest, score(candidate))
	}
	if r.status != "converged" {
		return nil
	}
	progress := r.progress
	if math.IsNaN(progress) {
		progress = 0.1
	}
	for _, each := range candidates.rows {
		_, present := reported[each.key]
		switch {
		case present, number(candidates.cell(each, "v1"))*progress < surelySeen*float64(q.copies):
		case q.filtered && !clearlyAbove(q.sign*score(each), q.sign*q.threshold):
		case q.limit > 0 && len(r.rows) == q.limit && !clearlyAbove(score(each), lowest):
		default:
			return complain("a converged report lacks a row", "row %s has %g, at %.3g", each.key, score(each), r.progress)
		}
	}
	return nil
}
