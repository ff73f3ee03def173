// Package method is the interface between the ways to compute with a covariance
// matrix and everything that uses them. Each way is a package below this one, and
// one entry in package catalog. Nothing else asks which is running: it asks what
// a method declares, and which optional interfaces its likelihood has.
package method

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
)

// Method computes likelihoods, predictions and draws. It is asked only for the
// tasks that it declares. The parameters that it gets are complete and valid.
type Method interface {
	Declaration() Declaration
	// Likelihood prepares for evaluations at any number of parameters.
	Likelihood(ctx context.Context, r Request) (Likelihood, error)
	// Predictor prepares simple kriging of some vectors Z of values at the data's sites.
	Predictor(ctx context.Context, r Request, params covariance.Params, vectors [][]float64) (Predictor, error)
	// Simulate returns L·z for each vector z of noise, where L·Lᵀ = K.
	Simulate(ctx context.Context, r Request, params covariance.Params, noise [][]float64) ([][]float64, error)
}

// Request is a problem, as a method is given it.
type Request struct {
	*problem.Problem
	// MaySpill says that the disk is a better remedy for lack of memory than another method.
	MaySpill bool
}

// ErrMemory matches a method's refusal of a problem that another might hold.
var ErrMemory = tiled.ErrMemory

// Likelihood evaluates one problem's.
type Likelihood interface {
	// Evaluate returns an error for which [problem.Rejected] is true at
	// parameters that give no positive definite matrix.
	Evaluate(ctx context.Context, params covariance.Params) (*problem.Terms, error)
	// Settings returns the method's own, with their defaults.
	Settings() problem.Settings
	Close() error
}

// Predictor kriges the vectors that it was prepared with.
type Predictor interface {
	// Batch is the most sites that Krige should be given at a time.
	Batch() int
	Krige(ctx context.Context, at spatial.Points) (Kriged, error)
	// Weights returns each site's simple-kriging weights, and the variance of its
	// error. It takes up to [MaxVectors] sites.
	Weights(ctx context.Context, at spatial.Points) (weights [][]float64, variances []float64, err error)
	Settings() problem.Settings
}

// MaxVectors is how many vectors of length n are worked on at a time.
const MaxVectors = tiled.MaxVectors

// Kriged is simple kriging of vectors Z. With k a site's covariances with the
// observations, and k₀ its own variance:
type Kriged struct {
	// Gram is ZᵀK⁻¹Z, by columns. It may be nil if the mean has no coefficients.
	Gram []float64
	// Images holds kᵀK⁻¹z at each site, for each vector z.
	Images [][]float64
	// Variances holds k₀ − kᵀK⁻¹k.
	Variances []float64
}
