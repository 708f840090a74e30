package main

import (
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

func (l *lab) plotResults(file, title string, outcomes []outcome) error {
	p := plot.New()
	p.Y.Label.Text, p.Y.Min = "results (millions)", 0
	return l.draw(p, file, title, outcomes, func(at point) float64 { return float64(at.results) / 1e6 })
}

func (l *lab) plotIntervals(file, title string, outcomes []outcome) error {
	const narrowest = 0.1
	p := plot.New()
	p.Y.Label.Text, p.Y.Scale, p.Y.Tick.Marker, p.Legend.Top = "95% interval (± %)", plot.LogScale{}, plot.LogTicks{Prec: -1}, true
	return l.draw(p, file, title, outcomes, func(at point) float64 { return max(100*at.halfWidth, narrowest) })
}

// draw plots a line of steps over time for each outcome.
func (l *lab) draw(p *plot.Plot, file, title string, outcomes []outcome, y func(point) float64) error {
	if l.plots == "" || file == "" {
		return nil
	}
	p.Title.Text, p.X.Label.Text, p.X.Min = title, "seconds", 0
	for i, o := range outcomes {
		var xys plotter.XYs
		for n, at := range o.points {
			if changed := n == 0 || y(at) != y(o.points[n-1]); changed && !math.IsInf(y(at), 0) {
				xys = append(xys, plotter.XY{X: at.elapsed.Seconds(), Y: y(at)})
			}
		}
		line, err := plotter.NewLine(xys)
		if err != nil {
			return err
		}
		line.StepStyle, line.Color, line.Width = plotter.PostStep, plotutil.DarkColors[i%len(plotutil.DarkColors)], vg.Points(1.5)
		p.Add(line)
		p.Legend.Add(o.name, line)
	}
	if err := os.MkdirAll(l.plots, 0o755); err != nil {
		return err
	}
	return p.Save(16*vg.Centimeter, 9*vg.Centimeter, filepath.Join(l.plots, file+".svg"))
}
