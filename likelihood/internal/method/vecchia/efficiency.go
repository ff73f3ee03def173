package vecchia

import (
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/small"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// Deviations are the standard deviations of estimates: by exact REML, by the
// problem's design, and by that design if its likelihood were the true one.
type Deviations struct{ Exact, Robust, Naive covariance.Params }

const (
	// Above exactDesignLimit sites the exact information is out of reach, and a
	// design with many more neighbours stands in for it.
	exactDesignLimit = 4000
	designPairs      = 1 << 20
)

// DesignDeviations compares the problem's design with exact REML, as in Tables 1
// to 3 of Stein, Chi and Welty (2004).
func DesignDeviations(ctx context.Context, p *problem.Problem, params covariance.Params, estimated []covariance.Parameter) (d Deviations, err error) {
	own := &scorer{approximation: newApproximation(p, p.Vecchia)}
	if d.Robust, d.Naive, err = own.deviations(ctx, params, estimated); err != nil {
		return d, p.Sites.Explain(err)
	}
	design := vecchia.Design{Neighbors: p.Sites.Len()}
	if p.Sites.Len() > exactDesignLimit {
		design = vecchia.Design{Neighbors: max(200, 2*own.design.Neighbors), Block: 1}
		p.Note("with over %d sites, exact REML is represented by a design of %d neighbors", exactDesignLimit, design.Neighbors)
	}
	reference := &scorer{approximation: newApproximation(p, design)}
	d.Exact, _, err = reference.deviations(ctx, params, estimated)
	return d, p.Sites.Explain(err)
}

// deviations inverts the robust (Godambe) information and the naive one: the
// paper's equations 4 and 5. The microergodic parameter follows by the delta method.
func (s *scorer) deviations(ctx context.Context, params covariance.Params, by []covariance.Parameter) (robust, naive covariance.Params, err error) {
	information, cross, err := s.informations(ctx, params, by)
	if err != nil {
		return nil, nil, err
	}
	var names []string
	var gradient []float64
	var gradients [][]float64
	_, slopes := s.Model.Microergodic(params)
	for _, parameter := range by {
		names, gradient = append(names, parameter.Name), append(gradient, slopes[parameter.Name])
	}
	if slopes != nil && slices.Contains(names, "variance") && slices.Contains(names, "range") {
		names, gradients = append(names, covariance.MicroergodicName), append(gradients, gradient)
	}
	variances, naiveVariances := small.Sandwich(information, cross, gradients...), small.Sandwich(information, nil, gradients...)
	if variances == nil || !(slices.Min(variances) > 0) {
		return nil, nil, fault.Input("a design of %d neighbors cannot tell the parameters apart at these sites: fix some with --fix", s.design.Neighbors)
	}
	robust, naive = covariance.Params{}, covariance.Params{}
	for i, name := range names {
		robust[name], naive[name] = math.Sqrt(variances[i]), math.Sqrt(naiveVariances[i])
	}
	return robust, naive, nil
}

func (s *scorer) informations(ctx context.Context, params covariance.Params, by []covariance.Parameter) (information, cross [][]float64, err error) {
	if err := s.checkMemory(); err != nil {
		return nil, nil, err
	}
	if _, err := s.Orient(params); err != nil {
		return nil, nil, err
	}
	t, err := s.Sweep(ctx, params, method.Pass{By: by})
	if err != nil {
		return nil, nil, err
	}
	// The cost of a pair grows with the cube of the sets.
	size := float64(max(40, s.design.Neighbors+s.design.Block)) / 40
	cross, exact, err := s.CrossCovariance(ctx, params, by, max(1<<14, int(designPairs/size/size/size)))
	if err == nil && !exact {
		s.Note("the robust information is estimated from a sample of the pairs of blocks; vary --seed to see its error")
	}
	return t.Information, cross, err
}
