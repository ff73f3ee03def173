package study

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/likelihood"
)

// Result is a study's table.
type Result struct {
	Title string `json:"title,omitempty"`
	N     int    `json:"n"`
	Seed  uint64 `json:"seed"`
	Rows  []Row  `json:"rows"`
}

// Row is one estimator in one case, over the Replicates that had an estimate.
type Row struct {
	Case        string `json:"case"`
	Estimator   string `json:"estimator"`
	Replicates  int    `json:"replicates"`
	Failures    int    `json:"failures"`
	Unconverged int    `json:"unconverged"`
	// Failure is the first one's message.
	Failure    string     `json:"failure,omitempty"`
	Seconds    float64    `json:"seconds"`
	MLOE       *Spread    `json:"mloe,omitempty"`
	MMOM       *Spread    `json:"mmom,omitempty"`
	Quantities []Quantity `json:"quantities"`
}

// Spread is a mean and a standard deviation.
type Spread struct {
	Mean float64 `json:"mean"`
	SD   float64 `json:"sd"`
}

func spreadOf(values []float64) *Spread {
	mean, sd := stat.MeanStdDev(values, nil)
	return &Spread{mean, sd}
}

// Quantity summarises the estimates of a parameter, or of a function of them.
// The fields that end in Error are Monte Carlo standard errors.
type Quantity struct {
	Name  string  `json:"name"`
	Truth float64 `json:"truth"`
	Spread
	Bias      float64 `json:"bias"`
	BiasError float64 `json:"bias_error"`
	MSE       float64 `json:"mse"`
	MSEError  float64 `json:"mse_error"`
	// Inefficiency is the MSE over that of the first maximum-likelihood estimator,
	// in the replicates where both exist.
	Inefficiency      float64 `json:"inefficiency,omitempty"`
	InefficiencyError float64 `json:"inefficiency_error,omitempty"`
	// Coverage is the share of the 95% intervals that hold the truth, among the
	// Intervals replicates that gave the parameter a standard error.
	Coverage  *float64 `json:"coverage,omitempty"`
	Intervals int      `json:"intervals,omitempty"`
	// Estimates are those of each replicate.
	Estimates []float64 `json:"-"`
}

// quantity returns a parameter or a function of them, or 0 if the model has none of that name.
func quantity(name string, model covariance.Model, params covariance.Params) float64 {
	switch name {
	case "sd":
		return math.Sqrt(params["variance"])
	case "log10_range":
		return math.Log10(params["range"])
	case microergodic:
		value, _ := model.Microergodic(params)
		return value
	}
	return params[name]
}

// reported lists what an estimator estimates of the truth.
func reported(c Case, options likelihood.Options) (names []string) {
	free := func(name string) bool {
		_, fixed := options.Fix[name]
		return !fixed && name != covariance.NoiseFactor && (name != "variance" || c.Transform == "")
	}
	// A learnt surface and a true one need not share a level, so neither do the variances that they multiply.
	estimated, truth := options.Model, c.model()
	otherSurface := estimated.LocalVariance && truth.VarianceCovariates != ""
	estimated.LocalVariance, estimated.VarianceCovariates = false, truth.VarianceCovariates
	for _, name := range slices.Sorted(maps.Keys(c.Params)) {
		if otherSurface && (strings.HasPrefix(name, "variance") || strings.HasPrefix(name, "nugget") || strings.HasPrefix(name, "scale_")) {
			continue
		}
		if free(name) && (estimated == truth || name == "variance" || name == "nugget") {
			names = append(names, name)
		}
	}
	if slices.Contains(names, "variance") {
		names = append(names, "sd")
	}
	if slices.Contains(names, "range") {
		names = append(names, "log10_range")
		if free(microergodic) && quantity(microergodic, c.model(), c.Params) > 0 {
			names = append(names, microergodic)
		}
	}
	return names
}

func summarise(spec *Spec, n int, replicates map[string][]Outcome) (*Result, error) {
	result := &Result{Title: spec.Title, N: n, Seed: spec.Seed, Rows: []Row{}}
	reference := slices.IndexFunc(spec.Estimators, func(e Estimator) bool { return e.Method.Faithful() })
	var failure error
	for c, truth := range spec.Cases {
		var done [][]Outcome
		for replicate := range spec.Replicates {
			if outcomes := replicates[key(c, replicate)]; outcomes != nil {
				done = append(done, outcomes)
			}
		}
		for e := range spec.Estimators {
			row := newRow(spec, truth, e, reference, done)
			result.Rows = append(result.Rows, row)
			if row.Replicates == 0 && row.Failures > 0 {
				failure = fault.Input("the estimator %s failed on every replicate of %s: %s", row.Estimator, row.Case, row.Failure)
			}
		}
	}
	return result, failure
}

func newRow(spec *Spec, truth Case, e, reference int, done [][]Outcome) Row {
	row := Row{Case: truth.Name, Estimator: spec.Estimators[e].Name, Quantities: []Quantity{}}
	var mloe, mmom []float64
	for _, outcomes := range done {
		o := outcomes[e]
		if o.Params == nil {
			row.Failures, row.Failure = row.Failures+1, cmp.Or(row.Failure, o.Failure)
			continue
		}
		row.Replicates++
		if !o.Converged {
			row.Unconverged++
		}
		row.Seconds += (o.Seconds - row.Seconds) / float64(row.Replicates)
		mloe, mmom = append(mloe, o.MLOE), append(mmom, o.MMOM)
	}
	if row.Replicates < 2 {
		return row
	}
	if spec.Assess {
		row.MLOE, row.MMOM = spreadOf(mloe), spreadOf(mmom)
	}
	for _, name := range reported(truth, spec.Estimators[e].options(truth, likelihood.Options{})) {
		compared := reference
		if reference >= 0 && !slices.Contains(reported(truth, spec.Estimators[reference].options(truth, likelihood.Options{})), name) {
			compared = -1
		}
		q := newQuantity(name, truth, e, compared, done)
		q.addCoverage(e, done)
		row.Quantities = append(row.Quantities, q)
	}
	return row
}

func newQuantity(name string, truth Case, e, reference int, done [][]Outcome) Quantity {
	q := Quantity{Name: name, Truth: quantity(name, truth.model(), truth.Params)}
	square := func(o Outcome) float64 { return math.Pow(quantity(name, truth.model(), o.Params)-q.Truth, 2) }
	var squares, own, others []float64
	for _, outcomes := range done {
		if o := outcomes[e]; o.Params != nil {
			q.Estimates, squares = append(q.Estimates, quantity(name, truth.model(), o.Params)), append(squares, square(o))
			if reference >= 0 && outcomes[reference].Params != nil {
				own, others = append(own, square(o)), append(others, square(outcomes[reference]))
			}
		}
	}
	root := math.Sqrt(float64(len(squares)))
	q.Spread, q.MSE = *spreadOf(q.Estimates), stat.Mean(squares, nil)
	q.Bias, q.BiasError, q.MSEError = q.Mean-q.Truth, q.SD/root, stat.StdDev(squares, nil)/root
	if len(own) > 1 && slices.Max(others) > 0 {
		scale := stat.Mean(others, nil)
		q.Inefficiency = stat.Mean(own, nil) / scale
		linalg.Axpy(-q.Inefficiency, others, own) // the delta method, on pairs
		q.InefficiencyError = stat.StdDev(own, nil) / scale / math.Sqrt(float64(len(own)))
	}
	return q
}

// addCoverage takes Wald intervals, estimate ± 1.96·se. Those of a variance or a
// range, whose estimates are skewed, are on the logarithm, with se/estimate.
func (q *Quantity) addCoverage(e int, done [][]Outcome) {
	const quantile = 1.959963984540054
	logarithmic := strings.HasPrefix(q.Name, "variance") || strings.Contains(q.Name, "range")
	covered := 0.0
	for _, outcomes := range done {
		stdErr, known := outcomes[e].StdErr[q.Name]
		if !known {
			continue
		}
		estimate := outcomes[e].Params[q.Name]
		miss := estimate - q.Truth
		if logarithmic {
			miss = estimate * math.Log(estimate/q.Truth)
		}
		q.Intervals++
		if math.Abs(miss) <= quantile*stdErr {
			covered++
		}
	}
	if q.Intervals > 0 {
		q.Coverage = new(covered / float64(q.Intervals))
	}
}
