package vecchia

import (
	"context"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/queue"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Forecast is the joint distribution of the field at some sites.
type Forecast struct {
	*Predictor
	order []int // the input's index of each step
	steps []step
}

// step regresses a site on observations, and then on earlier steps.
type step struct {
	parents  []int32
	weights  []float64
	observed int // how many of the parents are observations
	// innovation is the variance left, and ceiling that given the observations alone.
	innovation, ceiling float64
}

// redundant is the relative variance below which a neighbour adds nothing to the others.
const redundant = 1e-11

// Forecast finds every site's regression.
func (p *Predictor) Forecast(ctx context.Context, sites spatial.Points) (f *Forecast, err error) {
	f = &Forecast{Predictor: p, steps: make([]step, sites.Len())}
	layout := p.layout(sites)
	if f.order, err = spatial.MaxMinOrder(ctx, layout); err != nil {
		return nil, err
	}
	sites, layout = sites.Select(f.order), layout.Select(f.order)
	tree, levels, workspaces := spatial.NewTree(layout), p.levels(layout), make([]scratch, p.threads)
	return f, parallel.For(ctx, p.threads, chunks(len(f.steps)), func(thread, index int) error {
		found := make([]spatial.Neighbor, p.countFor(index*chunk, len(f.steps)))
		for i := index * chunk; i < min(len(f.steps), (index+1)*chunk); i++ {
			s := &f.steps[i]
			s.parents = observationsFor(layout.At(i), levels, p.countFor(i, len(f.steps)), found)
			s.observed = len(s.parents)
			if s.observed < p.points.Len() { // all the observations leave nothing to add
				for _, near := range tree.Nearest(found[:0:p.neighbors], layout.At(i), i) {
					s.parents = append(s.parents, int32(near.Index))
				}
			}
			p.regress(&workspaces[thread].Workspace, s, sites, i)
		}
		return nil
	})
}

// regress solves K·weights = k for a site's parents. Observations have noise, and
// earlier sites, which stand for the field itself, have none.
func (p *Predictor) regress(w *linalg.Workspace, s *step, sites spatial.Points, own int) {
	defer w.Release(w.Mark())
	size, m := len(s.parents), s.observed
	set := gatherSites(w, p.points, s.parents[:m], size+1)
	overwriteSites(set.Slice(m, size), sites, s.parents[m:])
	overwriteSites(set.Slice(size, size+1), sites, []int32{int32(own)})
	k := w.Matrix(size+1, size+1)
	p.function.Fill(w, k, set, set)
	p.function.AddNoise(k.Data, k.Stride+1, covariance.Sites(set.Slice(0, m)))
	variance := k.At(size, size)
	l := w.SemidefiniteCholesky(k.View(0, 0, size, size), redundant*variance)
	s.weights = slices.Clone(k.Col(size)[:size])
	linalg.SolveVector(l, s.weights)
	s.ceiling = variance - linalg.Dot(s.weights[:m], s.weights[:m])
	s.innovation = variance - linalg.Dot(s.weights, s.weights)
	linalg.SolveTransposedVector(l, s.weights)
}

// Mean returns the simple-kriging predictions from values at the observations.
func (f *Forecast) Mean(values []float64) []float64 {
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
	variances, ancestries := make([]float64, len(f.steps)), make([]ancestry, f.threads)
	return variances, parallel.For(ctx, f.threads, chunks(len(f.steps)), func(thread, index int) error {
		for i := index * chunk; i < min(len(f.steps), (index+1)*chunk); i++ {
			variances[f.order[i]] = ancestries[thread].variance(f, i)
		}
		return nil
	})
}

// ancestry unrolls a site's error into the innovations of earlier steps.
type ancestry struct {
	shares  []float64 // by step; 0 between uses
	queued  []bool
	touched []int32
	pending queue.Queue[int32]
	_       [64]byte
}

// negligibleShare is the part of a variance below which an ancestor is not followed.
const negligibleShare = 1e-6

func (a *ancestry) variance(f *Forecast, own int) (variance float64) {
	if a.shares == nil {
		a.shares, a.queued = make([]float64, len(f.steps)), make([]bool, len(f.steps))
	}
	floor := negligibleShare * f.steps[own].innovation
	a.shares[own], a.touched = 1, append(a.touched[:0], int32(own))
	for a.pending.Push(0, int32(own)); a.pending.Len() > 0; {
		latest := a.pending.Pop()
		s, share := &f.steps[latest], a.shares[latest]
		variance += share * share * s.innovation
		floor = max(floor, negligibleShare*variance, redundant*redundant*s.ceiling)
		for k := s.observed; k < len(s.parents); k++ {
			parent := s.parents[k]
			if a.shares[parent] == 0 {
				a.touched = append(a.touched, parent)
			}
			a.shares[parent] += share * s.weights[k]
			if !a.queued[parent] && a.shares[parent]*a.shares[parent]*f.steps[parent].ceiling > floor {
				a.queued[parent] = true
				a.pending.Push(-int64(parent), parent)
			}
		}
	}
	for _, step := range a.touched {
		a.shares[step], a.queued[step] = 0, false
	}
	return variance
}

// Weights returns, for each site, the weight of every observation in its mean.
func (f *Forecast) Weights() [][]float64 {
	weights := make([][]float64, len(f.steps))
	for i, s := range f.steps {
		own := make([]float64, f.points.Len())
		for k, parent := range s.parents {
			if k < s.observed {
				own[parent] += s.weights[k]
			} else {
				linalg.Axpy(s.weights[k], weights[f.order[parent]], own)
			}
		}
		weights[f.order[i]] = own
	}
	return weights
}
