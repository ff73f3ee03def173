package tlr

import (
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// block is the part of a sum that has no known factors: a stored matrix, the
// covariance between two sets of sites, which is computed where it is read, or nothing.
type block struct {
	stored   linalg.Matrix
	function *covariance.Function
	sites    [2]spatial.Points
}

// A covariance is computed in panels that stay in the second-level cache, and
// stored if it is only a few of them or will be multiplied many times.
const panelRows, panelCols, storedPanels = 512, 64, 8

func (s *sum) hasBlock() bool { return s.block.stored.Data != nil || s.block.function != nil }

// setCovariance makes the block the covariance between two sets of sites.
func (s *sum) setCovariance(function *covariance.Function, rows, cols spatial.Points) {
	if s.rows*s.cols > storedPanels*panelRows*panelCols && !s.nearRounding {
		s.block = block{function: function, sites: [2]spatial.Points{rows, cols}}
		return
	}
	s.block = block{stored: s.w.Matrix(s.rows, s.cols)}
	function.Fill(s.w, s.block.stored, rows, cols)
}

// addBlockProduct is [residual.addProduct] for the block alone.
func (s *sum) addBlockProduct(dst linalg.Matrix, side int, x linalg.Matrix) {
	w, b := s.w, &s.block
	if b.stored.Data != nil {
		w.Gemm([...]linalg.Form{leftSide: linalg.NN, rightSide: linalg.TN}[side], 1, b.stored, x, 1, dst)
	}
	for i := 0; b.function != nil && i < dst.Rows; i += panelRows {
		for j := 0; j < x.Rows; j += panelCols {
			mark, panel := w.Mark(), w.Matrix(min(panelRows, dst.Rows-i), min(panelCols, x.Rows-j))
			b.function.Fill(w, panel, b.sites[side].Slice(i, i+panel.Rows), b.sites[1-side].Slice(j, j+panel.Cols))
			w.Gemm(linalg.NN, 1, panel, x.View(j, 0, panel.Cols, x.Cols), 1, dst.View(i, 0, panel.Rows, x.Cols))
			w.Release(mark)
		}
	}
}

// blockSlices is [residual.slices] for the block alone.
func (s *sum) blockSlices(dst linalg.Matrix, side int, indices []int) {
	switch b := &s.block; {
	case b.function != nil:
		b.function.Fill(s.w, dst, b.sites[side], b.sites[1-side].Select(indices))
	case b.stored.Data == nil:
		dst.Zero()
	case side == leftSide:
		for j, index := range indices {
			copy(dst.Col(j), b.stored.Col(index))
		}
	default:
		dst.TransposeFrom(s.w.SelectRows([]linalg.Columns{{Double: b.stored}}, indices))
	}
}

// copyBlock overwrites dst with the block.
func (s *sum) copyBlock(dst linalg.Matrix) {
	switch b := &s.block; {
	case b.function != nil:
		b.function.Fill(s.w, dst, b.sites[leftSide], b.sites[rightSide])
	case b.stored.Data != nil:
		dst.CopyFrom(b.stored)
	default:
		dst.Zero()
	}
}
