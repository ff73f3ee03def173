package tlr

import (
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
)

// A cross approximation is checked on whole rows and columns: each cluster's
// landmarks, where interpolation is worst, and one at random from each stratum.
const (
	landmarkChecks = 8
	randomChecks   = 8
	maxCrossRank   = 160
)

// crossSide is one cluster's half of a cross approximation.
type crossSide struct {
	*Cluster
	factor linalg.Matrix // a row per point, a column per cross
}

// crossApproximate returns X and Y, in the workspace, with X·Yᵀ within tolerance
// of the covariance between two well-separated clusters. It evaluates only the
// rows and columns of its pivots and checks, and gives up at a rank where the
// dense block is as cheap.
func (k *Kernels) crossApproximate(rows, cols *Cluster, tolerance float64, random *sketcher) (x, y linalg.Matrix, ok bool) {
	w := k.Workspace
	limit := min(maxCrossRank, rows.points.Len()/4, cols.points.Len()/4)
	left := crossSide{rows, w.Matrix(rows.points.Len(), limit)}
	right := crossSide{cols, w.Matrix(cols.points.Len(), limit)}
	pivotRow := rows.landmarkNearest(cols)
	for rank := 0; rank < limit; {
		row, column := right.factor.Col(rank), left.factor.Col(rank)
		k.residuals(linalg.Column(row), right, left, rank, pivotRow)
		size := 0.0
		if pivotCol := linalg.Largest(row); math.Abs(row[pivotCol]) > linalg.Negligible {
			k.residuals(linalg.Column(column), left, right, rank, pivotCol)
			linalg.Scale(1/row[pivotCol], row)
			size = math.Sqrt(linalg.Dot(row, row) * linalg.Dot(column, column))
			rank++
			pivot := column[pivotRow]
			column[pivotRow] = 0
			next := linalg.Largest(column)
			column[pivotRow], pivotRow = pivot, next
		} else {
			limit-- // an empty row uses up a try
		}
		if size > tolerance/2 {
			continue
		}
		columnError, worstRow, _ := k.check(left, right, rank, random)
		rowError, _, checkedRow := k.check(right, left, rank, random)
		if max(columnError, rowError) <= tolerance {
			return left.factor.Columns(0, rank), right.factor.Columns(0, rank), true
		}
		pivotRow = worstRow
		if rowError > columnError {
			pivotRow = checkedRow
		}
	}
	return x, y, false
}

func (c *Cluster) landmarkNearest(other *Cluster) int {
	centre, nearest := other.box.Centre(), c.landmarks[0]
	for _, i := range c.landmarks {
		if c.points.At(i).SquaredDistance(centre) < c.points.At(nearest).SquaredDistance(centre) {
			nearest = i
		}
	}
	return nearest
}

// residuals fills a column of dst, over the points of along, for each listed
// point of across: the covariance minus the first rank crosses.
func (k *Kernels) residuals(dst linalg.Matrix, along, across crossSide, rank int, indices ...int) {
	w := k.Workspace
	defer w.Release(w.Mark())
	weights := w.Matrix(rank, len(indices))
	for j, index := range indices {
		k.Covariance.Fill(w, dst.Columns(j, j+1), along.points, across.points.Slice(index, index+1))
		for i := range rank {
			weights.Set(i, j, across.factor.At(index, i))
		}
	}
	w.Gemm(linalg.NN, -1, along.factor.Columns(0, rank), weights, 1, dst)
}

// check estimates the residual's Frobenius norm from some points of across. It
// also returns the worst of those points and the worst point of along for it.
func (k *Kernels) check(along, across crossSide, rank int, random *sketcher) (estimate float64, worstAlong, worstAcross int) {
	w, n := k.Workspace, across.points.Len()
	defer w.Release(w.Mark())
	indices := append(make([]int, 0, landmarkChecks+randomChecks), across.landmarks...)
	for stratum := range randomChecks {
		indices = append(indices, (stratum*n+int(random.next()%uint64(n)))/randomChecks)
	}
	residuals, squares := w.Matrix(along.points.Len(), len(indices)), w.Floats(len(indices))
	k.residuals(residuals, along, across, rank, indices...)
	for j := range squares {
		squares[j] = linalg.Dot(residuals.Col(j), residuals.Col(j))
		estimate += squares[j]
	}
	worst := linalg.Largest(squares)
	return math.Sqrt(estimate * float64(n) / float64(len(indices))), linalg.Largest(residuals.Col(worst)), indices[worst]
}
