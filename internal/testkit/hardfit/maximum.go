package hardfit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
)

// Maximum returns the highest log-likelihood that Nelder and Mead's method
// finds from the truth and from the best 16 of 1,000 random starts. The best
// three of those ends are then polished.
func (c Case) Maximum() float64 {
	const candidates, starts, polished = 1000, 16, 3
	objective, random := c.negativeLogLik(), testkit.Random(c.seed+1000)
	var points []optimize.Location
	for range candidates {
		x := make([]float64, len(c.list)-1)
		for i, p := range c.list[1:] {
			low, high := startInterval(p)
			x[i] = low + (high-low)*random.Float64()
		}
		points = append(points, optimize.Location{X: x, F: objective(x)})
	}
	descend := func(count, evaluations int, size float64) {
		slices.SortFunc(points, func(a, b optimize.Location) int { return cmp.Compare(a.F, b.F) })
		points = points[:count]
		for i, start := range points {
			settings := &optimize.Settings{FuncEvaluations: evaluations * len(start.X), Converger: &optimize.FunctionConverge{Absolute: 1e-3, Iterations: 10 * len(start.X)}}
			if end, _ := optimize.Minimize(optimize.Problem{Func: objective}, start.X, settings, &optimize.NelderMead{SimplexSize: size}); end != nil && end.F < start.F {
				points[i] = end.Location
			}
		}
	}
	points = append(points, optimize.Location{X: c.truth(), F: math.Inf(-1)})
	slices.SortFunc(points, func(a, b optimize.Location) int { return cmp.Compare(a.F, b.F) })
	points = points[:starts+1]
	points[0].F = objective(points[0].X)
	descend(starts+1, 40, 0.3)
	descend(polished, 100, 0.1)
	descend(1, 100, 0.5)
	return -points[0].F
}

// A point holds the logarithms of all parameters but the first variance, which is
// profiled out; an angle is in radians.
func startInterval(p covariance.Parameter) (low, high float64) {
	switch p.Role {
	case covariance.Range:
		return math.Log(0.002), math.Log(2)
	case covariance.Shape:
		return math.Log(0.2), math.Log(min(4, p.Max))
	case covariance.Angle:
		return 0, math.Pi
	case covariance.Ratio:
		return math.Log(0.02), 0
	case covariance.Nugget:
		return math.Log(1e-3), math.Log(2)
	default:
		return -2, 2
	}
}

func (c Case) truth() (x []float64) {
	for _, p := range c.list[1:] {
		switch value := c.Params[p.Name]; {
		case p.Role == covariance.Angle:
			x = append(x, value*math.Pi/180)
		case p.IsVariance():
			x = append(x, math.Log(value/c.Params["variance"]))
		default:
			x = append(x, math.Log(value))
		}
	}
	return x
}

// paramsAt keeps within the limits that a fit has by default.
func (c Case) paramsAt(x []float64) covariance.Params {
	params := covariance.Params{"variance": 1}
	for i, p := range c.list[1:] {
		value := math.Exp(x[i])
		switch p.Role {
		case covariance.Angle:
			value = x[i] * 180 / math.Pi
		case covariance.Shape:
			value = max(0.01, min(value, p.Max, 10))
		case covariance.Ratio:
			value = max(1e-3, min(value, 1))
		case covariance.Range:
			value = max(2e-4, min(value, 500))
		default:
			value = max(1e-9, min(value, 1e6))
		}
		params[p.Name] = value
	}
	return params
}

// negativeLogLik profiles out the mean and the variance. With a = L⁻¹·1 and
// b = L⁻¹·y, the residual sum of squares is bᵀb − (aᵀb)²/aᵀa.
func (c Case) negativeLogLik() func(x []float64) float64 {
	const band = 32
	order := spatial.TileOrder(c.space.Embed(c.Sites), 8)
	n, points, values := len(order), c.space.Embed(c.Sites).Select(order), spatial.Gather(c.Values, order)
	k, w := linalg.NewMatrix(n, n), &linalg.Workspace{}
	return func(x []float64) float64 {
		function, err := covariance.New(c.Model, c.space, c.paramsAt(x))
		if err != nil {
			return math.Inf(1)
		}
		for j := 0; j < n; j += band {
			function.Fill(w, k.View(j, j, n-j, min(band, n-j)), points.Slice(j, n), points.Slice(j, min(j+band, n)))
		}
		function.AddNoise(k.Data, k.Stride+1, covariance.Sites(points))
		if w.Potrf(k, 1e-12*k.At(0, 0)) < n {
			return math.Inf(1)
		}
		a, b := dense.Ones(n), slices.Clone(values)
		linalg.SolveVector(k, a)
		linalg.SolveVector(k, b)
		count := float64(n)
		logDet, _ := linalg.LogDeterminant(k)
		if c.REML {
			count, logDet = count-1, logDet+math.Log(linalg.Dot(a, a))
		}
		squares := linalg.Dot(b, b) - math.Pow(linalg.Dot(a, b), 2)/linalg.Dot(a, a)
		return (count*(math.Log(2*math.Pi*squares/count)+1) + logDet) / 2
	}
}
