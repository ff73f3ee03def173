package cgem

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
)

// lattice is a regular grid that holds the sites, within a torus at least twice
// as long on each axis. There the covariance matrix is circulant.
type lattice struct {
	steps         []float64
	counts, sides []int // of the grid and of the torus, whose first axis runs fastest
	cells         []int // of the sites
	size          int
	// rounding is the farthest that a site is from its node, in steps.
	rounding float64
}

// findLattice reports whether the sites are, to rounding, a fair share of the nodes of a regular grid.
func findLattice(set *sites.Set) (l lattice, regular bool) {
	const mostRounding, emptiest = 0.05, 12
	l.cells, l.size = make([]int, set.Len()), 1
	nodes := 1.0
	for _, column := range set.Coordinates {
		origin, step := fitAxis(column)
		count := math.Round((slices.Max(column)-origin)/step) + 1
		nodes *= count
		if set.Globe != nil || !(nodes <= emptiest*float64(set.Len())) {
			return l, false
		}
		for i, x := range column {
			index := math.Round((x - origin) / step)
			l.cells[i], l.rounding = l.cells[i]+l.size*int(max(0, index)), max(l.rounding, math.Abs((x-origin)/step-max(0, index)))
		}
		side := smoothLength(2*int(count) - 1)
		l.steps, l.counts, l.sides, l.size = append(l.steps, step), append(l.counts, int(count)), append(l.sides, side), l.size*side
	}
	return l, l.rounding <= mostRounding
}

// fitAxis numbers the distinct coordinates by a step that it refines as it goes,
// and fits a line to them.
func fitAxis(column []float64) (origin, step float64) {
	distinct := slices.Sorted(slices.Values(column))
	noise := 1e-7 * (distinct[len(distinct)-1] - distinct[0]) / float64(len(distinct))
	distinct = slices.CompactFunc(distinct, func(a, b float64) bool { return math.Abs(a-b) <= noise })
	if len(distinct) == 1 {
		return distinct[0], 1
	}
	step, indices := math.Inf(1), make([]float64, len(distinct))
	for i := range distinct[1:] {
		step = min(step, distinct[i+1]-distinct[i])
	}
	for i := range distinct[1:] {
		indices[i+1] = indices[i] + max(1, math.Round((distinct[i+1]-distinct[i])/step))
		step = (distinct[i+1] - distinct[0]) / indices[i+1]
	}
	return stat.LinearRegression(indices, distinct, nil, false)
}

// smoothLength returns the next length whose only prime factors are 2, 3 and 5.
func smoothLength(n int) int {
	rest := n
	for _, prime := range []int{2, 3, 5} {
		for rest%prime == 0 {
			rest /= prime
		}
	}
	if rest == 1 {
		return n
	}
	return smoothLength(n + 1)
}

// multiplier multiplies by the circulant matrix: a convolution, by the FFT of the
// covariance at every lag of the torus.
func (l lattice) multiplier(points spatial.Points, threads int) multiplier {
	torus, spectrum := make([]complex128, l.size), make([]float64, l.size)
	return func(ctx context.Context, function *covariance.Function) (product, error) {
		l.fillLags(torus, function)
		err := l.transform(ctx, torus, l.sides, false, threads)
		for cell, value := range torus {
			spectrum[cell] = real(value) / float64(l.size)
		}
		noise := function.Noise(covariance.Sites(points))
		return func(ctx context.Context, vectors [][]float64) (images [][]float64, err error) {
			// The spectrum is real, so two vectors share a transform.
			for pair := range slices.Chunk(vectors, 2) {
				if err := l.convolve(ctx, torus, spectrum, pair[0], pair[len(pair)-1], threads); err != nil {
					return nil, err
				}
				first, second := make([]float64, len(l.cells)), make([]float64, len(l.cells))
				for i, cell := range l.cells {
					first[i], second[i] = real(torus[cell])+noise[i]*pair[0][i], imag(torus[cell])+noise[i]*pair[len(pair)-1][i]
				}
				images = append(images, [][]float64{first, second}[:len(pair)]...)
			}
			return images, nil
		}, err
	}
}

// fillLags gives each cell the covariance at its shortest lag from the first, a line at a time.
func (l lattice) fillLags(torus []complex128, function *covariance.Function) {
	var w linalg.Workspace
	line := l.sides[0]
	lags, origin, values := spatial.Points{Dim: len(l.sides)}, spatial.Points{Dim: len(l.sides)}, make([]float64, line)
	for d := range l.sides {
		lags.Axes[d], origin.Axes[d] = make([]float64, line), []float64{0}
	}
	for first := 0; first < l.size; first += line {
		for i := range line {
			for d, rest := 0, first+i; d < len(l.sides); d, rest = d+1, rest/l.sides[d] {
				lags.Axes[d][i] = l.steps[d] * float64((rest+l.sides[d]/2)%l.sides[d]-l.sides[d]/2)
			}
		}
		function.Fill(&w, linalg.Column(values), lags, origin)
		for i, value := range values {
			torus[first+i] = complex(value, 0)
		}
	}
}

// convolve leaves the two vectors' products in the real and imaginary parts of the torus.
func (l lattice) convolve(ctx context.Context, torus []complex128, spectrum, first, second []float64, threads int) error {
	// Both get the same size, or the larger's rounding would swamp the other.
	sizes := [2]float64{cmp.Or(math.Abs(first[linalg.Largest(first)]), 1), cmp.Or(math.Abs(second[linalg.Largest(second)]), 1)}
	clear(torus)
	for i, cell := range l.cells {
		torus[cell] += complex(first[i]/sizes[0], second[i]/sizes[1])
	}
	err := l.transform(ctx, torus, l.counts, false, threads)
	for cell, value := range torus {
		torus[cell] = complex(real(value)*spectrum[cell], imag(value)*spectrum[cell])
	}
	err = cmp.Or(err, l.transform(ctx, torus, l.counts, true, threads))
	for cell, value := range torus {
		torus[cell] = complex(real(value)*sizes[0], imag(value)*sizes[1])
	}
	return err
}

// transform is the Fourier transform along every axis. It skips the lines beyond
// the used part of the last axis, which are zero on the way in and unwanted on the way out.
func (l lattice) transform(ctx context.Context, torus []complex128, used []int, inverse bool, threads int) error {
	last := len(l.sides) - 1
	for turn := range l.sides {
		axis, stride, part := turn, 1, torus
		if inverse {
			axis = last - turn
		}
		for _, side := range l.sides[:axis] {
			stride *= side
		}
		if axis != last {
			part = torus[:l.size/l.sides[last]*used[last]]
		}
		if err := transformLines(ctx, part, l.sides[axis], stride, inverse, threads); err != nil {
			return err
		}
	}
	return nil
}

func transformLines(ctx context.Context, data []complex128, side, stride int, inverse bool, threads int) error {
	const bundle = 8 // neighbouring lines share cache lines
	plans, buffers, lines := make([]*fourier.CmplxFFT, threads), make([][]complex128, threads), len(data)/side
	return parallel.For(ctx, threads, (lines+bundle-1)/bundle, func(thread, index int) error {
		if plans[thread] == nil {
			plans[thread], buffers[thread] = fourier.NewCmplxFFT(side), make([]complex128, min(bundle, lines)*side)
		}
		starts, buffer := make([]int, 0, bundle), buffers[thread]
		for line := index * bundle; line < min(lines, (index+1)*bundle); line++ {
			starts = append(starts, line/stride*stride*side+line%stride)
		}
		for k := range side {
			for b, start := range starts {
				buffer[b*side+k] = data[start+k*stride]
			}
		}
		for line := range slices.Chunk(buffer[:len(starts)*side], side) {
			if inverse {
				plans[thread].Sequence(line, line)
			} else {
				plans[thread].Coefficients(line, line)
			}
		}
		for k := range side {
			for b, start := range starts {
				data[start+k*stride] = buffer[b*side+k]
			}
		}
		return nil
	})
}
