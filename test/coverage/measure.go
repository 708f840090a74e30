package coverage

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Line is the intervals of one column of a case, or of one band of its groups, with a Tally for each stop.
type Line struct {
	Label   string
	Tallies []Tally
	// MustShow is set where no interval may be withheld.
	MustShow bool
	// place orders the lines of a case.
	place int
}

// Tally counts inexact values.
type Tally struct {
	Shown, Covered, Withheld, ZeroWidth int
	// Reports counts the intervals behind Shown, where a run counts once for all of its reports.
	Reports int
	// groups has the errors and half-widths of each group's intervals.
	groups map[string]*[2][]float64
}

// Coverage returns the share of the intervals shown that hold the exact answer.
func (t Tally) Coverage() float64 { return float64(t.Covered) / float64(t.Shown) }

// WithheldShare returns the share of the values that had no interval.
func (t Tally) WithheldShare() float64 { return float64(t.Withheld) / float64(t.Withheld+t.Shown) }

// Width returns the median half-width over the half-width that the errors needed, in the median group.
func (t Tally) Width(confidence float64) float64 {
	var ratios []float64
	for _, g := range t.groups {
		// Fewer errors than this say little about their 95th percentile.
		if len(g[0]) >= 40 {
			ratios = append(ratios, median(g[1])/quantile(g[0], confidence))
		}
	}
	return median(ratios)
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func quantile(values []float64, fraction float64) float64 {
	slices.Sort(values)
	return values[int(fraction*float64(len(values)-1)+0.5)]
}

func (t *Tally) add(group string, miss, width float64) {
	if math.IsNaN(width) {
		t.Withheld++
		return
	}
	t.Shown++
	if miss <= width {
		t.Covered++
	}
	if width == 0 {
		t.ZeroWidth++
	}
	if t.groups == nil {
		t.groups = map[string]*[2][]float64{}
	}
	if t.groups[group] == nil {
		t.groups[group] = new([2][]float64)
	}
	g := t.groups[group]
	g[0], g[1] = append(g[0], miss), append(g[1], width)
}

// fewestShown is how many intervals of one group it takes to say how often they hold.
const fewestShown = 200

// measurement is a case being run.
type measurement struct {
	Case
	// names are the estimated columns', and exact has each group's values and then, for Bands, its number of rows.
	names []string
	exact map[string][]float64
	lines map[string]*Line
}

// Measure runs a case with each of some seeds.
func (db *Database) Measure(c Case, firstSeed, seeds int) ([]Line, error) {
	for _, t := range c.Tables {
		if err := db.load(t); err != nil {
			return nil, err
		}
	}
	m := &measurement{Case: c, exact: map[string][]float64{}, lines: map[string]*Line{}}
	exactly := cmp.Or(c.Truth, c.Select)
	if c.Bands {
		exactly = strings.Replace(exactly, " FROM ", ", count(*) FROM ", 1)
	}
	truth, err := db.query("SELECT " + exactly)
	if err != nil {
		return nil, err
	}
	if m.names = truth.names[c.Keys:]; c.Bands {
		m.names = m.names[:len(m.names)-1]
	}
	for _, b := range truth.batches {
		for row := range b.Rows {
			group := key(b, row, c.Keys)
			for _, v := range b.Columns[c.Keys:] {
				m.exact[group] = append(m.exact[group], number(v, row))
			}
		}
	}

	options := fmt.Sprintf("confidence = %v", c.Confidence)
	if c.Options != "" {
		options += ", " + c.Options
	}
	if !c.EveryReport {
		options += ", emit = 'last'"
	}
	spilled := db.spilled()
	for seed := firstSeed; seed < firstSeed+seeds; seed++ {
		for i, stop := range c.Stops {
			r, err := db.query(fmt.Sprintf("SELECT ONLINE %s WITH (%s, %s, seed = %d)", c.Select, options, stop, seed))
			if err != nil {
				return nil, err
			}
			m.record(r, i)
		}
	}
	if did := db.spilled() > spilled; did != c.Spills {
		return nil, fmt.Errorf("%s: spilling was %v, and should be %v", c.Name, did, c.Spills)
	}

	var lines []Line
	for _, line := range m.lines {
		for stop, t := range line.Tallies {
			if c.EachGroup && t.Shown < fewestShown {
				line.Tallies[stop] = Tally{Withheld: t.Withheld}
			}
		}
		lines = append(lines, *line)
	}
	slices.SortFunc(lines, func(a, b Line) int { return cmp.Or(a.place-b.place, cmp.Compare(a.Label, b.Label)) })
	return lines, nil
}

func (db *Database) spilled() int64 { return db.engine.Stats().SpillWritten }

// record tallies a run's inexact values. Each estimate is followed by its half-width.
func (m *measurement) record(r result, stop int) {
	samples, progress := slices.Index(r.names, "_samples"), slices.Index(r.names, "_progress")
	for column, name := range m.names {
		// worst is the largest ratio of an error to its half-width.
		worst, reports := 0.0, 0
		for _, b := range r.batches {
			values, widths := b.Columns[m.Keys+2*column], b.Columns[m.Keys+2*column+1]
			for row := range b.Rows {
				if b.Columns[progress].Floats[row] == 1 {
					continue
				}
				group := key(b, row, m.Keys)
				exact := m.exact[group]
				miss, width := math.Abs(number(values, row)-exact[column]), number(widths, row)
				switch {
				case math.IsNaN(exact[column]), m.MayBeExact && width == 0 && miss == 0:
				case m.EachGroup:
					m.line(name+" of "+group, column).Tallies[stop].add(group, miss, width)
				case m.EveryReport:
					if !math.IsNaN(width) {
						worst, reports = max(worst, miss/width), reports+1
					}
				case m.Bands:
					seen := number(b.Columns[samples], row)
					line := m.band(name, "rows seen", 2*column, seen)
					line.MustShow = seen >= 100
					line.Tallies[stop].add(group, miss, width)
					m.band(name, "rows in all", 2*column+1, exact[len(m.names)]).Tallies[stop].add(group, miss, width)
				case m.Truth != "":
					// Which groups are chosen differs from run to run, so their errors are pooled.
					m.line(name, column).Tallies[stop].add("", miss, width)
				default:
					m.line(name, column).Tallies[stop].add(group, miss, width)
				}
			}
		}
		if reports > 0 {
			t := &m.line(name, column).Tallies[stop]
			t.add("", worst, 1)
			t.Reports += reports
		}
	}
}

func (m *measurement) line(label string, place int) *Line {
	if m.lines[label] == nil {
		m.lines[label] = &Line{Label: label, Tallies: make([]Tally, len(m.Stops)), place: place}
	}
	return m.lines[label]
}

var bandStarts = []float64{1, 10, 30, 100, 1000, 10_000}

func (m *measurement) band(column, unit string, place int, rows float64) *Line {
	band, found := slices.BinarySearch(bandStarts, rows)
	if !found {
		band--
	}
	label := fmt.Sprintf("%s, %.0f+ %s", column, bandStarts[band], unit)
	if band+1 < len(bandStarts) {
		label = fmt.Sprintf("%s, %.0f–%.0f %s", column, bandStarts[band], bandStarts[band+1]-1, unit)
	}
	return m.line(label, place*len(bandStarts)+band)
}

// Misses lists the ways in which a tally falls short of its case's targets. Coverage may fall short by so many
// standard errors, and width by as many times 4%; a full run allows none.
func (c Case) Misses(line Line, t Tally, allowance float64) (misses []string) {
	if t.ZeroWidth > 0 {
		misses = append(misses, "zero width")
	}
	if t.Coverage() < c.Coverage-allowance*math.Sqrt(c.Coverage*(1-c.Coverage)/float64(t.Shown)) {
		misses = append(misses, "coverage")
	}
	if c.Width > 0 && t.Width(c.Confidence) > c.Width*(1+0.04*allowance) {
		misses = append(misses, "width")
	}
	if line.MustShow && t.Withheld > 0 || !c.Bands && !c.MayWithhold && (t.Shown == 0 || t.WithheldShare() > 0.1) {
		misses = append(misses, "withheld")
	}
	return misses
}
