// Package gpp is the Gaussian predictive process of Banerjee et al. (2008), as in
// equation 8 of Hong et al.: the field is replaced by its kriging prediction from
// m knots, so that the covariance matrix is A·Aᵀ + D for an n×m matrix A and the
// diagonal D of the noise. Everything costs O(nm²). Package likelihood drives it.
package gpp

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Process is the model conditioned on data columns Z.
type Process struct {
	// LogDet is log|K| and Gram is Zᵀ·K⁻¹·Z, by columns.
	LogDet float64
	Gram   []float64

	function      *covariance.Function
	points, knots spatial.Points
	noise         []float64
	threads       []linalg.Workspace
	// The factors of the knots' covariance and of M = I + AᵀD⁻¹A.
	knotFactor, factor linalg.Matrix
	// projected is ZᵀD⁻¹A, solved with M's factor.
	projected linalg.Matrix
}

const (
	// strip is the number of sites whose rows of A are held at a time.
	strip = 512
	// parts is the number of partial sums, which so does not depend on the threads.
	parts = 8
)

// Bytes estimates the memory for m knots.
func Bytes(m, threads int) int64 { return 8 * int64(m) * int64((parts+3)*m+3*strip*threads) }

// New takes a function with a positive nugget. By Woodbury's identity,
// |K| = |D|·|M| and ZᵀK⁻¹Z = ZᵀD⁻¹Z − ZᵀD⁻¹A·M⁻¹·AᵀD⁻¹Z.
func New(ctx context.Context, function *covariance.Function, points, knots spatial.Points, columns [][]float64, threads int) (*Process, error) {
	p := &Process{function: function, points: points, knots: knots, noise: function.Noise(covariance.Sites(points)), threads: make([]linalg.Workspace, threads)}
	// The noise divides a difference, so it must stand clear of rounding error.
	if slices.Min(p.noise) < 1e-9*function.Variance() {
		return nil, fault.SingularError{}
	}
	m, q, w := knots.Len(), len(columns), &linalg.Workspace{}
	among := w.Matrix(m, m)
	function.Fill(w, among, knots, knots)
	p.knotFactor = w.SemidefiniteCholesky(among, 1e-11*function.Variance())
	total, err := p.weightedGram(ctx, columns)
	if err != nil {
		return nil, err
	}
	p.factor, p.projected = total.View(0, 0, m, m), total.View(m, 0, q, m)
	for j := range m {
		p.factor.Col(j)[j]++
	}
	if w.Potrf(p.factor, 0) < m {
		return nil, fault.SingularError{}
	}
	w.Trsm(p.factor, p.projected)
	rest := total.View(m, m, q, q)
	w.Syrk(-1, p.projected, 1, rest)
	for i := range q * q {
		p.Gram = append(p.Gram, rest.At(max(i/q, i%q), min(i/q, i%q)))
	}
	p.LogDet, _ = linalg.LogDeterminant(p.factor)
	for _, noise := range p.noise {
		p.LogDet += math.Log(noise)
	}
	return p, nil
}

// weightedGram returns the lower triangle of BᵀD⁻¹B, for B = (A, Z).
func (p *Process) weightedGram(ctx context.Context, columns [][]float64) (linalg.Matrix, error) {
	n, m, sums := p.points.Len(), p.knots.Len(), make([]linalg.Matrix, parts)
	err := parallel.For(ctx, len(p.threads), parts, func(thread, part int) error {
		w := &p.threads[thread]
		sums[part] = linalg.NewMatrix(m+len(columns), m+len(columns))
		for from := part * strip; from < n && ctx.Err() == nil; from += parts * strip {
			w.Release(linalg.Mark{})
			both := w.Matrix(min(strip, n-from), m+len(columns))
			p.loadings(w, both.Columns(0, m), p.points, from)
			for j, column := range columns {
				copy(both.Col(m+j), column[from:])
			}
			bySite := w.Transposed(both)
			for i := range bySite.Cols {
				linalg.Scale(1/math.Sqrt(p.noise[from+i]), bySite.Col(i))
			}
			w.Syrk(1, bySite, 1, sums[part])
		}
		return ctx.Err()
	})
	for i := 1; err == nil && i < parts; i++ {
		linalg.Axpy(1, sums[i].Data, sums[0].Data)
	}
	return sums[0], err
}

// loadings fills dst with the rows of A for the points from the given one on.
func (p *Process) loadings(w *linalg.Workspace, dst linalg.Matrix, points spatial.Points, from int) {
	p.function.Fill(w, dst, points.Slice(from, from+dst.Rows), p.knots)
	w.Trsm(p.knotFactor, dst)
}

// project multiplies each point's row of A, solved with M's factor, by the rows
// of by. It also returns the variance of the field there, given the data.
func (p *Process) project(ctx context.Context, points spatial.Points, by linalg.Matrix) (images [][]float64, variances []float64, err error) {
	n := points.Len()
	products, variances := linalg.Matrix{Rows: n, Cols: by.Rows, Stride: n, Data: make([]float64, n*by.Rows)}, make([]float64, n)
	err = parallel.For(ctx, len(p.threads), (n+strip-1)/strip, func(thread, index int) error {
		w, from := &p.threads[thread], index*strip
		w.Release(linalg.Mark{})
		rows := p.whitened(w, points.Slice(from, min(n, from+strip)))
		w.Gemm(linalg.NT, 1, rows, by, 0, products.View(from, 0, rows.Rows, by.Rows))
		rows.SquaredRowNorms(variances[from : from+rows.Rows])
		return nil
	})
	return slices.Collect(slices.Chunk(products.Data, n)), variances, err
}

func (p *Process) whitened(w *linalg.Workspace, points spatial.Points) linalg.Matrix {
	rows := w.Matrix(points.Len(), p.knots.Len())
	p.loadings(w, rows, points, 0)
	w.Trsm(p.factor, rows)
	return rows
}

// Krige returns each column's simple-kriging predictions at the sites, and the field's variances.
func (p *Process) Krige(ctx context.Context, sites spatial.Points) (images [][]float64, variances []float64, err error) {
	return p.project(ctx, sites, p.projected)
}

// Weights returns, for each site, the weight of every observation in its prediction:
// D⁻¹A·M⁻¹·a, for its own row a.
func (p *Process) Weights(ctx context.Context, sites spatial.Points) ([][]float64, error) {
	weights, _, err := p.project(ctx, p.points, p.whitened(&linalg.Workspace{}, sites))
	for _, own := range weights {
		floats.Div(own, p.noise)
	}
	return weights, err
}
