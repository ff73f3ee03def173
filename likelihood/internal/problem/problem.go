// Package problem checks data against a model, and holds what every method and
// estimator then shares: the sites, the regression on the mean, the terms of a
// log-likelihood, and the notes for the user.
package problem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// Data is observations, or sites to predict at. The names and the lines of the
// file are for messages, and may be missing.
type Data struct {
	Coordinates, Covariates         [][]float64
	Values                          []float64
	Attributes                      map[string][]float64
	CoordinateNames, CovariateNames []string
	Lines                           []int
}

// Problem is checked data with a resolved specification.
type Problem struct {
	Spec
	// Regression is nil in a problem from [OfSites].
	*Regression
	Data       Data
	Sites      *sites.Set
	Space      covariance.Space
	Parameters []covariance.Parameter
	// VarianceShares holds the residual variance of each of several variables over that
	// of them all, in a problem from [ToFit].
	VarianceShares []float64
	// Guess is where the search for any transform starts, in a problem from [ToFit].
	Guess tukey.GH
	// Notes are warnings for the user.
	Notes []string
	// Status is what Progress is told.
	Status Progress
}

// New checks the data and the specification, and prepares the mean.
func New(data Data, spec Spec) (*Problem, error) {
	p, err := OfSites(data, spec)
	if err != nil {
		return nil, err
	}
	return p, p.Regress()
}

// OfSites is New for work that needs no values.
func OfSites(data Data, spec Spec) (p *Problem, err error) {
	p = &Problem{Data: data, Status: Progress{Best: math.Inf(-1)}}
	if p.Spec, err = spec.resolve(); err != nil {
		return nil, err
	}
	if p.Sites, err = sites.New(data.Coordinates, p.Distance.Spherical(), data.Lines); err != nil {
		return nil, err
	}
	if p.Space, err = covariance.NewSpace(p.Distance, data.Coordinates); err != nil {
		return nil, err
	}
	if p.Parameters, err = p.Model.Parameters(p.Space); err != nil {
		return nil, err
	}
	if p.Transformed() {
		if err := p.addTransform(); err != nil {
			return nil, err
		}
	}
	if err := p.checkTime(); err != nil {
		return nil, err
	}
	if p.Intrinsic() && (!p.REML || p.Mean == ZeroMean) {
		return nil, fault.Input("a power law is given only by its variogram, so it has a likelihood for contrasts alone: " +
			"use --reml with a constant or linear mean")
	}
	if p.Model.LocalVariance && data.Attributes[covariance.LocalAttribute] == nil {
		return nil, fault.Input("--local-variance needs the surface that fit learns, for sites with these coordinates: give the fit with --fit")
	}
	if err := p.Sites.Attach(p.Model.Attributes(), data.Attributes); err != nil {
		return nil, err
	}
	p.Space = p.Space.Around(covariance.Sites(p.Sites.Points))
	p.Sites.Variables = covariance.Sites(p.Sites.Points).Attribute(covariance.VariableAttribute)
	return p, p.checkAttributes(p.Sites)
}

// checkTime refuses to take a coordinate as time whose name says that it is one of space.
func (p *Problem) checkTime() error {
	last := columnName(p.Data.CoordinateNames, len(p.Data.Coordinates)-1, "coordinate")
	spatialNames := []string{"x", "y", "easting", "northing", "xlocation", "ylocation", "lon", "long", "longitude", "lat", "latitude"}
	if p.Model.SpaceTime() && slices.Contains(spatialNames, strings.ToLower(last)) {
		return fault.Input("the %s kernel takes the last coordinate as time, and that is %s: give sites with a time, and name it last, as in --coords x,y,date",
			p.Model.Kernel, last)
	}
	return nil
}

// checkAttributes names a site whose known noise is negative, or that observes none of the variables.
func (p *Problem) checkAttributes(set *sites.Set) error {
	for i, sd := range covariance.Sites(set.Points).Attribute(p.Model.NoiseSD) {
		if sd < 0 {
			return fault.Input("%s: %s is %g, and the standard deviation of a noise cannot be negative; correct it, or declare it with --missing",
				set.Name(i), p.Model.NoiseSD, sd)
		}
	}
	return p.Model.CheckVariables(covariance.Sites(set.Points))
}

// Regress checks the values and covariates, and prepares the mean.
func (p *Problem) Regress() (err error) {
	if err := p.Sites.CheckColumn("the value", p.Data.Values); err != nil {
		return err
	}
	if err := p.checkCovariates(p.Sites, p.Data.Covariates); err != nil {
		return err
	}
	variables := p.Model.Variables.List()
	for v, name := range variables {
		if !slices.Contains(p.Sites.Variables, float64(v)) {
			return fault.Input("too few points: there is no observation of %s", name)
		}
	}
	p.Regression, err = newRegression(p.Data, p.Mean, p.Distance.Spherical(), variables)
	return err
}

func (p *Problem) checkCovariates(set *sites.Set, covariates [][]float64) error {
	for i, column := range covariates {
		if err := set.CheckColumn(columnName(p.Data.CovariateNames, i, "covariate"), column); err != nil {
			return err
		}
	}
	return nil
}

// Embed checks prediction sites, and places them in the data's space.
func (p *Problem) Embed(at Data) (spatial.Points, error) {
	if len(at.Coordinates) != len(p.Data.Coordinates) || len(at.Covariates) != len(p.Data.Covariates) {
		return spatial.Points{}, fault.Input("the sites have %d coordinates and %d covariates, and the data %d and %d",
			len(at.Coordinates), len(at.Covariates), len(p.Data.Coordinates), len(p.Data.Covariates))
	}
	set, err := p.Sites.Beside(at.Coordinates, at.Attributes, at.Lines)
	if err == nil {
		err = cmp.Or(p.checkCovariates(set, at.Covariates), p.checkAttributes(set))
	}
	if err != nil {
		return spatial.Points{}, fmt.Errorf("in the prediction sites: %w", err)
	}
	return set.Points, nil
}

// Intrinsic reports whether the model defines the distribution of contrasts alone.
func (p *Problem) Intrinsic() bool { return p.Model.Intrinsic(p.Space) }

// Function returns the model's covariance at the parameters.
func (p *Problem) Function(params covariance.Params) (*covariance.Function, error) {
	function, err := covariance.New(p.Model, p.Space, p.ofField(params))
	if errors.Is(err, covariance.ErrCorrelations) {
		err = Unusable(err)
	}
	return function, err
}

// CheckKernels holds any registered kernels to their contract, at some parameters.
func (p *Problem) CheckKernels(params covariance.Params) error {
	function, err := p.Function(params)
	if err != nil {
		return err
	}
	return function.Check(covariance.Sites(p.Sites.Points))
}

// Complete checks given parameters against the model and the sites, and adds an omitted nugget.
func (p *Problem) Complete(ctx context.Context, params covariance.Params) (covariance.Params, error) {
	params, err := params.Complete(p.Parameters)
	if err != nil {
		return nil, err
	}
	if err := p.CheckKernels(params); err != nil {
		return params, err
	}
	return params, p.RequireDistinct(ctx, params)
}

// RequireDistinct refuses coincident sites that have no noise at the parameters.
func (p *Problem) RequireDistinct(ctx context.Context, params covariance.Params) error {
	function, err := p.Function(params)
	if err != nil {
		return err
	}
	return p.Sites.RequireDistinct(ctx, p.Cluster.Threads, function.Noise(covariance.Sites(p.Sites.Points)))
}

// Scaled returns the parameters with the variances and the nugget multiplied by a factor.
func (p *Problem) Scaled(params covariance.Params, factor float64) covariance.Params {
	return params.ScaleVariances(p.Parameters, factor)
}

// Threads is the number that work on this machine uses.
func (p *Problem) Threads() int { return p.Cluster.Threads * max(1, p.Cluster.Workers) }

// HasWorkers reports whether tile tasks would go to workers, and not to plain threads.
func (p *Problem) HasWorkers() bool { return p.Cluster.Workers > 0 || p.Cluster.NATS != "" }

// Note records, once, something that the user should know.
func (p *Problem) Note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(p.Notes, text) {
		p.Notes = append(p.Notes, text)
	}
}

// ReportTasks tells of the progress within an evaluation.
func (p *Problem) ReportTasks(done, total int, fraction float64) {
	p.Status.TasksDone, p.Status.Tasks, p.Status.Fraction = done, total, fraction
	p.Progress(p.Status)
}
