package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Forecast is the joint distribution of the field at some sites, given the
// observations: a product of conditional densities, one for each step.
type Forecast struct {
	*Predictor
	order     []int          // the input's index of each step
	sites     spatial.Points // by step, as are the variances
	steps     []step
	variances []float64
}

// Forecast finds every site's regression. A site that is conditioned on all
// observations needs no earlier sites for its mean and variance, and gets none.
func (p *Predictor) Forecast(ctx context.Context, sites spatial.Points) (*Forecast, error) {
	return p.forecast(ctx, sites, false)
}

// JointForecast is Forecast for [Forecast.Colour]: every site gets its earlier ones.
func (p *Predictor) JointForecast(ctx context.Context, sites covariance.Sites) (*Forecast, error) {
	return p.forecast(ctx, spatial.Points(sites), true)
}

// A site's nearest stations are doubled, up to mostNearest, while the farther half
// of them leave less than the share screened of the variance that the nearer half do.
const screened, mostNearest = 0.85, 160

func (p *Predictor) forecast(ctx context.Context, sites spatial.Points, joint bool) (f *Forecast, err error) {
	f = &Forecast{Predictor: p, steps: make([]step, sites.Len())}
	layout := p.layout(sites)
	if f.order, err = spatial.MaxMinOrder(ctx, layout); err != nil {
		return nil, err
	}
	f.sites, layout = sites.Select(f.order), layout.Select(f.order)
	tree, levels, workspaces := spatial.NewTree(layout), p.levels(layout), make([]scratch, p.threads)
	noise, all := p.function.Noise(covariance.Sites(f.sites)), p.stations.points.Len()
	err = parallel.For(ctx, p.threads, chunks(len(f.steps)), func(thread, index int) error {
		found := make([]spatial.Neighbor, max(mostNearest, p.neighbors, p.countFor(index*chunk, len(f.steps))))
		for i := index * chunk; i < min(len(f.steps), (index+1)*chunk); i++ {
			s, count := &f.steps[i], p.countFor(i, len(f.steps))
			for nearest := count; ; nearest = min(2*nearest, mostNearest, all) {
				s.parents = observationsFor(layout.At(i), levels, nearest, count, found)
				s.observed = len(s.parents)
				if joint || s.observed < all {
					s.parents = appendEarlier(s.parents, tree.Nearest(found[:0:p.neighbors], layout.At(i), i))
				}
				given := f.regress(&workspaces[thread].Workspace, i, 0, [2]int{(nearest + 1) / 2, nearest})
				enough := given[1]+noise[i]+s.resolution >= screened*(given[0]+noise[i])
				if enough || s.singular || nearest >= min(mostNearest, all) {
					break
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f, f.findVariances(ctx)
}

func appendEarlier(parents []int32, earlier []spatial.Neighbor) []int32 {
	for _, near := range earlier {
		parents = append(parents, int32(near.Index))
	}
	return parents
}

// Singular reports whether the covariance matrix of some site's neighbours was
// singular to working precision. They then got a noise of 1e-11 of the variance.
func (f *Forecast) Singular() bool {
	return slices.ContainsFunc(f.steps, func(s step) bool { return s.singular })
}

// Mean returns the simple-kriging predictions from values at the observations.
func (f *Forecast) Mean(values []float64) []float64 {
	values = f.stations.means(values)
	byStep, means := make([]float64, len(f.steps)), make([]float64, len(f.steps))
	for i, s := range f.steps {
		source := values
		for k, parent := range s.parents {
			if k == s.observed {
				source = byStep
			}
			byStep[i] += s.weights[k] * source[parent]
		}
		means[f.order[i]] = byStep[i]
	}
	return means
}

// Variances returns those of the field given the observations.
func (f *Forecast) Variances(ctx context.Context) ([]float64, error) {
	variances := make([]float64, len(f.steps))
	for i, site := range f.order {
		variances[site] = f.variances[i]
	}
	return variances, ctx.Err()
}

// Colour turns standard normal noise into a draw of the field's errors: each is
// its regression on the earlier errors, plus its innovation.
func (f *Forecast) Colour(noise []float64) []float64 {
	byStep, draw := make([]float64, len(f.steps)), make([]float64, len(f.steps))
	for i, s := range f.steps {
		byStep[i] = math.Sqrt(s.innovation) * noise[f.order[i]]
		for k := s.observed; k < len(s.parents); k++ {
			byStep[i] += s.weights[k] * byStep[s.parents[k]]
		}
		draw[f.order[i]] = byStep[i]
	}
	return draw
}

// Weights returns, for each site, the weight of every observation in its mean.
func (f *Forecast) Weights() [][]float64 {
	weights := make([][]float64, len(f.steps))
	for i, s := range f.steps {
		own := make([]float64, f.stations.points.Len())
		for k, parent := range s.parents {
			if k < s.observed {
				own[parent] += s.weights[k]
			} else {
				linalg.Axpy(s.weights[k], weights[f.order[parent]], own)
			}
		}
		weights[f.order[i]] = own
	}
	for site, own := range weights {
		weights[site] = f.stations.spread(own)
	}
	return weights
}
