// Package posterior turns any method's simple kriging into universal kriging.
package posterior

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/small"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Posterior is a model conditioned on observations.
type Posterior struct {
	Problem   *problem.Problem
	Params    covariance.Params
	function  *covariance.Function
	Choice    catalog.Choice
	Predictor method.Predictor
	// fitted holds each response's least-squares weights on the regression's basis.
	// The predictor's vectors are that basis, and then what the weights leave of each.
	fitted [][]float64
}

// New conditions on the problem's values, and on any further responses at the same sites.
func New(ctx context.Context, p *problem.Problem, params covariance.Params, responses [][]float64) (_ *Posterior, err error) {
	posterior, vectors := &Posterior{Problem: p, fitted: [][]float64{p.Fitted}}, p.Columns()
	for _, response := range responses {
		if err := p.Sites.CheckColumn("a response", response); err != nil {
			return nil, err
		}
		rest, fitted := p.Project(response)
		vectors, posterior.fitted = append(vectors, rest), append(posterior.fitted, fitted)
	}
	if posterior.Params, err = p.Complete(ctx, params); err != nil {
		return nil, err
	}
	if err := chooseNodes(p, posterior.Params); err != nil {
		return nil, err
	}
	if posterior.function, err = p.Function(posterior.Params); err != nil {
		return nil, err
	}
	if posterior.Predictor, posterior.Choice, err = catalog.Predictor(ctx, p, posterior.Params, vectors); err != nil {
		return nil, err
	}
	return posterior, nil
}

// At returns the universal-kriging means of each response, and the variances of the field's error.
func (p *Posterior) At(ctx context.Context, at problem.Data) (means [][]float64, variances []float64, err error) {
	points, err := p.embed(at)
	if err != nil {
		return nil, nil, err
	}
	n, size, design := points.Len(), p.Predictor.Batch(), p.Problem.Design(at)
	means, variances = small.Square(make([]float64, n*len(p.fitted)), n), make([]float64, n)
	order := spatial.Identity(n)
	if n > size {
		order = spatial.TileOrder(points, size)
	}
	for batch := range slices.Chunk(order, size) {
		simple, err := p.Predictor.Krige(ctx, points.Select(batch))
		if err != nil {
			return nil, nil, p.Problem.Sites.Explain(err)
		}
		if _, err := p.addTrend(simple, design, batch, means, variances); err != nil {
			return nil, nil, err
		}
	}
	return means, variances, nil
}

// addTrend turns simple kriging into universal kriging, at the listed sites. With
// V = (QᵀK⁻¹Q)⁻¹, a site's row q of the basis, and its gap g = q − QᵀK⁻¹k, a
// response y = Q·b + r has the mean qᵀb + kᵀK⁻¹r + gᵀ·V·QᵀK⁻¹r, and the variance
// gains gᵀ·V·g. It returns the gaps, site after site.
func (p *Posterior) addTrend(simple method.Kriged, design [][]float64, batch []int, means [][]float64, variances []float64) (gaps []float64, err error) {
	coefficients := len(design)
	gram := small.Square(simple.Gram, coefficients+len(means))
	uncertainty := small.Inverse(small.Leading(gram, coefficients))
	if uncertainty == nil {
		return nil, problem.ErrUnusable
	}
	shifts := make([][]float64, len(means))
	for r := range shifts {
		for _, row := range uncertainty {
			shifts[r] = append(shifts[r], floats.Dot(row, gram[coefficients+r][:coefficients]))
		}
	}
	onBasis, gaps := make([]float64, coefficients), make([]float64, coefficients*len(batch))
	for i, site := range batch {
		gap := gaps[i*coefficients:][:coefficients]
		p.Problem.OnBasis(onBasis, design, site)
		for j := range gap {
			gap[j] = onBasis[j] - simple.Images[j][i]
		}
		for r, mean := range means {
			mean[site] = floats.Dot(onBasis, p.fitted[r]) + simple.Images[coefficients+r][i] + floats.Dot(gap, shifts[r])
		}
		variances[site] = max(0, simple.Variances[i]+small.QuadraticForm(uncertainty, gap))
		if total := variances[site] + means[0][site]; math.IsNaN(total) || math.IsInf(total, 0) {
			return nil, fault.Input("a prediction is not a finite number: check the size of the sites' coordinates and covariates")
		}
	}
	return gaps, nil
}

// Weights returns each site's simple-kriging weights, and the variance of its error.
func (p *Posterior) Weights(ctx context.Context, at problem.Data) (weights [][]float64, variances []float64, err error) {
	points, err := p.embed(at)
	if err != nil {
		return nil, nil, err
	}
	for from := 0; from < points.Len(); from += method.MaxVectors {
		w, v, err := p.Predictor.Weights(ctx, points.Slice(from, min(points.Len(), from+method.MaxVectors)))
		if err != nil {
			return nil, nil, p.Problem.Sites.Explain(err)
		}
		weights, variances = append(weights, w...), append(variances, v...)
	}
	return weights, variances, nil
}

// Noise returns the variance that an observation at each site has besides the field's.
// It averages to nothing over a block.
func (p *Posterior) Noise(at problem.Data) ([]float64, error) {
	points, err := p.embed(at)
	if err != nil {
		return nil, err
	}
	if p.Problem.Model.Support.Given() {
		return make([]float64, points.Len()), nil
	}
	return p.function.Noise(covariance.Sites(points)), nil
}

// embed checks prediction sites against the problem and the parameters, and places them.
func (p *Posterior) embed(at problem.Data) (spatial.Points, error) {
	points, err := p.Problem.Embed(at)
	if err != nil {
		return points, err
	}
	if err := p.function.CheckSites(covariance.Sites(points)); err != nil {
		return points, fmt.Errorf("in the prediction sites: %w", err)
	}
	return points, nil
}
