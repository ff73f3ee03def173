package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/study"
	"github.com/tilegp/tilegp/cmd/tilegp/internal/tune"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/variogram"
)

// Variogram shows the bins of each direction, or of all, and the model's curve if it is not nil.
func Variogram(title string, v *variogram.Variogram, model variogram.Curve) Panel {
	return variogramPlot(title, v, model).Draw
}

func variogramPlot(title string, v *variogram.Variogram, model variogram.Curve) *plot.Plot {
	p, directions := newPlot(title, "distance", "semivariance"), v.Directions
	if v.Distance.Spherical() {
		p.X.Label.Text += " (km)"
	}
	if directions == nil {
		directions = []variogram.Direction{{Bins: v.Bins}}
	}
	for i, d := range directions {
		var points, curve plotter.XYs
		for _, bin := range d.Bins {
			points = append(points, plotter.XY{X: bin.Distance, Y: bin.Semivariance})
		}
		for step := 1.0; model != nil && step <= 200; step++ {
			curve = append(curve, plotter.XY{X: v.Settings.Cutoff * step / 200, Y: model(v.Settings.Cutoff*step/200, d.Azimuth)})
		}
		p.Add(dots(points, i))
		if model != nil {
			p.Add(line(curve, i))
		}
		if v.Directions != nil {
			p.Legend.Add(fmt.Sprintf("%g°", d.Azimuth), dots(nil, i))
		} else if model != nil {
			p.Legend.Add("empirical", dots(nil, 0))
			p.Legend.Add("fitted", line(nil, 0))
		}
	}
	p.X.Min, p.Y.Min, p.Y.Max = 0, 0, 1.15*p.Y.Max
	p.Legend.Top, p.Legend.Left, p.Legend.XOffs = true, true, 8
	return p
}

// logarithmic puts an axis on a log scale that covers its data.
func logarithmic(axis *plot.Axis) {
	axis.Min, axis.Max = math.Pow(10, math.Floor(math.Log10(axis.Min)-0.01)), math.Pow(10, math.Ceil(math.Log10(axis.Max)+0.01))
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: 1}
}

func searchPath(path []likelihood.Step) Panel {
	best := slices.MaxFunc(path, func(a, b likelihood.Step) int { return cmp.Compare(a.LogLik, b.LogLik) }).LogLik
	var all, record plotter.XYs
	lowest := math.Inf(1)
	for _, step := range path {
		gap := max(1e-6, best-step.LogLik)
		lowest = min(lowest, gap)
		all, record = append(all, plotter.XY{X: float64(step.Evaluation), Y: gap}), append(record, plotter.XY{X: float64(step.Evaluation), Y: lowest})
	}
	p := newPlot("", "evaluation", "below the best")
	p.Add(line(record, 1), dots(all, 0))
	logarithmic(&p.Y)
	return p.Draw
}

// Tuning shows time against tile size, and error against time for each accuracy.
func Tuning(result *tune.Result) (figure Figure) {
	var sizes, errors plotter.XYs
	var labels []string
	for _, trial := range result.Trials {
		if trial.Failure == "" && trial.Stage == "tile" {
			sizes = append(sizes, plotter.XY{X: float64(trial.Tile), Y: trial.Seconds})
		} else if trial.Failure == "" && trial.Stage == "accuracy" {
			errors, labels = append(errors, plotter.XY{X: trial.Seconds, Y: max(1e-12, math.Abs(trial.Error))}), append(labels, fmt.Sprintf("  %.0e", trial.Accuracy))
		}
	}
	p := newPlot("Tile size", "tile", "seconds")
	p.Add(line(sizes, 0), dots(sizes, 0))
	p.Y.Min, p.Y.Max = 0, 1.05*p.Y.Max
	if sizes != nil || errors == nil {
		figure = append(figure, p.Draw)
	}
	if names, err := plotter.NewLabels(plotter.XYLabels{XYs: errors, Labels: labels}); err == nil && errors != nil {
		p = newPlot("Accuracy", "seconds", "error in the log-likelihood")
		p.Add(line(errors, 0), dots(errors, 0), names)
		p.X.Min, p.X.Max = 0, 1.15*p.X.Max
		logarithmic(&p.Y)
		figure = append(figure, p.Draw)
	}
	return figure
}

// Study shows a box plot for each case and parameter, with a line at the truth.
func Study(result *study.Result) (figure Figure, err error) {
	plots, names := map[string]*plot.Plot{}, map[string][]string{}
	for _, row := range result.Rows {
		for _, q := range row.Quantities {
			title := row.Case + ": " + q.Name
			if q.Name == "sd" || q.Name == "range" {
				continue // variance and log10_range show them
			}
			if plots[title] == nil {
				truth := plotter.NewFunction(func(float64) float64 { return q.Truth })
				truth.Color = series[1]
				plots[title] = newPlot(title, "", "")
				plots[title].Add(truth)
				figure = append(figure, plots[title].Draw)
			}
			box, err := plotter.NewBoxPlot(24, float64(len(names[title])), plotter.Values(q.Estimates))
			if err != nil {
				return nil, err
			}
			p := plots[title]
			p.Add(box)
			names[title] = append(names[title], printable(row.Estimator))
			p.NominalX(names[title]...)
			p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -0.5, float64(len(names[title]))-0.5, min(p.Y.Min, q.Truth), max(p.Y.Max, q.Truth)
		}
	}
	if figure == nil {
		return nil, fault.Input("there are no estimates to plot")
	}
	return figure, nil
}

// Scaling shows seconds and megabytes against the number of points, on log scales.
func Scaling(points, seconds, megabytes []float64) (figure Figure) {
	for i, name := range []string{"seconds", "peak memory (MB)"} {
		p, curve := newPlot("One TLR likelihood", "points", name), pairs(points, [][]float64{seconds, megabytes}[i])
		p.Add(plotter.NewGrid(), line(curve, i), dots(curve, i))
		logarithmic(&p.X)
		logarithmic(&p.Y)
		figure = append(figure, p.Draw)
	}
	return figure
}
