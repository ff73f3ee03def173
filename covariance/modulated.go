package covariance

import (
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// modulated is the kernel variance·A·ρ(G·s). Here s is a squared distance in the
// metric of a radial kernel and ρ its curve, and the amplitude A and the
// contraction G depend on the pair of sites.
type modulated struct {
	radial     *radial
	modulation modulation
}

// modulation gives A and G. Its results have an element for each of the data of a
// block, and are in that block's workspace.
type modulation interface {
	between(like Block, rows, cols Sites) (amplitude, contraction []float64)
	// logSlopes returns the derivatives of log A and log G among the sites, or nil
	// if they do not depend on the parameter.
	logSlopes(like Block, sites Sites, parameter Parameter) (amplitude, contraction []float64)
}

// Fill implements [Kernel].
func (k modulated) Fill(dst Block, rows, cols Sites) {
	dst.inBands(cols, func(band Block, cols Sites) {
		amplitude, contraction := k.modulation.between(band, rows, cols)
		k.radial.SquaredDistances(band, rows, cols)
		values := band.matrix.Data
		levels := multiply(band.mapped(k.radial.curve, multiply(contraction, values)), amplitude)
		clear(values)
		linalg.Axpy(k.radial.weight, levels, values)
	})
}

// Differentiate implements [Differentiable]. With t = G·s, the derivative by a
// parameter of the modulation is variance·A·(ρ(t)·∂log A + t·ρ′(t)·∂log G). The
// others act as they do on the radial kernel, with A times its curves at t. It adds
// to the derivatives, since the terms of a sum may share a parameter.
func (k modulated) Differentiate(dst Block, sites Sites, derivatives Derivatives) {
	r := k.radial
	pairs := newPairs(dst, r, spatial.Points(sites))
	amplitude, contraction := k.modulation.between(dst, sites, sites)
	arguments := multiply(contraction, pairs.squared)
	evaluate := func(e evaluator) []float64 { return multiply(dst.mapped(e, arguments), amplitude) }
	levels := evaluate(r.curve)
	linalg.Axpy(r.weight, levels, dst.matrix.Data)
	for parameter, block := range derivatives.All() {
		if pairs.slopes == nil {
			pairs.slopes = evaluate(r.slope())
		}
		derivative := block.matrix.Data
		ofAmplitude, ofContraction := k.modulation.logSlopes(dst, sites, parameter)
		switch {
		case ofAmplitude != nil:
			linalg.Axpy(r.weight, multiply(ofAmplitude, levels), derivative)
			linalg.Axpy(r.weight, multiply(ofContraction, pairs.slopes), derivative)
		case parameter.Role == Shape:
			linalg.Axpy(r.weight, evaluate(r.shapeSlope()), derivative)
		default:
			pairs.differentiate(derivative, parameter, levels)
		}
	}
}
