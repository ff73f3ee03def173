package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed" // for the template
	"encoding/base64"
	"fmt"
	"html/template"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/tukey"
	"github.com/tilegp/tilegp/variogram"
)

//go:embed page.html
var pageTemplate string

// Input is a fit and its data.
type Input struct {
	Title string
	Fit   *likelihood.Result
	Data  likelihood.Data
	// At is where to map the prediction, and AtCaption says where that is.
	At         likelihood.Data
	AtCaption  string
	Geographic bool
	Params     covariance.Params
	Options    likelihood.Options
	// Names lists the parameters in the order to show.
	Names []string
	// Quantity is what the model is of, such as log(zinc), if not the value itself.
	Quantity string
	// Warnings are those of reading the files.
	Warnings []string
}

type page struct {
	Input
	Notes    []string
	Sections []*section
	failure  error
	// transform is the model's, or nil, and ofField the parameters without its own.
	transform *tukey.GH
	ofField   covariance.Params
}

type section struct {
	Heading  string
	Tables   [][][]string
	Pictures []picture
}

type picture struct {
	Source  template.URL
	Caption string
}

// Page returns one HTML file that needs nothing else.
func Page(ctx context.Context, in Input) (_ []byte, err error) {
	p := &page{Input: in, Notes: slices.Concat(in.Warnings, in.Fit.Notes)}
	if p.transform, p.ofField, err = in.Options.Transform.Split(in.Params); err != nil {
		return nil, err
	}
	if n := len(in.Data.Values); n != in.Fit.N {
		p.Notes = append(p.Notes, fmt.Sprintf("The fit is of %d points, and these data have %d.", in.Fit.N, n))
	}
	p.estimates()
	for _, part := range []func(context.Context) error{p.maps, p.checks, p.computation} {
		if err := cmp.Or(part(ctx), p.failure); err != nil {
			return nil, err
		}
	}
	var buffer bytes.Buffer
	err = template.Must(template.New("").Parse(pageTemplate)).Execute(&buffer, p)
	return buffer.Bytes(), err
}

func (p *page) section(heading string, tables ...[][]string) {
	p.Sections = append(p.Sections, &section{Heading: heading, Tables: tables})
}

func (p *page) draw(panel Panel, caption string) {
	data, err := Figure{panel}.encode(false)
	last := p.Sections[len(p.Sections)-1]
	last.Pictures = append(last.Pictures, picture{template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(data)), caption})
	p.failure = cmp.Or(p.failure, err)
}

// title adds any transform.
func (p *page) title(title string) string {
	if p.Quantity == "" {
		return title
	}
	return title + ", " + p.Quantity
}

func number(value float64) string { return strconv.FormatFloat(value, 'g', 5, 64) }

func (p *page) estimates() {
	fit, converged := p.Fit, "no"
	if fit.Converged {
		converged = "yes"
	}
	model := [][]string{
		{"Fit", ""}, {"points", fmt.Sprint(fit.N)}, {"value", strings.TrimSpace(fit.Columns.Transform + " " + fit.Columns.Value)},
		{"model", fmt.Sprintf("%s, %s mean, %s distance", fit.DescribeModel(), fit.Mean, fit.Distance)}, {"method", string(fit.Method)},
		{"converged", fmt.Sprintf("%s, after %d evaluations", converged, fit.Evaluations)},
	}
	if fit.LogLik != 0 {
		model = append(model, []string{"log-likelihood", fmt.Sprintf("%.3f", fit.LogLik)}, []string{"AIC", fmt.Sprintf("%.3f", fit.AIC)})
	}
	estimates := [][]string{{"Parameter", "Estimate", "Standard error"}}
	for _, name := range p.Names {
		estimates = append(estimates, []string{name, number(fit.Params[name]), fit.Uncertainty(name)})
	}
	for i := range min(len(fit.Coefficients), len(fit.CoefficientNames), len(fit.CoefficientStdErr)) {
		estimates = append(estimates, []string{fit.CoefficientNames[i], number(fit.Coefficients[i]), fmt.Sprintf("%.3g", fit.CoefficientStdErr[i])})
	}
	p.section("Estimates", model, estimates)
}

// predictor keeps a report quick: a costly tile method gives way to Vecchia's,
// unless it stands for another model.
func (p *page) predictor() likelihood.Options {
	options := p.Options
	if !options.Method.Faithful() {
		return options
	}
	options.Method = likelihood.Vecchia
	if len(p.Data.Values) <= 2000 {
		options.Method = likelihood.Exact
	}
	return options
}

func (p *page) maps(ctx context.Context) error {
	predicted, err := kriging.Predict(ctx, p.Data, p.At, p.Params, p.predictor())
	if err != nil {
		return err
	}
	scale, at := ScaleOf(p.Data.Values), Sites{p.At.Coordinates, p.Data.Columns.Coordinates, p.Geographic}
	p.section("Maps")
	p.draw(Map(p.title("Data"), Sites{p.Data.Coordinates, at.Names, at.Geographic}, p.Data.Values, scale), "The observations.")
	p.draw(Map(p.title("Prediction"), at, predicted.Mean, scale), fmt.Sprintf("Kriging by the %s method, %s.", p.predictor().Method, p.AtCaption))
	p.draw(Map(p.title("Standard deviation"), at, predicted.SD, ScaleOf(predicted.SD)), "That of a new observation, with the nugget.")
	if p.Options.Model.VarianceCovariates == "" {
		return nil
	}
	sd, err := p.fieldSD()
	if err == nil {
		p.draw(Map(p.title("The field's standard deviation"), Sites{p.Data.Coordinates, at.Names, at.Geographic}, sd, ScaleOf(sd)),
			"That of the model at each observation, before any data, noise or transform.")
	}
	return err
}

// fieldSD returns the model's standard deviation at the data's sites.
func (p *page) fieldSD() ([]float64, error) {
	space, err := covariance.NewSpace(p.Options.Distance, p.Data.Coordinates)
	if err != nil {
		return nil, err
	}
	function, err := covariance.New(p.Options.Model, space, p.ofField)
	if err != nil {
		return nil, err
	}
	sd := function.Variances(space.Sites(p.Data.Coordinates, p.Data.WithAttributes(p.Options).Attributes))
	for i, variance := range sd {
		sd[i] = math.Sqrt(variance)
	}
	return sd, nil
}

// variogram draws the empirical and the fitted one, along both axes if the model has them.
// For a model in space and time it is that in space, at the most frequent time, and
// nil if few observations share one.
func (p *page) variogram(ctx context.Context) (Panel, error) {
	const fewest = 30
	options, data, title := p.Options, p.Data, "Variogram"
	if options.Model.SpaceTime() {
		data, title, options.Mean = atOneTime(data), "Variogram in space, at one time", likelihood.ConstantMean
		if len(data.Values) < fewest || slices.Min(data.Coordinates[0]) == slices.Max(data.Coordinates[0]) {
			return nil, nil
		}
	}
	if p.transform != nil {
		data.Values, title = slices.Clone(data.Values), title+", of z"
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
		return nil, err
	}
	curve, err := p.curve()
	if inPlane := curve; curve != nil && len(data.Coordinates) == 1 { // the second coordinate of the model is time
		curve = func(distance, _ float64) float64 { return inPlane(distance, 90) }
	}
	return Variogram(p.title(title), empirical, curve), err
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

// curve returns the fitted variogram, with the mean of any known noise in its
// nugget. It is nil for a field that is not stationary.
func (p *page) curve() (variogram.Curve, error) {
	model, params := p.Options.Model, maps.Clone(p.ofField)
	if sd := p.Data.Attributes[model.NoiseSD]; sd != nil {
		params["nugget"] += params[covariance.NoiseFactor] * floats.Dot(sd, sd) / float64(len(sd))
		model.NoiseSD = ""
		delete(params, covariance.NoiseFactor)
	}
	if !model.Stationary() {
		return nil, nil
	}
	return variogram.NewCurve(model, params, len(p.Data.Coordinates))
}

func (p *page) checks(ctx context.Context) error {
	variograms, err := p.variogram(ctx)
	if err != nil {
		return err
	}
	n := len(p.Data.Values)
	split := kriging.Split{HoldOut: min(0.1, 4000/float64(n))}
	if n <= 2000 {
		split = kriging.Split{Folds: min(10, n)}
	}
	held, err := kriging.Validate(ctx, p.Data, p.Params, split, p.predictor())
	if err != nil {
		return err
	}
	observed, s := spatial.Gather(p.Data.Values, held.Indices), kriging.Scores{}
	for i, value := range observed {
		s.AddPredicted(value, &held.Prediction, i)
	}
	p.section("Checks", [][]string{
		{p.title("Hold-out"), ""}, {"points", fmt.Sprint(s.N)}, {"RMSE", number(s.RMSE)}, {"MAE", number(s.MAE)}, {"CRPS", number(s.CRPS)},
		{"95% coverage", fmt.Sprintf("%.1f%%", 100*s.Coverage)},
	})
	if variograms != nil {
		p.draw(variograms, "Residuals from the least-squares mean. A likelihood fits the short distances first, so the long ones may differ.")
	}
	quantiles, agreement := residualChecks(p.title("Hold-out predictions"), observed, held.Prediction)
	p.draw(quantiles, "Points on the line mean that the errors are normal, with the sd that the model claims.")
	p.draw(agreement, "Each point is predicted without its own observation, at the fitted parameters.")
	return nil
}

func (p *page) computation(ctx context.Context) error {
	hasRanks := slices.Contains(p.Options.Method.Settings(likelihood.Evaluating), "max-rank")
	if len(p.Fit.Path) == 0 && !hasRanks {
		return nil
	}
	p.section("Computation")
	if len(p.Fit.Path) > 0 {
		p.draw(searchPath(p.Fit.Path), "Points are evaluations, some of them only for slopes and errors. The line is the best so far; gaps under 1e-6 are drawn there.")
	}
	if !hasRanks {
		return nil
	}
	e, err := likelihood.Evaluate(ctx, p.Data, p.Params, p.Options)
	if err == nil {
		p.draw(RankMap(e.TileRanks), fmt.Sprintf("The Cholesky factor in tiles of %d at accuracy %g: mean rank %.1f, highest %d.", e.Tiles.Size, e.AccuracyUsed, e.Ranks.Mean, e.Ranks.Max))
	}
	return err
}
