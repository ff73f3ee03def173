package tlr

import (
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// View returns a dense tile as a gonum matrix that shares its data, for reading.
func (t *Tile) View() mat.Matrix { return t.Transposed().T() }

// Transposed returns the transpose of a dense tile, sharing its data: a tile is
// stored by columns and gonum's matrices by rows. It serves BLAS and LAPACK in place.
func (t *Tile) Transposed() *mat.Dense {
	var dense mat.Dense
	if m := t.Matrix(); len(m.Data) > 0 {
		dense.SetRawMatrix(blas64.General{Rows: m.Cols, Cols: m.Rows, Stride: m.Stride, Data: m.Data})
	}
	return &dense
}

// Col returns column j of a dense tile, sharing its data.
func (t *Tile) Col(j int) []float64 { return t.Matrix().Col(j) }

// At returns element (i, j) of a dense tile.
func (t *Tile) At(i, j int) float64 { return t.Col(j)[i] }

// Set writes element (i, j) of a dense tile.
func (t *Tile) Set(i, j int, value float64) { t.Col(j)[i] = value }
