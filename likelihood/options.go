// Package likelihood evaluates and maximises the likelihood of a Gaussian
// process observed at scattered sites.
//
// With K the covariance matrix and r the residuals of generalised least
// squares, the log-likelihood is
//
//	−n/2·log 2π − ½·log|K| − ½·rᵀK⁻¹r.
//
// REML uses n−p for n and adds −½·log|XᵀK⁻¹X|. Every method reports on this scale.
package likelihood

import (
	"cmp"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/variogram"
)

// ErrInput matches, by errors.Is, every error that the data or the options caused.
var ErrInput = fault.ErrInput

// Data is n observations. Every slice of numbers has n finite elements.
type Data struct {
	// Coordinates holds one to three slices. Longitude comes before latitude.
	Coordinates [][]float64
	Values      []float64
	Covariates  [][]float64
	// Columns optionally names the above, for messages and the fit file.
	Columns Columns
	// Lines optionally gives the line of a file that each observation came from.
	Lines []int
}

// Select returns a copy of the listed observations.
func (d Data) Select(indices []int) Data {
	gather := func(columns [][]float64) (selected [][]float64) {
		for _, column := range columns {
			selected = append(selected, spatial.Gather(column, indices))
		}
		return selected
	}
	if d.Coordinates, d.Covariates = gather(d.Coordinates), gather(d.Covariates); d.Values != nil {
		d.Values = spatial.Gather(d.Values, indices)
	}
	if d.Lines != nil {
		d.Lines = spatial.Gather(d.Lines, indices)
	}
	return d
}

// Columns names the parts of a [Data].
type Columns struct {
	Coordinates []string `json:"coords"`
	Value       string   `json:"value"`
	Covariates  []string `json:"covariates,omitempty"`
	// How the file was read: what was done to the values, and what meant missing.
	Transform string   `json:"transform,omitempty"`
	Missing   []string `json:"missing,omitempty"`
}

// Mean is the part of the mean besides the covariates.
type Mean string

// The means.
const (
	ZeroMean     Mean = "zero"
	ConstantMean Mean = "constant"
	LinearMean   Mean = "linear" // an intercept and the coordinates as given
)

// Method is a way to compute the likelihood.
type Method string

// The methods. Exact, TLR and DST run as tile tasks; the others use this machine's cores.
const (
	Auto    Method = "auto"
	Exact   Method = "exact"
	TLR     Method = "tlr"
	Vecchia Method = "vecchia"
	DST     Method = "dst" // diagonal super-tiles: independent blocks
	GPP     Method = "gpp" // the Gaussian predictive process
)

// The estimators that [Fit] offers besides maximum likelihood.
const (
	CGEM   Method = "cgem"   // see package cgem
	WLS    Method = "wls"    // weighted least squares on the variogram
	Hybrid Method = "hybrid" // WLS, and then the variance by maximum likelihood
)

// Options holds the model and the way to compute it. The zero value is an
// isotropic Matérn with a constant mean, Euclidean distance, ML and [Auto].
type Options struct {
	Model    covariance.Model
	Distance covariance.Distance
	Mean     Mean
	REML     bool

	Method  Method
	Tiles   tlr.Settings
	Vecchia vecchia.Design
	// Knots is the rank of GPP: 529 by default.
	Knots   int
	Cluster cluster.Config
	// Seed fixes every random choice.
	Seed uint64
	// Progress, if set, is called often and from the calling goroutine.
	Progress func(Progress)

	// The remaining fields concern [Fit] alone.

	// Fix holds parameters at values, and Start begins their search there.
	Fix, Start covariance.Params
	// Bounds limits parameters. The defaults are wide, and follow the data's units.
	Bounds map[string]Interval
	// Tolerance ends the search when it expects less gain in log-likelihood: 1e-4 by default.
	Tolerance float64
	// MaxEvaluations ends the search unconverged: 500 by default.
	MaxEvaluations int
	// Checkpoint names a file that records every evaluation. A fit of the same
	// data and settings resumes from it.
	Checkpoint string
	// CGEM and Variogram tune those estimators. Bootstrap is the number of draws
	// behind their standard errors and intervals.
	CGEM      cgem.Settings
	Variogram variogram.Settings
	Bootstrap int
}

// Interval is a closed range of values.
type Interval struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Progress describes a computation under way.
type Progress struct {
	// Evaluation counts from 1. It is 0 while a fit looks for its start.
	Evaluation int
	// TasksDone of Tasks have run, which is about Fraction of the evaluation's work.
	TasksDone, Tasks int
	Fraction         float64
	// Finished marks the end of an evaluation. LogLik is its value, or −Inf for
	// parameters that were rejected.
	Finished bool
	LogLik   float64
	// Best is the highest log-likelihood so far, at BestParams; −Inf before any.
	Best       float64
	BestParams covariance.Params
}

func (o Options) resolve() (_ Options, err error) {
	o.Model.Kernel = cmp.Or(o.Model.Kernel, "matern")
	o.Distance, o.Mean, o.Method = cmp.Or(o.Distance, covariance.Euclidean), cmp.Or(o.Mean, ConstantMean), cmp.Or(o.Method, Auto)
	o.Tolerance, o.MaxEvaluations = cmp.Or(o.Tolerance, 1e-4), cmp.Or(o.MaxEvaluations, 500)
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	switch {
	case o.Mean != ZeroMean && o.Mean != ConstantMean && o.Mean != LinearMean:
		return o, fault.Input("unknown mean %q: choose from zero, constant, linear", o.Mean)
	case o.Method != Auto && methods[o.Method].open == nil && estimatorFor(o.Method) == nil:
		return o, fault.Input("unknown method %q: choose from auto, exact, tlr, dst, vecchia, gpp, cgem, wls, hybrid", o.Method)
	case min(o.Knots, o.Bootstrap, o.CGEM.Probes) < 0:
		return o, fault.Input("the numbers of knots, probes and bootstrap draws must not be negative")
	case o.Bootstrap > 0 && estimatorFor(o.Method) == nil:
		return o, fault.Input("--bootstrap is for the cgem, wls and hybrid methods; the others have standard errors of their own")
	case !(o.Tolerance > 0 && o.Tolerance < 1e100) || o.MaxEvaluations < 0:
		return o, fault.Input("the tolerance and the limit on evaluations must be positive and finite")
	}
	if _, err := linalg.Active(); err != nil {
		return o, fault.Input("%w", err)
	}
	if _, err := o.Vecchia.Resolve(); err != nil {
		return o, err
	}
	if o.Cluster, err = o.Cluster.Resolve(); err != nil {
		return o, err
	}
	return o, o.Tiles.Check()
}
