package report

import (
	"bytes"
	"cmp"
	"context"
	_ "embed" // for the template
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/tukey"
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
	// Quantities says what each variable is, such as log(zinc). It may be nil for a sole value as the file has it.
	Quantities []string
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
	if p.Quantities == nil {
		p.Quantities = []string{""}
	}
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

// title adds what a variable is.
func (p *page) title(title string, variable int) string {
	if p.Quantities[variable] == "" {
		return title
	}
	return title + ", " + p.Quantities[variable]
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
	at := p.At.AsSites(p.Options)
	all, err := kriging.Predict(ctx, p.Data, at, p.Params, p.predictor())
	if err != nil {
		return err
	}
	p.section("Maps")
	for v := range p.Quantities {
		data, predicted := p.Data.Select(p.Data.OfVariable(v)), all.Select(at.OfVariable(v))
		scale, observed, sites := ScaleOf(data.Values), p.sitesOf(data), p.sitesOf(at.Select(at.OfVariable(v)))
		p.draw(Map(p.title("Data", v), observed, data.Values, scale), "The observations.")
		if len(predicted.Mean) > 0 {
			p.draw(Map(p.title("Prediction", v), sites, predicted.Mean, scale), fmt.Sprintf("Kriging by the %s method, %s.", p.predictor().Method, p.AtCaption))
			p.draw(Map(p.title("Standard deviation", v), sites, predicted.SD, ScaleOf(predicted.SD)), "That of a new observation, with the nugget.")
		}
		if !p.Options.Model.VarianceVaries() {
			continue
		}
		sd, err := p.fieldSD(data)
		if err != nil {
			return err
		}
		p.draw(Map(p.title("The field's standard deviation", v), observed, sd, ScaleOf(sd)), "That of the model at each observation, before any data, noise or transform.")
	}
	return nil
}

func (p *page) sitesOf(data likelihood.Data) Sites {
	return Sites{data.Coordinates, p.Data.Columns.Coordinates, p.Geographic}
}

// fieldSD returns the model's standard deviation at some observations.
func (p *page) fieldSD(data likelihood.Data) ([]float64, error) {
	space, err := covariance.NewSpace(p.Options.Distance, data.Coordinates)
	if err != nil {
		return nil, err
	}
	function, err := covariance.New(p.Options.Model, space, p.ofField)
	if err != nil {
		return nil, err
	}
	sd := function.Variances(space.Sites(data.Coordinates, data.WithAttributes(p.Options).Attributes))
	for i, variance := range sd {
		sd[i] = math.Sqrt(variance)
	}
	return sd, nil
}

func (p *page) checks(ctx context.Context) error {
	n := len(p.Data.Values)
	split := kriging.Split{HoldOut: min(0.1, 4000/float64(n))}
	if n <= 2000 {
		split = kriging.Split{Folds: min(10, max(2, n/len(p.Quantities)))}
	}
	validation, err := kriging.Validate(ctx, p.Data, p.Params, split, p.predictor())
	if err != nil {
		return err
	}
	if p.Options.Model.LocalVariance {
		p.Notes = append(p.Notes, "The local variance has seen the values that the checks leave out, so their scores flatter it.")
	}
	p.section("Checks")
	held := p.Data.Select(validation.Indices)
	for v := range p.Quantities {
		variograms, err := p.variogram(ctx, v)
		if err != nil {
			return err
		}
		if variograms != nil {
			p.draw(variograms, "Residuals from the least-squares mean. A likelihood fits the short distances first, so the long ones may differ.")
		}
		if own := held.OfVariable(v); len(own) > 0 {
			p.holdOut(v, spatial.Gather(held.Values, own), validation.Select(own))
		}
	}
	return nil
}

// holdOut adds the scores and the pictures of one variable's predictions.
func (p *page) holdOut(variable int, observed []float64, predicted *kriging.Prediction) {
	var s kriging.Scores
	for i, value := range observed {
		s.AddPredicted(value, predicted, i)
	}
	last := p.Sections[len(p.Sections)-1]
	last.Tables = append(last.Tables, [][]string{
		{p.title("Hold-out", variable), ""}, {"points", fmt.Sprint(s.N)}, {"RMSE", number(s.RMSE)}, {"MAE", number(s.MAE)}, {"CRPS", number(s.CRPS)},
		{"95% coverage", fmt.Sprintf("%.1f%%", 100*s.Coverage)},
	})
	quantiles, agreement := residualChecks(p.title("Hold-out predictions", variable), observed, *predicted)
	p.draw(quantiles, "Points on the line mean that the errors are normal, with the sd that the model claims.")
	p.draw(agreement, "Each point is predicted without its own observation, at the fitted parameters.")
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
