package likelihood

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/posterior"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// Posterior is a model conditioned on observations, by any method. Package
// kriging builds on it. It is not safe for concurrent use.
type Posterior struct {
	inner     *posterior.Posterior
	columns   Columns
	options   Options
	transform *tukey.GH
}

func (p *Posterior) sites(at Data) problem.Data {
	return at.AsSites(p.options).markBlocks(p.options, 1).forProblem(p.options)
}

// markBlocks gives every site a value of [covariance.BlockAttribute], if the model has a support.
func (d Data) markBlocks(options Options, value float64) Data {
	if options.Model.Support.Given() {
		d = d.WithAttributes(options) // with a map of its own
		d.Attributes[covariance.BlockAttribute] = slices.Repeat([]float64{value}, d.Len())
	}
	return d
}

// Condition prepares to predict from the data's values, and from any further
// responses at the same sites. If the model has a support, it is block kriging: each
// prediction is of the field's mean over a block, and the covariates given are the block's means.
func Condition(ctx context.Context, data Data, params covariance.Params, options Options, responses ...[]float64) (*Posterior, error) {
	if err := options.Method.check(Predicting); err != nil {
		return nil, err
	}
	if options.Model.Support.Given() && options.Transform != "" {
		return nil, fault.Input("--support cannot be used with --transform %s, under which a block's mean has no known distribution: "+
			"average the draws of simulate --given on a fine grid instead", options.Transform)
	}
	options.REML = options.Transform == "" // a prediction is the same either way, and a power law requires it
	p, err := problem.New(data.markBlocks(options, 0).forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	p, params, normalised, err := ofField(p, params)
	if err != nil {
		return nil, err
	}
	conditioned := &Posterior{columns: data.Columns, options: options}
	if normalised != nil {
		conditioned.transform = &normalised.Transform
	}
	if conditioned.inner, err = posterior.New(ctx, p, params, responses); err != nil {
		return nil, err
	}
	return conditioned, nil
}

// Transform returns the model's, or nil. Means, variances, weights and further
// responses are those of the Gaussian field, before the transform.
func (p *Posterior) Transform() *tukey.GH { return p.transform }

// Summary gives the model, the method and any notes so far. It has no log-likelihood.
func (p *Posterior) Summary() Summary {
	s := newSummary(p.inner.Problem, p.columns, p.inner.Params)
	s.REML = false
	s.addTransform(p.transform)
	s.setMethod(p.inner.Choice, p.inner.Predictor.Settings())
	return s
}

// Batch is the number of sites that are predicted together. More take no more
// working memory, and passing them in parts of this size costs no time.
func (p *Posterior) Batch() int { return p.inner.Predictor.Batch() }

// At returns the universal-kriging means at the sites, for the values and then
// each further response. The variances are those of the field's error: they
// include the uncertainty of the coefficients, and not the nugget.
func (p *Posterior) At(ctx context.Context, at Data) (means [][]float64, variances []float64, err error) {
	return p.inner.At(ctx, p.sites(at))
}

// Weights returns, for each site, the simple-kriging weight of every observation,
// and the variance that the model claims for the field's error.
func (p *Posterior) Weights(ctx context.Context, at Data) (weights [][]float64, variances []float64, err error) {
	return p.inner.Weights(ctx, p.sites(at))
}

// Noise returns the variance that a new observation at each site has besides the field's.
func (p *Posterior) Noise(at Data) ([]float64, error) { return p.inner.Noise(p.sites(at)) }

// Joint reports whether the method knows the joint distribution of its errors, for [Posterior.Draw].
func (p *Posterior) Joint() bool { return p.inner.Joint() }

// Draw returns draws of new observations at the sites, given the values. They
// include the uncertainty of the coefficients and the nugget. normal gives
// independent standard normal numbers.
func (p *Posterior) Draw(ctx context.Context, at Data, draws int, normal func() float64) ([][]float64, error) {
	fields, err := p.inner.Draw(ctx, p.sites(at), draws, normal)
	if err != nil {
		return nil, err
	}
	return fields, ToValues(p.transform, fields...)
}

// EstimableCovariates lists the covariates whose coefficients the data determine:
// those that the options' mean and the listed ones before them do not span.
func EstimableCovariates(data Data, options Options) ([]int, error) {
	options.REML, options.Transform = true, ""
	p, err := problem.OfSites(data.forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	if p.Regress() == nil {
		return spatial.Identity(len(data.Covariates)), nil
	}
	p.Data.Covariates = nil
	if err := p.Regress(); err != nil {
		return nil, err
	}
	var estimable []int
	for i, column := range data.Covariates {
		p.Data.Covariates = append(p.Data.Covariates[:len(estimable)], column)
		if p.Regress() == nil {
			estimable = append(estimable, i)
		}
	}
	return estimable, nil
}
