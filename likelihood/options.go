package likelihood

import (
	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/surface"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/variogram"
)

// ErrInput matches, by errors.Is, every error that the data or the options caused.
var ErrInput = fault.ErrInput

// Mean is the part of the mean besides the covariates.
type Mean string

// The means.
const (
	ZeroMean     Mean = "zero"
	ConstantMean Mean = "constant"
	LinearMean   Mean = "linear" // an intercept and the coordinates, with longitudes unwrapped at their widest gap
)

// Options holds the model and the way to compute it. The zero value is an
// isotropic Matérn with a constant mean, Euclidean distance, ML and [Auto].
type Options struct {
	Model    covariance.Model
	Distance covariance.Distance
	Mean     Mean
	REML     bool
	// Transform makes the values a transform of the model. [Fit] then takes an empty
	// Mean without covariates as zero, since the transform has a location.
	Transform Transform
	// Surface is the model's local variance, if it has one. [Fit] learns it if it is nil.
	Surface *surface.Surface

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

func (o Options) spec() problem.Spec {
	spec := problem.Spec{
		Model: o.Model, Distance: o.Distance, Mean: problem.Mean(o.Mean), REML: o.REML, Transform: string(o.Transform), Method: string(o.Method),
		Settings: problem.Settings{Tiles: o.Tiles, Vecchia: o.Vecchia, Knots: o.Knots, CGEM: o.CGEM, Variogram: o.Variogram},
		Cluster:  o.Cluster, Seed: o.Seed, Fix: o.Fix, Start: o.Start, Bounds: map[string]problem.Interval{},
		Tolerance: o.Tolerance, MaxEvaluations: o.MaxEvaluations, Checkpoint: o.Checkpoint, Bootstrap: o.Bootstrap,
	}
	for name, bounds := range o.Bounds {
		spec.Bounds[name] = problem.Interval(bounds)
	}
	if o.Progress != nil {
		spec.Progress = func(p problem.Progress) { o.Progress(Progress(p)) }
	}
	return spec
}
