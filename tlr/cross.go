package tlr

import (
	"math"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

const (
	// randomChecks is the number of strata of a cluster, each checked at one random site.
	randomChecks = 7
	maxCrossRank = 160
)

// crossSide is one cluster's half of a cross approximation.
type crossSide struct {
	points spatial.Points
	region *covariance.Region
	factor linalg.Matrix // a row per point, a column per cross
	pivots []int
}

func (k *Kernels) newCrossSide(c *Cluster, limit int) *crossSide {
	return &crossSide{c.points, c.region(k.Covariance), k.Workspace.Matrix(c.points.Len(), limit), make([]int, 0, limit)}
}

// crossApproximate returns X and Y, in the workspace, with X·Yᵀ within tolerance
// of the covariance between two well-separated clusters. It is Gaussian elimination
// with partial pivoting that evaluates only the rows and columns of its pivots and
// checks. It gives up at a rank where the dense block is as cheap, or if a few
// checks cannot speak for the block.
func (k *Kernels) crossApproximate(rows, cols *Cluster, tolerance float64, random *sketcher) (x, y linalg.Matrix, ok bool) {
	limit := min(maxCrossRank, rows.points.Len()/4, cols.points.Len()/4)
	left, right := k.newCrossSide(rows, limit), k.newCrossSide(cols, limit)
	pivotRow := left.region.Nearest(right.region, covariance.Sites(left.points))
	for range limit {
		var size float64
		size, pivotRow = k.addCross(left, right, pivotRow)
		if size > tolerance/2 {
			continue
		}
		// Whole columns touch every row, and the worst row that they show is checked whole.
		columns, ok := k.check(left, right, -1, tolerance, random)
		if !ok {
			break
		}
		if columns.estimate > tolerance {
			pivotRow = columns.worstAlong
			continue
		}
		rows, ok := k.check(right, left, columns.worstAlong, tolerance, random)
		if !ok {
			break
		}
		if rows.estimate <= tolerance {
			rank := len(left.pivots)
			return left.factor.Columns(0, rank), right.factor.Columns(0, rank), true
		}
		pivotRow = rows.worstAcross
	}
	return x, y, false
}

// addCross eliminates a row of the residual by its largest element, unless it is
// empty. It returns the norm of that cross, and the row to eliminate next.
func (k *Kernels) addCross(left, right *crossSide, pivotRow int) (size float64, next int) {
	rank := len(left.pivots)
	row, column := right.factor.Col(rank), left.factor.Col(rank)
	k.residuals(linalg.Column(row), right, left, pivotRow)
	pivotCol := linalg.Largest(row)
	if !(math.Abs(row[pivotCol]) > linalg.Negligible) {
		return 0, pivotRow
	}
	k.residuals(linalg.Column(column), left, right, pivotCol)
	linalg.Scale(1/row[pivotCol], row)
	left.pivots, right.pivots = append(left.pivots, pivotRow), append(right.pivots, pivotCol)
	pivot := column[pivotRow]
	column[pivotRow] = 0
	next = linalg.Largest(column)
	column[pivotRow] = pivot
	return math.Sqrt(linalg.Dot(row, row) * linalg.Dot(column, column)), next
}

// residuals fills a column of dst, over the points of along, for each listed
// point of across: the covariance minus the crosses so far.
func (k *Kernels) residuals(dst linalg.Matrix, along, across *crossSide, indices ...int) {
	w, rank := k.Workspace, len(along.pivots)
	defer w.Release(w.Mark())
	weights := w.Matrix(len(indices), rank)
	for j, index := range indices {
		k.Covariance.Fill(w, dst.Columns(j, j+1), along.points, across.points.Slice(index, index+1))
		for i := range rank {
			weights.Set(j, i, -across.factor.At(index, i))
		}
	}
	w.AddColumns(dst, []linalg.Columns{{Double: along.factor.Columns(0, rank)}}, weights)
}

// crossError is what a check found: an estimate of the residual's Frobenius norm,
// the worst of the points checked, and the worst point of the other side for it.
type crossError struct {
	estimate                float64
	worstAcross, worstAlong int
}

// check computes the residual at some points of across: the probes that cover it
// in the model's metric, one at random from each stratum, and the suspect if it
// is not negative. It fails if there are no such probes.
func (k *Kernels) check(along, across *crossSide, suspect int, tolerance float64, random *sketcher) (found crossError, ok bool) {
	w, n := k.Workspace, across.points.Len()
	defer w.Release(w.Mark())
	indices, ok := across.region.Probes(along.region, across.pivots, tolerance/float64(max(n, along.points.Len())))
	if !ok {
		return found, false
	}
	for stratum := range randomChecks {
		indices = append(indices, (stratum*n+int(random.next()%uint64(n)))/randomChecks)
	}
	if suspect >= 0 {
		indices = append(indices, suspect)
	}
	residuals, squares, sum := w.Matrix(along.points.Len(), len(indices)), w.Floats(len(indices)), 0.0
	k.residuals(residuals, along, across, indices...)
	for j := range squares {
		squares[j] = linalg.Dot(residuals.Col(j), residuals.Col(j))
		sum += squares[j]
	}
	worst := linalg.Largest(squares)
	return crossError{math.Sqrt(sum * float64(n) / float64(len(indices))), indices[worst], linalg.Largest(residuals.Col(worst))}, true
}
