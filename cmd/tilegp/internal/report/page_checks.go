package report

import (
	"cmp"
	"context"
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/verdict"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// variable is the one value of the data, or one of several, with its cross-validation.
type variable struct {
	index int
	// quantity is what the model describes, such as log(zinc).
	quantity     string
	oneOfSeveral bool
	// data holds the observations that the others can predict. The rest follows their order.
	data     likelihood.Data
	errors   *verdict.Errors
	leftOut  *kriging.Prediction
	outliers []int
	layout   *layout
}

func (v *variable) title(title string) string {
	if v.oneOfSeveral {
		return title + ", " + v.quantity
	}
	return title
}

// mostRings is the most outliers that a map rings.
const mostRings = 25

func (v *variable) ringWords() string {
	switch count := len(v.errors.Outliers); {
	case count > mostRings:
		return fmt.Sprintf(" Rings mark the %d worst outliers.", mostRings)
	case count > 0:
		return " Rings mark outliers."
	}
	return ""
}

// absences says which observations the maps lack.
func (p *page) absences(v *variable) (words string) {
	if count := len(p.Data.OfVariable(v.index)) - v.data.Len(); count > 0 {
		words += fmt.Sprintf(" Not shown, since the others cannot predict them: %s.", verdict.Count(count))
	}
	if count := len(p.Table.Strays()); count > 0 {
		words += fmt.Sprintf(" Stray sites beyond the frame: %s.", verdict.Count(count))
	}
	return words
}

func (p *page) newVariable(index int, e *verdict.Errors) *variable {
	v := &variable{index: index, quantity: cmp.Or(p.Data.Columns.Value, "value"), data: p.Data.Select(e.Indices), errors: e}
	if names := p.Options.Model.Variables.List(); names != nil {
		v.quantity, v.oneOfSeveral = names[index], true
	}
	if transform := p.Data.Columns.Transform; transform != "" {
		v.quantity = transform + "(" + v.quantity + ")"
	}
	worst := slices.SortedStableFunc(slices.Values(e.Outliers), func(a, b int) int { return cmp.Compare(math.Abs(e.Z[b]), math.Abs(e.Z[a])) })
	v.outliers = slices.Sorted(slices.Values(worst[:min(len(worst), mostRings)]))
	v.leftOut = p.ofValues(&kriging.Prediction{Mean: e.Predicted, SD: e.SD, LatentSD: e.SD})
	v.layout = p.layOut(v.data, p.Table.Extent(), 1, v.outliers)
	p.addLines(v.layout, v.data.Lines)
	return v
}

// ofValues takes a prediction of the Gaussian field through any transform. Where the tail
// leaves it no finite moments, the median and half the central 68% interval stand in.
func (p *page) ofValues(normal *kriging.Prediction) *kriging.Prediction {
	if p.transform == nil {
		return normal
	}
	values := &kriging.Prediction{Transform: p.transform, Normal: normal}
	for i, z := range normal.Mean {
		mean, sd := p.transform.Moments(z, normal.SD[i])
		if !(math.Abs(mean+sd) < math.Inf(1)) {
			mean, sd = p.transform.Value(z), (p.transform.Value(z+normal.SD[i])-p.transform.Value(z-normal.SD[i]))/2
		}
		values.Mean, values.SD = append(values.Mean, mean), append(values.SD, sd)
	}
	values.LatentSD = values.SD
	return values
}

func (p *page) checks(ctx context.Context) error {
	lead := "Each observation is predicted from its nearest others that are not outliers, at the fitted parameters. Its error over the standard deviation that the model claims should be standard normal."
	if p.transform != nil {
		lead += " That is taken on the scale of z, before the transform."
	}
	if !p.Options.Method.Faithful() {
		lead += fmt.Sprintf(" The covariance is the model's own, and not the simpler one of the %s method.", p.Options.Method)
	}
	p.section("checks", "Cross-validation", lead)
	scores := [][]string{{"Left out", "Values", "RMSE", "MAE", "CRPS", "In the 95% interval"}}
	for _, v := range p.variables {
		scores = append(scores, v.scores())
		p.errorCharts(v)
		if err := p.variogram(ctx, v); err != nil {
			return err
		}
		p.errorMaps(v)
	}
	p.last().Tables = []table{{transposed(scores), true}}
	return nil
}

func transposed(rows [][]string) [][]string {
	columns := make([][]string, len(rows[0]))
	for _, row := range rows {
		for j, cell := range row {
			columns[j] = append(columns[j], cell)
		}
	}
	return columns
}

func (v *variable) scores() []string {
	var s kriging.Scores
	for i, value := range v.data.Values {
		s.AddPredicted(value, v.leftOut, i)
	}
	return []string{v.quantity, verdict.Count(s.N), number(s.RMSE), number(s.MAE), number(s.CRPS), fmt.Sprintf("%.1f%%", 100*s.Coverage)}
}

// mostDots is about the most points of a chart.
const mostDots = 4000

func (p *page) errorCharts(v *variable) {
	sorted := slices.Sorted(slices.Values(v.errors.Z))
	var quantiles plotter.XYs
	for i, n := 0, len(sorted); i < n; i += 1 + min(i, n-1-i)/200 { // every point of the tails, and fewer between
		quantiles = append(quantiles, plotter.XY{X: distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(n)), Y: sorted[i]})
	}
	chart := newPlot("", "normal quantile", "error / sd")
	chart.Add(dots(quantiles, 0))
	p.draw(v.title("Normal quantile plot"), withLines(chart, 1, 0), "Points on the line mean normal errors of the claimed size. A bow is skew, and an S heavy tails.")

	words := ""
	if len(sorted) > mostDots {
		words = " A sample of the points is drawn."
	}
	if len(v.outliers) > 0 {
		words += " Rings mark the worst outliers."
	}
	p.draw(v.title("Error against prediction"), withLines(v.scatter("error / sd", v.errors.Z), 0, -1.96, 1.96),
		"One point in twenty should lie beyond the lines. A fan calls for a transform."+words)
	p.draw(v.title("Observed against predicted"), withLines(v.scatter("observed", v.data.Values), 1, 0), "The line is equality."+words)
}

// scatter plots something of each observation against its prediction.
func (v *variable) scatter(name string, y []float64) *plot.Plot {
	outliers := pairs(spatial.Gather(v.leftOut.Mean, v.outliers), spatial.Gather(y, v.outliers))
	rings := &plotter.Scatter{XYs: outliers, GlyphStyle: draw.GlyphStyle{Color: color.Black, Radius: 4.5, Shape: draw.RingGlyph{}}}
	chart := newPlot("", "predicted", name)
	chart.Add(dots(slices.Concat(thin(pairs(v.leftOut.Mean, y), mostDots), outliers), 0), rings)
	return chart
}

// withLines draws parallel lines across a plot.
func withLines(p *plot.Plot, slope float64, intercepts ...float64) Panel {
	for _, intercept := range intercepts {
		p.Add(line(plotter.XYs{{X: p.X.Min, Y: intercept + slope*p.X.Min}, {X: p.X.Max, Y: intercept + slope*p.X.Max}}, 1))
	}
	return p.Draw
}

func (p *page) errorMaps(v *variable) {
	const reach, ratio = 3, 2.5
	p.addMap(layer{
		Title: v.title("Errors"), Legend: "error / sd", Palette: signedPalette,
		Caption: "Red values are higher than their neighbours predict, and blue ones lower. Strong and pale colours should mix evenly." + v.ringWords(),
	}, v.layout, v.errors.Z, Scale{-reach, reach}).Rings = v.layout.rings(v.outliers)
	if len(v.errors.Regions) > 1 {
		p.addMap(layer{
			Title: v.title("Calibration by region"), Legend: "actual error / claimed error", Palette: signedPalette, Logarithmic: true,
			Caption: fmt.Sprintf("The mean size of the errors in each of %d regions, outliers apart. The intervals are too narrow where it is red, and too wide where it is blue.", len(v.errors.Regions)),
		}, v.layout, v.errors.RegionSizes(), Scale{1 / ratio, ratio})
	}
}
