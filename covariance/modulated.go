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
		multiply(contraction, values)
		for i, level := range newArguments(contraction).evaluate(band.workspace, k.radial.curve) {
			values[i] = k.radial.weight * amplitude[i] * level
		}
	})
}

// Differentiate implements [Differentiable]. With t = G·s, the derivative by a
// parameter of the modulation is variance·A·(ρ(t)·∂log A + t·ρ′(t)·∂log G). The
// others act as they do on the radial kernel, with A times its curves at t. It adds
// to the derivatives, since the terms of a sum may share a parameter.
func (k modulated) Differentiate(dst Block, sites Sites, derivatives Derivatives) {
	r, w := k.radial, dst.workspace
	pairs := newPairs(dst, r, spatial.Points(sites))
	amplitude, contraction := k.modulation.between(dst, sites, sites)
	multiply(contraction, pairs.squared.Data)
	pairs.clearDiagonal(contraction)
	arguments := newArguments(contraction)
	evaluate := func(e evaluator) []float64 { return multiply(arguments.evaluate(w, e), amplitude) }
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
			for i := range derivative {
				derivative[i] += r.weight * (levels[i]*ofAmplitude[i] + pairs.slopes[i]*ofContraction[i])
			}
		case parameter.Role == Shape:
			linalg.Axpy(r.weight, evaluate(r.shapeSlope()), derivative)
		default:
			pairs.differentiate(derivative, parameter, levels)
		}
	}
}

// multiply multiplies each element of dst by that of factors, and returns dst.
func multiply(dst, factors []float64) []float64 {
	for i, factor := range factors[:len(dst)] {
		dst[i] *= factor
	}
	return dst
}

// arguments are those of a curve, of which many may be 0. A table is slow there,
// so they are set aside.
type arguments struct {
	values []float64 // with 1 for each 0
	zeros  []int32
}

// newArguments takes over the values.
func newArguments(values []float64) arguments {
	zeros, count := make([]int32, len(values)+1), 0
	for i, value := range values {
		zeros[count] = int32(i)
		if value == 0 {
			count++
		}
	}
	for _, i := range zeros[:count] {
		values[i] = 1
	}
	return arguments{values, zeros[:count]}
}

// evaluate returns the curve at each argument, in the workspace.
func (a arguments) evaluate(w *linalg.Workspace, e evaluator) []float64 {
	values, atZero := w.Floats(len(a.values)), e.At(0)
	copy(values, a.values)
	e.Apply(values)
	for _, i := range a.zeros {
		values[i] = atZero
	}
	return values
}
