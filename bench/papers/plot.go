package main

import (
	"bytes"
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

func (l *lab) plotResults(file, title string, outcomes []outcome) error {
	const fewest = 1000
	p := newPlot(title, "results (thousands)")
	for i, o := range outcomes {
		var xys plotter.XYs
		for _, at := range o.emitted {
			if at.results >= fewest {
				xys = append(xys, plotter.XY{X: at.elapsed.Seconds(), Y: float64(at.results) / 1000})
			}
		}
		if err := addLine(p, i, o.name, xys); err != nil {
			return err
		}
	}
	return l.save(p, file, outcomes)
}

// plotIntervals leaves out the joins that show no interval before they end.
func (l *lab) plotIntervals(file, title string, outcomes []outcome) error {
	const narrowest = 0.1
	p := newPlot(title, "95% interval (± %)")
	p.Legend.Top = true
	for i, o := range outcomes {
		var xys plotter.XYs
		for n, at := range o.points {
			if changed := n == 0 || at.halfWidth != o.points[n-1].halfWidth; changed && !math.IsInf(at.halfWidth, 0) {
				xys = append(xys, plotter.XY{X: at.elapsed.Seconds(), Y: max(100*at.halfWidth, narrowest)})
			}
		}
		if err := addLine(p, i, o.name, xys); err != nil {
			return err
		}
	}
	return l.save(p, file, outcomes)
}

func newPlot(title, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.X.Min = title, "seconds", 0
	p.Y.Label.Text, p.Y.Scale, p.Y.Tick.Marker = y, plot.LogScale{}, plot.TickerFunc(onesAndThrees)
	// The labels follow their lines, so that a viewer's wider font does not run over them.
	p.Legend.Left, p.Legend.XOffs = true, 10*vg.Centimeter
	return p
}

func onesAndThrees(lo, hi float64) (ticks []plot.Tick) {
	for power := math.Floor(math.Log10(lo)); math.Pow(10, power) <= hi; power++ {
		for _, value := range []float64{math.Pow(10, power), 3 * math.Pow(10, power)} {
			if lo <= value && value <= hi {
				ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(value, 'f', -1, 32)})
			}
		}
	}
	return ticks
}

func addLine(p *plot.Plot, i int, name string, xys plotter.XYs) error {
	if len(xys) < 2 {
		return nil
	}
	line, err := plotter.NewLine(xys)
	if err != nil {
		return err
	}
	line.StepStyle, line.Color, line.Width = plotter.PostStep, plotutil.DarkColors[i%len(plotutil.DarkColors)],
		vg.Points(1.5)
	p.Add(line)
	p.Legend.Add(name, line)
	return nil
}

// save cuts off a join that takes far longer than the next slowest.
func (l *lab) save(p *plot.Plot, file string, outcomes []outcome) error {
	if l.plots == "" || file == "" {
		return nil
	}
	var totals []time.Duration
	for _, o := range outcomes {
		totals = append(totals, o.total)
	}
	slices.Sort(totals)
	p.X.Max = min(p.X.Max, 2*totals[len(totals)-2].Seconds())
	drawing, err := p.WriterTo(17*vg.Centimeter, 9*vg.Centimeter, "svg")
	if err != nil {
		return err
	}
	var svg bytes.Buffer
	_, err = drawing.WriteTo(&svg)
	// Times has the widths for which the text was laid out, and more viewers have it.
	text := bytes.ReplaceAll(svg.Bytes(), []byte("Liberation Serif"), []byte("Liberation Serif,Times,serif"))
	return cmp.Or(err, os.MkdirAll(l.plots, 0o755), os.WriteFile(filepath.Join(l.plots, file+".svg"), text, 0o644))
}
