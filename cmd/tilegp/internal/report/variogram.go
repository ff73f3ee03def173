package report

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/variogram"
)

// variogram draws a variable's empirical and fitted one, along both axes if the model
// has them. For a model in space and time it is that in space, at the most frequent
// time, and there is none if few observations share one.
func (p *page) variogram(ctx context.Context, v *variable) error {
	const fewest = 30
	options, data, title := p.Options, p.Data.Select(p.Data.OfVariable(v.index)), "Variogram"
	if options.Model.SpaceTime() {
		data, title, options.Mean = atOneTime(data), "Variogram in space, at one time", likelihood.ConstantMean
		if len(data.Values) < fewest || slices.Min(data.Coordinates[0]) == slices.Max(data.Coordinates[0]) {
			return nil
		}
	}
	if p.transform != nil {
		title += ", of z"
		for i, value := range data.Values {
			data.Values[i] = p.transform.Normal(value)
		}
	}
	if options.Model.Anisotropy {
		options.Variogram.Directions = []float64{math.Round(p.Params["angle"]), math.Mod(math.Round(p.Params["angle"])+90, 180)}
		options.Variogram.Tolerance = 15
	}
	empirical, err := likelihood.Variogram(ctx, data, options)
	if err != nil {
		return err
	}
	curve, err := p.curve(data, v.index)
	if err != nil {
		return err
	}
	if inPlane := curve; curve != nil && len(data.Coordinates) == 1 { // any second coordinate of the model is time
		curve = func(distance, _ float64) float64 { return inPlane(distance, 90) }
	}
	caption := "Of the residuals from the least-squares mean. A likelihood fits the short distances first, so the long ones may differ."
	if curve == nil {
		caption = "Of the residuals from the least-squares mean. The model is not stationary, so it has no one curve."
	}
	chart := variogramPlot("", empirical, curve)
	chart.X.Label.Text = printable(withUnit("distance", p.distanceUnit()))
	p.draw(v.title(title), chart.Draw, caption)
	return nil
}

// atOneTime returns the observations at the most frequent time, with their coordinates of space alone.
func atOneTime(data likelihood.Data) likelihood.Data {
	last := len(data.Coordinates) - 1
	times, counts := data.Coordinates[last], map[float64]int{}
	mode := times[0]
	for _, time := range times {
		counts[time]++
		if counts[time] > counts[mode] {
			mode = time
		}
	}
	data = data.Select(slices.DeleteFunc(spatial.Identity(len(times)), func(i int) bool { return times[i] != mode }))
	data.Coordinates, data.Covariates = data.Coordinates[:last], nil
	return data
}

// curve returns a variable's fitted variogram, with the mean of the data's known
// noise in its nugget. It is nil for a field that is not stationary.
func (p *page) curve(data likelihood.Data, variable int) (variogram.Curve, error) {
	model, params := p.Options.Model.Marginal(p.ofField, variable)
	if sd := data.Attributes[model.NoiseSD]; sd != nil {
		params["nugget"] += params[covariance.NoiseFactor] * floats.Dot(sd, sd) / float64(len(sd))
		model.NoiseSD = ""
		delete(params, covariance.NoiseFactor)
	}
	if !model.Stationary() {
		return nil, nil
	}
	return variogram.NewCurve(model, params, len(p.Data.Coordinates))
}
