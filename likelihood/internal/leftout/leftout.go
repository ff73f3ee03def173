// Package leftout predicts each observation from its nearest others, in O(n log n).
//
// With L·Lᵀ the covariance matrix of an observation's neighbours and then itself, and c
// the last column of L⁻ᵀ, cᵀr is the error of simple kriging over its standard deviation
// σ = 1/c_last. That is standard normal under the model, however few the neighbours.
// The errors are linear in the values, so the mean is fitted to them by least squares.
package leftout

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Predictor holds the errors of a problem's observations. It is not safe for concurrent use.
type Predictor struct {
	problem  *problem.Problem
	function *covariance.Function
	*neighborhoods
	// columns are the basis of the mean and then the residuals. whitened holds cᵀ times each.
	columns, whitened [][]float64
	// sd is σ, or +Inf where nothing can be predicted.
	sd       []float64
	excluded []bool
}

// New predicts every observation from up to so many neighbours.
func New(ctx context.Context, p *problem.Problem, params covariance.Params, neighbors int) (*Predictor, error) {
	params, err := p.Complete(ctx, params)
	if err != nil {
		return nil, err
	}
	function, err := p.Function(params)
	if err != nil {
		return nil, err
	}
	n := p.Sites.Len()
	toMetric, _ := function.ForNeighbours(covariance.Sites(p.Sites.Points))
	l := &Predictor{
		problem: p, function: function, neighborhoods: newNeighborhoods(toMetric(p.Sites.Points), p.Sites.Variables, neighbors),
		columns: p.Columns(), sd: make([]float64, n), excluded: make([]bool, n),
	}
	for range l.columns {
		l.whitened = append(l.whitened, make([]float64, n))
	}
	return l, l.predict(ctx, spatial.TileOrder(l.positions, batch))
}

// batch is how many observations a thread takes at a time.
const batch = 256

// scratch is one thread's memory.
type scratch struct {
	linalg.Workspace
	found []spatial.Neighbor
	set   []int
}

func (l *Predictor) predict(ctx context.Context, sites []int) error {
	threads := l.problem.Threads()
	scratches := make([]*scratch, threads)
	for thread := range scratches {
		scratches[thread] = &scratch{}
	}
	return parallel.For(ctx, threads, (len(sites)+batch-1)/batch, func(thread, index int) error {
		for _, site := range sites[index*batch : min(len(sites), (index+1)*batch)] {
			set, weights := l.solve(scratches[thread], site)
			l.sd[site] = 1 / weights[len(set)-1]
			for j, column := range l.columns {
				sum := 0.0
				for k, member := range set {
					sum += weights[k] * column[member]
				}
				l.whitened[j][site] = sum
			}
		}
		return nil
	})
}

// solve returns the site's neighbours and then the site, with the weights c. Where
// their covariance matrix is singular, it drops the farther neighbours until it is not.
// The weights are 0 if that leaves no predictor.
func (l *Predictor) solve(s *scratch, site int) (set []int, weights []float64) {
	const pivotFloor = 1e-10 // of the variance, well above the error of the covariances
	s.found = l.around(s.found, site)
	s.set = s.set[:0]
	for _, neighbor := range s.found {
		if neighbor.Index != site && !l.excluded[neighbor.Index] {
			s.set = append(s.set, neighbor.Index)
		}
	}
	pivots := 0
	if l.problem.Intrinsic() {
		pivots = 1
	}
	for known := len(s.set); known >= pivots; {
		s.set = append(s.set[:known], site)
		s.Release(linalg.Mark{})
		k := l.function.Among(&s.Workspace, gather(&s.Workspace, l.problem.Sites.Points, s.set), nil, nil)
		if pivots > 0 {
			k = ofIncrements(k)
		}
		if done := s.Potrf(k, pivotFloor*k.At(k.Rows-1, k.Rows-1)); done < k.Rows {
			known = min(known-1, pivots+done)
			continue
		}
		weights = s.Zeros(known+1, 1).Col(0)
		weights[known] = 1
		linalg.SolveTransposedVector(k, weights[pivots:])
		if pivots > 0 {
			weights[0] = -floats.Sum(weights[1:])
		}
		return s.set, weights
	}
	return []int{site}, []float64{0}
}

// ofIncrements overwrites the covariance matrix of y with that of yᵢ − y₀, for i from 1.
// A model that has only a variogram defines no more than that.
func ofIncrements(k linalg.Matrix) linalg.Matrix {
	for j := 1; j < k.Cols; j++ {
		for i := j; i < k.Rows; i++ {
			k.Set(i, j, k.At(i, j)-k.At(i, 0)-k.At(j, 0)+k.At(0, 0))
		}
	}
	return k.View(1, 1, k.Rows-1, k.Cols-1)
}

// gather copies the listed points into the workspace.
func gather(w *linalg.Workspace, from spatial.Points, listed []int) spatial.Points {
	pick := func(values []float64) []float64 {
		picked := w.Floats(len(listed))
		for k, i := range listed {
			picked[k] = values[i]
		}
		return picked
	}
	points := spatial.Points{Dim: from.Dim, Names: from.Names}
	for d := range from.Dim {
		points.Axes[d] = pick(from.Axes[d])
	}
	for _, values := range from.Attributes {
		points.Attributes = append(points.Attributes, pick(values))
	}
	return points
}

// Exclude keeps the listed observations, and no others, from helping to predict any.
func (l *Predictor) Exclude(ctx context.Context, listed []int) error {
	before := l.excluded
	l.excluded = make([]bool, len(before))
	for _, i := range listed {
		l.excluded[i] = true
	}
	changed := slices.DeleteFunc(spatial.Identity(len(before)), func(i int) bool { return before[i] == l.excluded[i] })
	return l.predict(ctx, l.near(changed))
}

// Errors returns each observation less its prediction, and the standard deviation of that.
// With e the least-squares residual of a whitened value and h its leverage, these are
// σ·e/(1−h) and σ/√(1−h). An excluded one is no part of the regression, and has σ·e and σ·√(1+h).
// Where the others cannot predict it, as with the sole member of a class, they are 0 and +Inf.
func (l *Predictor) Errors() (errors, sd []float64) {
	const negligible = 1e-8
	last := len(l.columns) - 1
	var basis [][]float64
	for j, column := range l.whitened[:last] {
		rest, before := l.project(column, basis), floats.DivTo(make([]float64, len(column)), l.columns[j], l.sd)
		if size := math.Sqrt(l.dot(rest, rest)); size > negligible*floats.Norm(before, 2) {
			floats.Scale(1/size, rest)
			basis = append(basis, rest)
		}
	}
	errors, sd = l.project(l.whitened[last], basis), slices.Clone(l.sd)
	for i := range errors {
		switch leverage := leverageOf(basis, i); {
		case math.IsInf(sd[i], 1) || leverageOf(l.columns[:last], i) > 1-negligible || !l.excluded[i] && leverage > 1-negligible:
			errors[i], sd[i] = 0, math.Inf(1)
		case l.excluded[i]:
			errors[i], sd[i] = sd[i]*errors[i], sd[i]*math.Sqrt(1+leverage)
		default:
			errors[i], sd[i] = sd[i]*errors[i]/(1-leverage), sd[i]/math.Sqrt(1-leverage)
		}
	}
	return errors, sd
}

// leverageOf is the sum of the squares of a row of an orthonormal basis.
func leverageOf(basis [][]float64, row int) (sum float64) {
	for _, unit := range basis {
		sum += unit[row] * unit[row]
	}
	return sum
}

// dot is the inner product over the observations that are not excluded.
func (l *Predictor) dot(a, b []float64) (sum float64) {
	for i, excluded := range l.excluded {
		if !excluded {
			sum += a[i] * b[i]
		}
	}
	return sum
}

// project returns a column less its part along an orthonormal basis.
func (l *Predictor) project(column []float64, basis [][]float64) []float64 {
	rest := slices.Clone(column)
	for _, unit := range slices.Repeat(basis, 2) { // the second pass removes the first one's rounding
		floats.AddScaled(rest, -l.dot(unit, rest), unit)
	}
	return rest
}

// DesignEffect returns the mean of Σⱼ Rᵢⱼ² over a sample of the observations, where
// Rᵢⱼ = cᵢⱼ·σⱼ is the correlation of two errors. The mean square of n standardised
// errors has the variance of that of n/DesignEffect independent ones.
func (l *Predictor) DesignEffect() float64 {
	const most = 1000
	var s scratch
	sum, count := 0.0, 0.0
	for site := 0; site < len(l.sd); site += 1 + len(l.sd)/most {
		set, weights := l.solve(&s, site)
		for k, member := range set {
			if !math.IsInf(l.sd[member], 1) {
				sum += min(1, math.Pow(weights[k]*l.sd[member], 2))
			}
		}
		count++
	}
	return max(1, sum/count)
}
