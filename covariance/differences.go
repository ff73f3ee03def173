package covariance

import (
	"cmp"
	"maps"
	"math"
	"sync"

	"github.com/tilegp/tilegp/internal/linalg"
)

// differences gives a kernel the derivatives that it lacks, as
// (K(θ+h) − K(θ−h))/2h. With h at 1e-5 of θ's size, the errors of truncation and
// of rounding are both near 1e-10.
type differences struct {
	Kernel
	stencils map[string]func() stencil
}

// stencil is the kernels on either side of one parameter's value, a width apart.
type stencil struct {
	below, above Kernel
	width        float64
}

func newDifferences(form termForm, params Params, kernel Kernel) *differences {
	d := &differences{kernel, map[string]func() stencil{}}
	for _, parameter := range form.parameters {
		d.stencils[parameter.Name] = sync.OnceValue(func() stencil { return newStencil(form, params, parameter, kernel) })
	}
	return d
}

// newStencil is one-sided where the parameter or the family allows only one side.
func newStencil(form termForm, params Params, parameter Parameter, centre Kernel) stencil {
	const relativeStep = 1e-5
	value := params[parameter.Name]
	step := relativeStep * value
	if parameter.Signed() || parameter.Role == Proportion {
		step = relativeStep * max(1, math.Abs(value))
	}
	side := func(at float64) (Kernel, float64) {
		if math.Abs(at) > cmp.Or(parameter.Max, math.Inf(1)) || at < 0 && !parameter.Signed() {
			return centre, value
		}
		moved := maps.Clone(params)
		moved[parameter.Name] = at
		kernel, err := form.kernelAt(moved)
		if err != nil {
			return centre, value
		}
		return kernel, at
	}
	below, low := side(value - step)
	above, high := side(value + step)
	return stencil{below, above, cmp.Or(high-low, 1)}
}

func (d *differences) Differentiate(dst Block, sites Sites, derivatives Derivatives) {
	d.Fill(dst, sites, sites)
	w := dst.workspace
	for parameter, block := range derivatives.All() {
		s, mark := d.stencils[parameter.Name](), w.Mark()
		below := w.Zeros(dst.Dims())
		s.below.Fill(Block{matrix: below, workspace: w}, sites, sites)
		s.above.Fill(Block{matrix: block.matrix, workspace: w}, sites, sites)
		linalg.Axpy(-1, below.Data, block.matrix.Data)
		linalg.Scale(1/s.width, block.matrix.Data)
		w.Release(mark)
	}
}
