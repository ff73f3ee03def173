package report

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/variogram"
)

// variogram draws a variable's empirical and fitted one, along both axes if the model
// has them. If the last coordinate is time or has a range of its own, it is that in the
// others, at its most frequent value, and there is none if few observations share one.
func (p *page) variogram(ctx context.Context, v *variable) error {
	const fewest = 30
	options, data, title := p.Options, p.Data.Select(p.Data.OfVariable(v.index)), "Variogram"
	if names := data.Columns.Coordinates; options.Model.SpaceTime() || options.Model.AxisRanges && len(names) > 2 {
		data, title, options.Mean = atOneLevel(data), "Variogram at one "+names[len(names)-1], likelihood.ConstantMean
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
	if options.Model.Anisotropy || options.Model.AxisRanges && !options.Distance.Spherical() { // without an angle, the axes are the coordinates'
		options.Variogram.Directions = []float64{math.Round(p.Params["angle"]), math.Mod(math.Round(p.Params["angle"])+90, 180)}
		options.Variogram.Tolerance = 15
	}
	empirical, err := likelihood.Variogram(ctx, data, options)
	if errors.Is(err, likelihood.ErrInput) {
		p.Notes = append(p.Notes, "there is no variogram: "+err.Error())
		return nil
	} else if err != nil {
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

// atOneLevel returns the observations at the most frequent value of the last coordinate, without that coordinate.
func atOneLevel(data likelihood.Data) likelihood.Data {
	last := len(data.Coordinates) - 1
	levels, counts := data.Coordinates[last], map[float64]int{}
	mode := levels[0]
	for _, level := range levels {
		counts[level]++
		if counts[level] > counts[mode] {
			mode = level
		}
	}
	data = data.Select(slices.DeleteFunc(spatial.Identity(len(levels)), func(i int) bool { return levels[i] != mode }))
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
	if model.AxisRanges && p.Options.Distance.Spherical() { // the curve is drawn in a plane, where latitude has a range too
		inPlane, err := model.Parameters(covariance.Space{Distance: covariance.Euclidean, Coordinates: len(p.Data.Coordinates)})
		if err != nil {
			return nil, err
		}
		for _, parameter := range inPlane {
			if parameter.Role == covariance.Range && parameter.Axis == 1 {
				params[parameter.Name] = cmp.Or(params[strings.Replace(parameter.Name, "_y", "", 1)], 1)
			}
		}
	}
	return variogram.NewCurve(model, params, len(p.Data.Coordinates))
}
