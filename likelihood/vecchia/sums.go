package vecchia

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Sums is what a likelihood and its derivatives need from the approximate
// covariance matrix K and the data columns Z: the regressors and then the
// values, or the values alone for REML. Matrices are stored by columns.
type Sums struct {
	// Count is the number of observations, or of contrasts, that were predicted.
	Count int
	// LogDet is log|K|; for REML it includes log|XᵀK⁻¹X|. Gram is Zᵀ·K⁻¹·Z.
	LogDet float64
	Gram   []float64
	// The derivatives of those two, by each parameter of the request.
	LogDetSlopes []float64
	GramSlopes   [][]float64
	// Information is the expected negative Hessian: the paper's equation 4.
	Information []float64
}

func newSums(columns, parameters int) *Sums {
	s := &Sums{
		Gram: make([]float64, columns*columns), LogDetSlopes: make([]float64, parameters),
		Information: make([]float64, parameters*parameters),
	}
	for range parameters {
		s.GramSlopes = append(s.GramSlopes, make([]float64, columns*columns))
	}
	return s
}

func (s *Sums) add(times int, part *Sums) {
	weight := float64(times)
	s.Count += times * part.Count
	s.LogDet += weight * part.LogDet
	linalg.Axpy(weight, part.Gram, s.Gram)
	linalg.Axpy(weight, part.LogDetSlopes, s.LogDetSlopes)
	linalg.Axpy(weight, part.Information, s.Information)
	for i := range s.GramSlopes {
		linalg.Axpy(weight, part.GramSlopes[i], s.GramSlopes[i])
	}
}

// Sums makes one pass over the blocks. If a set's covariance matrix is not
// positive definite, the error names the site.
func (p *Plan) Sums(ctx context.Context, request Request) (*Sums, error) {
	columns := p.columns
	if request.Restricted && p.restricted {
		columns = columns[len(columns)-1:]
	}
	if request.Values != nil {
		columns = slices.Clone(columns[:len(columns)-1])
		for _, values := range request.Values {
			columns = append(columns, spatial.Gather(values, p.original))
		}
	}
	shares := p.shares(request.Stride, request.Weighted)
	parts := make([]*Sums, len(shares))
	err := parallel.For(ctx, len(p.threads), len(parts), func(thread, index int) (err error) {
		parts[index], err = p.sumsOver(ctx, &p.threads[thread], shares[index].blocks, &request, columns)
		return err
	})
	if err != nil {
		return nil, err
	}
	total := newSums(len(columns), len(request.By))
	for index, part := range parts {
		total.add(shares[index].times, part)
	}
	return total, nil
}

func (p *Plan) sumsOver(ctx context.Context, s *scratch, list []int32, request *Request, columns [][]float64) (*Sums, error) {
	sums := newSums(len(columns), len(request.By))
	return sums, p.inBatches(s, list, func(blocks []int32) bool {
		c, definite := p.solveBatch(s, blocks, request, columns)
		if definite {
			sums.includeBatch(&c)
		}
		return definite
	}, func(j int32) error {
		if j == 0 && request.Restricted && p.restricted {
			sums.LogDet += p.anchorTerm
			return nil
		}
		c, err := p.solve(s, p.blocks[j], request, columns)
		if err == nil {
			sums.include(&s.Workspace, &c, len(columns))
		}
		return cmp.Or(err, ctx.Err())
	})
}

// include adds one block with q data columns. With A = L⁻¹·∂K·L⁻ᵀ, the block's
// terms are those of its whole set less those of its conditioning set, which
// leaves the last d rows and columns of A.
func (s *Sums) include(w *linalg.Workspace, c *conditional, q int) {
	d, size, parameters := c.d, c.l.Rows, len(s.LogDetSlopes)
	logDet, _ := linalg.LogDeterminant(c.l.View(size-d, size-d, d, d))
	s.Count += d
	s.LogDet += logDet
	fresh := c.solved.Columns(size-d, size)
	residuals := fresh.View(0, 0, q, d)
	w.Gemm(linalg.NT, 1, residuals, residuals, 1, square(s.Gram, q))
	if parameters == 0 {
		return
	}
	for i := range parameters {
		for j := range d {
			s.LogDetSlopes[i] += fresh.At(q+i*d+j, j)
		}
	}
	halved := c.halveCorner(w, q)
	// mixed holds, for each parameter, the d×q matrix whose product with the
	// residuals is half the fall in the Gram matrix.
	mixed := w.Product(linalg.NT, halved, c.solved.View(0, 0, q, size))
	for i, slopes := range s.GramSlopes {
		for j := range d {
			for a := range q {
				for b := range q {
					fall := mixed.At(i*d+j, a) * residuals.At(b, j)
					slopes[a+b*q] -= fall
					slopes[b+a*q] -= fall
				}
			}
		}
	}
	s.addInformation(w, halved, c.solved.View(q, 0, parameters*d, size), d)
}

// includeBatch is include for a batch of blocks.
func (s *Sums) includeBatch(c *conditionals) {
	q, parameters := len(c.data), len(c.slopes)
	s.Count += linalg.Lanes
	for _, inverse := range c.l.InversePivots(c.l.Order() - 1) {
		s.LogDet -= 2 * math.Log(inverse)
	}
	for a, column := range c.data {
		for b, other := range c.data {
			s.Gram[a+b*q] += linalg.Dot(lastOf(column)[:], lastOf(other)[:])
		}
	}
	for i, row := range c.slopes {
		corner := lastOf(row)
		for _, slope := range corner {
			s.LogDetSlopes[i] += slope
		}
		// Later rows are still whole when this one, with its corner halved, meets them.
		whole := *corner
		linalg.Scale(0.5, corner[:])
		s.Information[i+i*parameters] += linalg.Dot(row, row) + linalg.Dot(whole[:], whole[:])/4
		for k := i + 1; k < parameters; k++ {
			product := linalg.Dot(row, c.slopes[k])
			s.Information[i+k*parameters] += product
			s.Information[k+i*parameters] += product
		}
		for a, column := range c.data {
			mixed := linalg.DotLanes(row, column)
			for b, other := range c.data {
				fall := linalg.Dot(mixed[:], lastOf(other)[:])
				s.GramSlopes[i][a+b*q] -= fall
				s.GramSlopes[i][b+a*q] -= fall
			}
		}
	}
}

// addInformation adds the inner products of the parameters' d rows each.
func (s *Sums) addInformation(w *linalg.Workspace, halved, rows linalg.Matrix, d int) {
	information := square(s.Information, len(s.LogDetSlopes))
	if d == 1 {
		w.Gemm(linalg.NT, 1, halved, rows, 1, information)
		return
	}
	for j := range rows.Cols {
		left, right := halved.Col(j), rows.Col(j)
		for a := range information.Rows {
			for b := range information.Cols {
				information.Col(b)[a] += linalg.Dot(left[a*d:(a+1)*d], right[b*d:(b+1)*d])
			}
		}
	}
}

// halveCorner returns the rows of A for all parameters, with their last d columns halved.
func (c *conditional) halveCorner(w *linalg.Workspace, q int) linalg.Matrix {
	rows := c.solved.View(q, 0, c.solved.Rows-q, c.solved.Cols)
	halved := rows
	halved.Data = w.Floats(len(rows.Data))
	copy(halved.Data, rows.Data)
	for j := halved.Cols - c.d; j < halved.Cols; j++ {
		linalg.Scale(0.5, halved.Col(j))
	}
	return halved
}

func square(data []float64, n int) linalg.Matrix {
	return linalg.Matrix{Rows: n, Cols: n, Stride: n, Data: data}
}
