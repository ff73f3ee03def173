package posterior

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Joint reports whether [Posterior.Draw] can be called.
func (p *Posterior) Joint() bool {
	_, joint := p.Predictor.(method.JointPredictor)
	return joint
}

// Draw returns draws of new observations. Each is the universal-kriging mean plus
// three independent errors: that of simple kriging, gᵀδ for an error δ ~ N(0, V) of
// the coefficients, with g and V as in addTrend, and the noise.
func (p *Posterior) Draw(ctx context.Context, at problem.Data, count int, normal func() float64) ([][]float64, error) {
	predictor, joint := p.Predictor.(method.JointPredictor)
	if !joint || count < 0 {
		return nil, fault.Input("the %s method cannot make %d draws from its predictor", p.Choice.Method, count)
	}
	points, err := p.embed(at)
	if err != nil {
		return nil, err
	}
	simple, factor, err := predictor.KrigeJointly(ctx, points)
	if err != nil {
		return nil, p.Problem.Sites.Explain(err)
	}
	n, design := points.Len(), p.Problem.Design(at)
	means := slices.Collect(slices.Chunk(make([]float64, n*len(p.fitted)), n))
	gaps, err := p.addTrend(simple, design, spatial.Identity(n), means, make([]float64, n))
	if err != nil {
		return nil, err
	}
	noise, err := p.Noise(at)
	if err != nil {
		return nil, err
	}
	q, draws := len(design), make([][]float64, count)
	precision, err := factorOfPrecision(simple.Gram, q, q+len(means))
	if err != nil {
		return nil, err
	}
	for d := range draws { // in sequence, so that threads change nothing
		draws[d] = make([]float64, 2*n+q)
		for i := range draws[d] {
			draws[d][i] = normal()
		}
	}
	return draws, parallel.For(ctx, p.Problem.Threads(), count, func(_, d int) error {
		draw, white, shift := factor.Colour(draws[d][:n]), draws[d][n:2*n], draws[d][2*n:]
		linalg.SolveTransposedVector(precision, shift)
		for i := range draw {
			draw[i] += means[0][i] + floats.Dot(gaps[i*q:][:q], shift) + math.Sqrt(noise[i])*white[i]
		}
		draws[d] = draw
		return nil
	})
}

// factorOfPrecision returns the Cholesky factor L of V⁻¹, the leading q×q block of
// a Gram matrix of the given order. L⁻ᵀ·z then has the covariance matrix V.
func factorOfPrecision(gram []float64, q, order int) (l linalg.Matrix, err error) {
	if q == 0 {
		return l, nil
	}
	l = linalg.NewMatrix(q, q)
	l.CopyFrom(linalg.Matrix{Rows: q, Cols: q, Stride: order, Data: gram})
	if new(linalg.Workspace).Potrf(l, 0) < q {
		return l, problem.ErrUnusable
	}
	return l, nil
}
