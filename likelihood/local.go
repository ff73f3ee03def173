package likelihood

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/surface"
)

// surfaceLearner holds the residuals of a model without local variance, and its fit.
type surfaceLearner struct {
	residuals Data
	params    covariance.Params
	// options give that model with a mean of zero, by Vecchia's method on this machine.
	options Options
}

// learnSurface estimates the local variance. It fits the model without one, and smooths
// the squares of that fit's innovations, which are independent with variance 1 if the
// model is right. The smoother's radius is the one that predicts held-out values best.
func learnSurface(ctx context.Context, data Data, options Options) (*surface.Surface, error) {
	const fewest = 100
	if data.Len() < fewest {
		return nil, fault.Input("too few points: --local-variance needs at least %d, and there are %d", fewest, data.Len())
	}
	l, err := newSurfaceLearner(ctx, data, options)
	if err != nil {
		return nil, err
	}
	radius, err := l.chooseRadius(ctx)
	if err != nil {
		return nil, err
	}
	squares, err := l.squaredInnovations(ctx, l.residuals)
	if err != nil {
		return nil, err
	}
	return l.smooth(l.residuals, squares, radius), nil
}

func newSurfaceLearner(ctx context.Context, data Data, options Options) (*surfaceLearner, error) {
	config, err := options.Cluster.Resolve()
	if err != nil {
		return nil, err
	}
	plain := Options{
		Model: options.Model, Distance: options.Distance, Mean: options.Mean, REML: options.REML, Transform: options.Transform, Method: Vecchia,
		Cluster: cluster.Config{Threads: config.Threads * max(1, config.Workers), Memory: config.Memory}, Seed: options.Seed,
		Fix: options.Fix, Start: options.Start, Bounds: options.Bounds, Tolerance: 0.01,
	}
	plain.Model.LocalVariance = false
	fit, err := Fit(ctx, data, plain)
	if err != nil {
		return nil, err
	}
	p, err := problem.New(data.forProblem(plain), plain.spec())
	if err != nil {
		return nil, err
	}
	l := &surfaceLearner{residuals: data, options: plain}
	if p, l.params, _, err = ofField(p, fit.Params); err != nil {
		return nil, err
	}
	l.residuals.Values, _ = p.Project(p.Residuals)
	l.residuals.Covariates, l.options.Mean, l.options.REML, l.options.Transform = nil, ZeroMean, false, ""
	return l, nil
}

func (l *surfaceLearner) squaredInnovations(ctx context.Context, data Data) ([]float64, error) {
	p, err := problem.OfSites(data.forProblem(l.options), l.options.spec())
	if err != nil {
		return nil, err
	}
	squares, err := vecchia.Innovations(ctx, p, l.params, data.Values)
	for i, innovation := range squares {
		squares[i] = innovation * innovation
	}
	return squares, p.Sites.Explain(err)
}

// inSpace returns the coordinates that a surface depends on: the first two that are not time.
func (l *surfaceLearner) inSpace(data Data) [][]float64 {
	count := len(data.Coordinates)
	if l.options.Model.SpaceTime() {
		count--
	}
	return data.Coordinates[:min(2, count)]
}

// smoothingWeight is how many observations the surface of a wider radius counts as.
// The mean of k squares has a relative error of √(2/k).
const smoothingWeight = 8

func (l *surfaceLearner) smooth(data Data, squares []float64, radius float64) *surface.Surface {
	return surface.Smooth(l.inSpace(data), l.options.Distance.Spherical(), squares, radius, smoothingWeight)
}

// chooseRadius holds out a random fifth of the residuals, up to a limit, and learns
// surfaces from the others. From the size of the region it shortens the radius, until
// the held-out score has fallen twice or the cells hold single sites.
func (l *surfaceLearner) chooseRadius(ctx context.Context) (best float64, err error) {
	const mostHeld, step, stream = 5000, 2, 5
	n := l.residuals.Len()
	order, held := rand.New(rand.NewPCG(l.options.Seed, stream)).Perm(n), min(n/5, mostHeld)
	test, train := l.residuals.Select(slices.Sorted(slices.Values(order[:held]))), l.residuals.Select(slices.Sorted(slices.Values(order[held:])))
	squares, err := l.squaredInnovations(ctx, train)
	if err != nil {
		return 0, err
	}
	space, err := covariance.NewSpace(cmp.Or(l.options.Distance, covariance.Euclidean), l.inSpace(l.residuals))
	if err != nil || space.Diameter == 0 {
		return 0, cmp.Or(err, fault.Input("--local-variance needs more than one location"))
	}
	highest, falls := math.Inf(-1), 0
	for radius := 2 * space.Diameter; falls < 2 && radius > 1e-6*space.Diameter; radius /= step {
		candidate := l.smooth(train, squares, radius)
		score, err := l.logScore(ctx, train, test, candidate)
		if err != nil {
			return 0, err
		}
		if score > highest {
			best, highest, falls = radius, score, 0
		} else if candidate.Freedom > 50 { // a coarser surface may be flat where a finer one is not
			falls++
		}
		if 10*len(candidate.Counts) > 9*train.Len() {
			break
		}
	}
	return best, nil
}

// logScore returns the mean log density, less a constant, of the test values given the training values.
func (l *surfaceLearner) logScore(ctx context.Context, train, test Data, candidate *surface.Surface) (score float64, err error) {
	const neighbors = 10 // few, since every candidate is predicted anew
	options := l.options
	options.Model.LocalVariance, options.Surface, options.Vecchia.Neighbors = true, candidate, neighbors
	posterior, err := Condition(ctx, train, l.params, options)
	if err != nil {
		return 0, err
	}
	test = test.WithAttributes(options)
	means, variances, err := posterior.At(ctx, test)
	if err != nil {
		return 0, err
	}
	noise, err := posterior.Noise(test)
	if err != nil {
		return 0, err
	}
	for i, value := range test.Values {
		miss, variance := value-means[0][i], variances[i]+noise[i]
		score -= (math.Log(variance) + miss*miss/variance) / float64(2*test.Len())
	}
	return score, nil
}
