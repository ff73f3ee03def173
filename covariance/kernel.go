package covariance

import (
	"iter"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Kernel is the covariance of a field at fixed parameters. It leaves out the
// nugget, and is called concurrently. It may also be [Differentiable] and [Bounded].
type Kernel interface {
	// Fill overwrites element (i, j) of dst with the covariance between site i
	// of rows and site j of cols.
	Fill(dst Block, rows, cols Sites)
}

// Differentiable is a kernel that knows its derivatives. Those of any other are
// found by central differences, which take two more blocks for each parameter.
type Differentiable interface {
	Kernel
	// Differentiate fills dst with the covariances among the sites, and each
	// block of derivatives with their derivative. All are zero on entry.
	Differentiate(dst Block, sites Sites, derivatives Derivatives)
}

// Bounded is a kernel whose distant blocks TLR may skip, or approximate from a
// few rows and columns. Every block of any other is computed in full.
type Bounded interface {
	Kernel
	// Bound returns the most that |covariance| can be between sites that are
	// from near to far apart in the term's [Metric], and whether it is an analytic
	// function of the two positions there.
	Bound(near, far float64) (bound float64, analytic bool)
}

// builtInKernel is what every kernel of this package is.
type builtInKernel interface {
	Differentiable
	Bounded
}

// Sites is a set of locations, as [Space.Sites] places them. A kernel must not
// change or keep its slices.
type Sites struct {
	// Axes holds the first Dim Cartesian coordinates. In the plane they are the
	// data's own. On the sphere the first three are a position in space, in km.
	Dim  int
	Axes [4][]float64
	// Attributes holds, for each of Names, a further number of each site.
	Names      []string
	Attributes [][]float64
}

// Len returns the number of sites.
func (s Sites) Len() int { return len(s.Axes[0]) }

// Attribute returns the values of an attribute that the [Family] lists, or nil.
func (s Sites) Attribute(name string) []float64 {
	if i := slices.Index(s.Names, name); i >= 0 {
		return s.Attributes[i]
	}
	return nil
}

// Slice returns the sites from ≤ i < to, sharing their data.
func (s Sites) Slice(from, to int) Sites { return Sites(spatial.Points(s).Slice(from, to)) }

// Block is a matrix, stored by columns, for a kernel to fill.
type Block struct {
	matrix linalg.Matrix
	// workspace, if there is one, lends scratch memory until the kernel returns.
	workspace *linalg.Workspace
	// batchOrder, if positive, says that the matrix's data are those of a [linalg.Batch].
	// Only the Differentiate methods of this package are given such a block.
	batchOrder int
}

// Dims returns the numbers of rows and columns.
func (b Block) Dims() (rows, cols int) { return b.matrix.Rows, b.matrix.Cols }

// Col returns column j, to read and to write.
func (b Block) Col(j int) []float64 { return b.matrix.Col(j) }

// Set writes element (i, j).
func (b Block) Set(i, j int, value float64) { b.matrix.Col(j)[i] = value }

// scratch returns n values with arbitrary contents.
func (b Block) scratch(n int) []float64 {
	if b.workspace == nil {
		return make([]float64, n)
	}
	return b.workspace.Floats(n)
}

// blank returns zeros in the shape and the stride of the block, from its workspace.
func (b Block) blank() linalg.Matrix {
	m := b.matrix
	m.Data = b.zeros()
	return m
}

// inBands fills the block a few columns at a time. Each band is a matrix without
// padding, with a workspace that is released after it.
func (b Block) inBands(cols Sites, fill func(band Block, cols Sites)) {
	const leastWidth, elements = 16, 1 << 13
	w, rows := b.workspace, b.matrix.Rows
	if w == nil {
		w = &linalg.Workspace{}
	}
	width := max(leastWidth, elements/max(1, rows))
	for from := 0; from < cols.Len(); from += width {
		mark, to := w.Mark(), min(cols.Len(), from+width)
		band := linalg.Matrix{Rows: rows, Cols: to - from, Stride: rows, Data: w.Floats(rows * (to - from))}
		fill(Block{matrix: band, workspace: w}, cols.Slice(from, to))
		b.matrix.Columns(from, to).CopyFrom(band)
		w.Release(mark)
	}
}

// Derivatives is the blocks that a [Differentiable] kernel is asked for.
type Derivatives struct {
	by       []Parameter
	matrices []linalg.Matrix
	term     int
	suffix   string
}

// All yields each parameter, under the name that its family gave it, and the
// block for the derivative by it.
func (d Derivatives) All() iter.Seq2[Parameter, Block] {
	return func(yield func(Parameter, Block) bool) {
		for i, parameter := range d.by {
			if !d.concerns(parameter) {
				continue
			}
			if parameter.Attribute == "" {
				parameter.Name = strings.TrimSuffix(parameter.Name, d.suffix)
			}
			if !yield(parameter, Block{matrix: d.matrices[i]}) {
				return
			}
		}
	}
}

// concerns reports a parameter of the term itself, or a covariate that stretches every term.
func (d Derivatives) concerns(p Parameter) bool {
	return p.Term == d.term && p.Role != Nugget && p.Attribute == "" || p.IsCovariateOf(Range)
}

// where returns those by the parameters that pass a test.
func (d Derivatives) where(test func(Parameter) bool) Derivatives {
	some := Derivatives{term: d.term, suffix: d.suffix}
	for i, parameter := range d.by {
		if test(parameter) {
			some.by, some.matrices = append(some.by, parameter), append(some.matrices, d.matrices[i])
		}
	}
	return some
}
