package search

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// denseGuide is the exact likelihood with its derivatives, on one thread. For
// some hundreds of sites it is quicker than Vecchia's, whose peaks may lie elsewhere.
type denseGuide struct {
	*problem.Problem
	order     []int
	points    spatial.Points
	columns   [][]float64 // the basis Q and the residuals
	workspace linalg.Workspace
}

func newDenseGuide(p *problem.Problem) *denseGuide {
	g := &denseGuide{Problem: p, order: spatial.TileOrder(p.Sites.Points, p.Sites.Len())}
	g.points = p.Sites.Points.Select(g.order)
	for _, column := range p.Columns() {
		g.columns = append(g.columns, spatial.Gather(column, g.order))
	}
	return g
}

func (*denseGuide) Orient(covariance.Params) (bool, error) { return false, nil }

func (*denseGuide) Metric() string { return "dense" }

// Sweep takes all the sites, whatever the pass's stride.
func (g *denseGuide) Sweep(ctx context.Context, params covariance.Params, pass method.Pass) (*problem.Terms, error) {
	function, err := g.Function(params)
	if err != nil || ctx.Err() != nil {
		return nil, errors.Join(err, ctx.Err())
	}
	w, derivatives := &g.workspace, make([]linalg.Matrix, len(pass.By))
	w.Release(linalg.Mark{})
	var l linalg.Matrix
	if len(pass.By) > 0 {
		l = function.Among(w, g.points, pass.By, derivatives)
	} else {
		l = g.lowerTriangle(function)
	}
	if done := w.Potrf(l, linalg.PivotFloor*l.At(0, 0)); done < l.Rows {
		return nil, fault.SingularError{Site: g.order[done]}
	}
	var whitened [][]float64 // L⁻¹·Z
	for _, column := range g.columns {
		whitened = append(whitened, slices.Clone(column))
		linalg.SolveVector(l, whitened[len(whitened)-1])
	}
	logDet, _ := linalg.LogDeterminant(l)
	t, err := g.TermsOf(logDet, slices.Concat(innerProducts(whitened, whitened)...))
	if err != nil || len(pass.By) == 0 {
		return t, err
	}
	g.addSlopes(t, l, whitened, derivatives)
	if err := t.Check(); err != nil {
		return nil, err
	}
	return t, nil
}

// lowerTriangle returns K, without the half that the factorisation does not read.
func (g *denseGuide) lowerTriangle(function *covariance.Function) linalg.Matrix {
	const band = 32
	w, n := &g.workspace, g.points.Len()
	k := w.Zeros(n, n)
	for j := 0; j < n; j += band {
		function.Fill(w, k.View(j, j, n-j, min(band, n-j)), g.points.Slice(j, n), g.points.Slice(j, min(j+band, n)))
	}
	function.AddNoise(k.Data, k.Stride+1, covariance.Sites(g.points))
	return k
}

func innerProducts(rows, cols [][]float64) [][]float64 {
	products := make([][]float64, len(rows))
	for i, row := range rows {
		for _, col := range cols {
			products[i] = append(products[i], linalg.Dot(row, col))
		}
	}
	return products
}

// addSlopes adds the derivatives by each parameter. With V = (QᵀK⁻¹Q)⁻¹,
// P = K⁻¹ − K⁻¹Q·V·QᵀK⁻¹ and α = P·y, that of the determinant is tr(K⁻¹·∂K), or
// tr(P·∂K) for REML, and that of the quadratic form is −αᵀ·∂K·α.
func (g *denseGuide) addSlopes(t *problem.Terms, l linalg.Matrix, whitened [][]float64, derivatives []linalg.Matrix) {
	basis, alpha := whitened[:len(whitened)-1], make([]float64, l.Rows)
	for j, weight := range t.ResidualWeights() {
		linalg.Axpy(weight, whitened[j], alpha)
	}
	linalg.SolveTransposedVector(l, alpha)
	precision := g.inverse(l)
	if g.REML {
		subtractProjection(precision, l, basis, t.ShiftVariance)
	}
	var images [][]float64 // L⁻¹·∂K·α
	for _, derivative := range derivatives {
		image, trace := make([]float64, l.Rows), 0.0
		for j := range l.Cols {
			image[j] = linalg.Dot(derivative.Col(j), alpha)
			trace += 2*linalg.Dot(precision.Col(j)[j:], derivative.Col(j)[j:]) - precision.At(j, j)*derivative.At(j, j)
		}
		t.LogDetSlopes, t.QuadraticSlopes = append(t.LogDetSlopes, trace), append(t.QuadraticSlopes, -linalg.Dot(alpha, image))
		linalg.SolveVector(l, image)
		images = append(images, image)
	}
	t.Information = averageInformation(t, images, basis)
}

// inverse returns the lower triangle of K⁻¹ = L⁻ᵀ·L⁻¹, by strips that skip the zeros of L⁻ᵀ.
func (g *denseGuide) inverse(l linalg.Matrix) linalg.Matrix {
	const strip = 72
	w, n := &g.workspace, l.Rows
	root, inverse := w.Zeros(n, n), w.Zeros(n, n)
	for from := 0; from < n; from += strip {
		to := min(from+strip, n)
		for i := from; i < to; i++ {
			root.Set(i, i, 1)
		}
		w.Trsm(l.View(from, from, n-from, n-from), root.View(from, from, to-from, n-from))
		w.Syrk(1, root.View(0, from, to, to-from), 1, inverse.View(0, 0, to, to))
	}
	return inverse
}

// subtractProjection turns K⁻¹ into P, given L⁻¹·Q.
func subtractProjection(precision, l linalg.Matrix, basis, variance [][]float64) {
	var solved [][]float64 // K⁻¹·Q
	for _, column := range basis {
		solved = append(solved, slices.Clone(column))
		linalg.SolveTransposedVector(l, solved[len(solved)-1])
	}
	for a, row := range variance {
		for b, v := range row {
			for j := range precision.Cols {
				linalg.Axpy(-v*solved[b][j], solved[a][j:], precision.Col(j)[j:])
			}
		}
	}
}

// averageInformation stands in for Fisher's ½·tr(P·∂ᵢK·P·∂ⱼK), which would take a
// matrix product for each parameter. Its part along the common scale is known:
// ∂ᵢlog|K|·∂ⱼlog|K|/2n. The rest is that of αᵀ·∂ᵢK·P·∂ⱼK·α/2σ², whose expectation
// it is, with σ² = yᵀPy/n.
func averageInformation(t *problem.Terms, images, basis [][]float64) [][]float64 {
	count := float64(t.Count)
	scale := max(t.Quadratic/count, 1e-300)
	information, onBasis := innerProducts(images, images), innerProducts(images, basis)
	for i, row := range information {
		for j := range row {
			for a, variance := range t.ShiftVariance {
				row[j] -= onBasis[i][a] * floats.Dot(variance, onBasis[j])
			}
			alongScale := t.QuadraticSlopes[i] / scale * (t.QuadraticSlopes[j] / scale)
			row[j] = row[j]/(2*scale) + (t.LogDetSlopes[i]*t.LogDetSlopes[j]-alongScale)/(2*count)
		}
	}
	return information
}
