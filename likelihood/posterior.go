package likelihood

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
)

// Posterior is a model conditioned on observations, by any method. Package
// kriging builds on it. It is not safe for concurrent use.
type Posterior struct {
	problem  *problem
	params   covariance.Params
	function *covariance.Function
	kriger   kriger
	// vectors are the regression's basis, and then each response less its
	// least-squares fit, whose weights on the basis are in fitted.
	vectors, fitted [][]float64
}

// kriger is a method's way to predict.
type kriger interface {
	// batch is the most sites that krige should be given at a time.
	batch() int
	krige(ctx context.Context, at spatial.Points) (solution, error)
	// weigh returns each site's simple-kriging weights, and the field's variance there.
	weigh(ctx context.Context, at spatial.Points) (weights [][]float64, variances []float64, err error)
	describe(*Summary)
}

// solution is simple kriging of a posterior's vectors Z.
type solution struct {
	gram      []float64 // Zᵀ·K⁻¹·Z
	images    [][]float64
	variances []float64 // of the field
}

// Condition prepares to predict from the data's values, and from any further
// responses at the same sites.
func Condition(ctx context.Context, data Data, params covariance.Params, options Options, responses ...[]float64) (*Posterior, error) {
	options.REML = true // a prediction is the same either way, and a power law requires it
	p, err := newProblem(data, options)
	if err != nil {
		return nil, err
	}
	if err := p.withValues(); err != nil {
		return nil, err
	}
	posterior := &Posterior{problem: p, vectors: p.columns(), fitted: [][]float64{p.fitted}}
	for _, response := range responses {
		if err := p.sites.CheckColumn("a response", response); err != nil {
			return nil, err
		}
		rest, fitted := p.project(response)
		posterior.vectors, posterior.fitted = append(posterior.vectors, rest), append(posterior.fitted, fitted)
	}
	if posterior.params, err = p.complete(ctx, params); err != nil {
		return nil, err
	}
	if posterior.function, err = covariance.New(p.Model, p.sites.Space, posterior.params); err != nil {
		return nil, err
	}
	p.progress.Evaluation = 1
	posterior.kriger, err = choose(p, p.candidates(), func(m Method) (kriger, error) { return methods[m].kriger(ctx, posterior) })
	return posterior, p.sites.Explain(err)
}

// Summary gives the model, the method and any notes so far. It has no log-likelihood.
func (p *Posterior) Summary() Summary {
	s := p.problem.outline(p.params)
	s.REML = false
	p.kriger.describe(&s)
	return s
}

// Batch is the number of sites that are predicted together. More take no more
// working memory, and passing them in parts of this size costs no time.
func (p *Posterior) Batch() int { return p.kriger.batch() }

func (p *Posterior) embed(at Data) (spatial.Points, error) {
	data := p.problem.data
	if len(at.Coordinates) != len(data.Coordinates) || len(at.Covariates) != len(data.Covariates) {
		return spatial.Points{}, fault.Input("the sites have %d coordinates and %d covariates, and the data %d and %d",
			len(at.Coordinates), len(at.Covariates), len(data.Coordinates), len(data.Covariates))
	}
	set, err := sites.New(at.Coordinates, p.problem.Distance, at.Lines)
	for i := 0; err == nil && i < len(at.Covariates); i++ {
		err = set.CheckColumn(name(data.Columns.Covariates, i, "covariate"), at.Covariates[i])
	}
	if err != nil {
		return spatial.Points{}, fmt.Errorf("in the prediction sites: %w", err)
	}
	return p.problem.sites.Space.Embed(at.Coordinates), nil
}

// At returns the universal-kriging means at the sites, for the values and then
// each further response. The variances are those of the field's error: they
// include the uncertainty of the coefficients, and not the nugget.
func (p *Posterior) At(ctx context.Context, at Data) (means [][]float64, variances []float64, err error) {
	points, err := p.embed(at)
	if err != nil {
		return nil, nil, err
	}
	n, design := points.Len(), meanColumns(at, p.problem.Mean)
	means, variances = square(make([]float64, n*len(p.fitted)), n), make([]float64, n)
	order := identity(n)
	if n > p.Batch() {
		order = spatial.TileOrder(points, p.Batch())
	}
	for batch := range slices.Chunk(order, p.Batch()) {
		s, err := p.kriger.krige(ctx, points.Select(batch))
		if err != nil {
			return nil, nil, p.problem.sites.Explain(err)
		}
		if err := p.addTrend(s, design, batch, means, variances); err != nil {
			return nil, nil, err
		}
	}
	return means, variances, nil
}

// addTrend turns simple kriging into universal kriging, at the listed sites.
func (p *Posterior) addTrend(s solution, design [][]float64, batch []int, means [][]float64, variances []float64) error {
	coefficients, gram := len(design), square(s.gram, len(p.vectors))
	uncertainty := optimize.Inverse(optimize.Submatrix(gram, identity(coefficients)))
	if uncertainty == nil {
		return errUnusable
	}
	shifts := make([][]float64, len(means))
	for r := range shifts {
		for _, row := range uncertainty {
			shifts[r] = append(shifts[r], floats.Dot(row, gram[coefficients+r][:coefficients]))
		}
	}
	onBasis, gap := make([]float64, coefficients), make([]float64, coefficients)
	for i, site := range batch {
		for j, column := range p.problem.triangle {
			onBasis[j] = (design[j][site] - floats.Dot(column[:j], onBasis[:j])) / column[j]
			gap[j] = onBasis[j] - s.images[j][i]
		}
		for r, mean := range means {
			mean[site] = floats.Dot(onBasis, p.fitted[r]) + s.images[coefficients+r][i] + floats.Dot(gap, shifts[r])
		}
		variances[site] = max(0, s.variances[i]+quadraticForm(uncertainty, gap))
		if total := variances[site] + means[0][site]; math.IsNaN(total) || math.IsInf(total, 0) {
			return fault.Input("a prediction is not a finite number: check the size of the sites' coordinates and covariates")
		}
	}
	return nil
}

// Weights returns, for each site, the simple-kriging weight of every observation,
// and the variance that the model claims for the field's error.
func (p *Posterior) Weights(ctx context.Context, at Data) (weights [][]float64, variances []float64, err error) {
	points, err := p.embed(at)
	if err != nil {
		return nil, nil, err
	}
	for from := 0; from < points.Len(); from += tiled.MaxVectors {
		w, v, err := p.kriger.weigh(ctx, points.Slice(from, min(points.Len(), from+tiled.MaxVectors)))
		if err != nil {
			return nil, nil, p.problem.sites.Explain(err)
		}
		weights, variances = append(weights, w...), append(variances, v...)
	}
	return weights, variances, nil
}
