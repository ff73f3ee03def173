package crs

import (
	"math"
	"slices"
)

const (
	// fewPoints are transformed one by one, at some microseconds each.
	fewPoints = 20_000
	// order is the number of Chebyshev nodes along each side of a patch.
	order = 12
	// patchPoints is what a patch costs: its nodes, and the checks between and around them.
	patchPoints = order*order + (order+1)*(order+1)
	// deepest bounds how often a patch is quartered.
	deepest = 6
)

// atlas interpolates a transform on the squares of a quadtree, and keeps them for
// later points. A square on which interpolation fails, as at the date line, at the
// rim of a projection or between two datum shifts, is quartered.
type atlas struct {
	side    float64 // of the largest squares
	patches map[square]*patch
}

// square is the one whose lower left corner is (i, j) times the side at its level.
type square struct{ level, i, j int }

// patch is Σ c_kl·T_k(s)·T_l(t) for each output, where T are Chebyshev's
// polynomials and s and t run from −1 to 1 across the square.
type patch struct {
	coefficients [2][order][order]float64
	accurate     bool
}

func (a *atlas) interpolate(x, y []float64, exact func(x, y []float64) (u, v []float64, err error)) (u, v []float64, err error) {
	if a.patches == nil {
		a.side, a.patches = firstSide(x, y), map[square]*patch{}
	}
	u, v = make([]float64, len(x)), make([]float64, len(x))
	pending, alone := make([]int, 0, len(x)), []int(nil)
	for i := range x {
		if math.Abs(x[i])+math.Abs(y[i]) < 1e9*a.side {
			pending = append(pending, i)
		} else {
			alone = append(alone, i)
		}
	}
	for level := 0; level <= deepest && len(pending) > 0; level++ {
		squares, members := a.group(level, pending, x, y)
		fresh := slices.DeleteFunc(slices.Clone(squares), func(s square) bool { return a.patches[s] != nil || len(members[s]) < 2*patchPoints })
		if err := a.fit(fresh, exact); err != nil {
			return nil, nil, err
		}
		pending = nil
		for _, s := range squares {
			switch p := a.patches[s]; {
			case p == nil:
				alone = append(alone, members[s]...)
			case p.accurate:
				a.evaluate(s, members[s], x, y, u, v)
			default:
				pending = append(pending, members[s]...)
			}
		}
	}
	if alone = append(alone, pending...); len(alone) == 0 {
		return u, v, nil
	}
	var restX, restY []float64
	for _, i := range alone {
		restX, restY = append(restX, x[i]), append(restY, y[i])
	}
	restU, restV, err := exact(restX, restY)
	for k := range restU {
		u[alone[k]], v[alone[k]] = restU[k], restV[k]
	}
	return u, v, err
}

// firstSide is a power of two, between a quarter and a half of the points' longer extent.
func firstSide(x, y []float64) float64 {
	extent := 0.0
	for _, values := range [][]float64{x, y} {
		if finite := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return math.IsNaN(v - v) }); len(finite) > 0 {
			extent = max(extent, slices.Max(finite)-slices.Min(finite))
		}
	}
	_, exponent := math.Frexp(extent)
	return math.Ldexp(1, exponent-2)
}

// group sorts points into the squares of a level, which it lists in the order met.
func (a *atlas) group(level int, points []int, x, y []float64) (squares []square, members map[square][]int) {
	side := math.Ldexp(a.side, -level)
	of := func(i int) square { return square{level, int(math.Floor(x[i] / side)), int(math.Floor(y[i] / side))} }
	members = map[square][]int{}
	for len(points) > 0 {
		s, run := of(points[0]), 1
		for run < len(points) && of(points[run]) == s {
			run++
		}
		if members[s] == nil {
			squares = append(squares, s)
		}
		members[s], points = append(members[s], points[:run]...), points[run:]
	}
	return squares, members
}

// fit interpolates on some squares at the zeros of T_order. It checks each at that
// polynomial's extrema, which include the edges and are where the error peaks.
func (a *atlas) fit(squares []square, exact func(x, y []float64) (u, v []float64, err error)) error {
	if len(squares) == 0 {
		return nil
	}
	var x, y []float64
	for _, s := range squares {
		side := math.Ldexp(a.side, -s.level)
		for _, lattice := range []struct {
			count int
			shift float64
		}{{order, 0.5}, {order + 1, 0}} {
			place := func(corner, k int) float64 {
				return side * (float64(corner) + (1+math.Cos(math.Pi*(float64(k)+lattice.shift)/order))/2)
			}
			for k := range lattice.count * lattice.count {
				x, y = append(x, place(s.i, k/lattice.count)), append(y, place(s.j, k%lattice.count))
			}
		}
	}
	u, v, err := exact(x, y)
	if err != nil {
		return err
	}
	fittedU, fittedV := make([]float64, len(x)), make([]float64, len(x))
	for n, s := range squares {
		first := n * patchPoints
		p := &patch{coefficients: [2][order][order]float64{chebyshevCoefficients(u[first:]), chebyshevCoefficients(v[first:])}}
		a.patches[s] = p
		var checks []int
		for i := first + order*order; i < first+patchPoints; i++ {
			checks = append(checks, i)
		}
		a.evaluate(s, checks, x, y, fittedU, fittedV)
		// This is 1e-4 for metres on the Earth, and 2e-9 for degrees.
		tolerance := 1e-11 * math.Hypot(p.coefficients[0][0][0], p.coefficients[1][0][0])
		p.accurate = !slices.ContainsFunc(checks, func(i int) bool { return !(math.Hypot(fittedU[i]-u[i], fittedV[i]-v[i]) <= tolerance) })
	}
	return nil
}

// chebyshevCoefficients is the cosine transform of the values at a patch's nodes.
func chebyshevCoefficients(values []float64) (c [order][order]float64) {
	var weights [order][order]float64
	for k := range order {
		for node := range order {
			weights[k][node] = float64(min(2, k+1)) / order * math.Cos(math.Pi*float64(k)*(float64(node)+0.5)/order)
		}
	}
	for k := range order {
		for l := range order {
			for node, value := range values[:order*order] {
				c[k][l] += weights[k][node/order] * weights[l][node%order] * value
			}
		}
	}
	return c
}

// evaluate fills u and v at some points of a square. The sums over y serve a whole row of a grid.
func (a *atlas) evaluate(s square, points []int, x, y, u, v []float64) {
	c, side, lastY := &a.patches[s].coefficients, math.Ldexp(a.side, -s.level), math.NaN()
	var alongU, alongV [order]float64
	for _, i := range points {
		if y[i] != lastY {
			t := 2*(y[i]/side-float64(s.j)) - 1
			for k := range order {
				alongU[k], alongV[k] = clenshaw(&c[0][k], t), clenshaw(&c[1][k], t)
			}
			lastY = y[i]
		}
		t := 2*(x[i]/side-float64(s.i)) - 1
		u[i], v[i] = clenshaw(&alongU, t), clenshaw(&alongV, t)
	}
}

// clenshaw returns Σ c_k·T_k(t).
func clenshaw(c *[order]float64, t float64) float64 {
	var next, after float64
	for k := order - 1; k > 0; k-- {
		next, after = c[k]+2*t*next-after, next
	}
	return c[0] + t*next - after
}
