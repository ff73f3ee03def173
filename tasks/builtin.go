package tasks

import (
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/tlr"
)

// The built-in kinds. Each writes at most one tile; T is that tile. A factored
// diagonal tile that is cut into parts is read as all of them, by rows.
const (
	// Empty does nothing but bring its inputs to its worker.
	Empty Kind = iota
	// Generate creates T as a dense block of the covariance matrix.
	Generate
	// POTRF factors the diagonal tile T.
	POTRF
	// TRSM overwrites T with T·L⁻ᵀ, for the diagonal tile L that it reads. After
	// Substitute it reads only the rows of parts from its argument on.
	TRSM
	// SYRK subtracts A·Aᵀ from the diagonal tile T for each A that it reads.
	SYRK
	// GEMM subtracts A·Bᵀ from the dense tile T for each pair that it reads.
	GEMM
	// CompressedGEMM creates T as a block of the covariance matrix minus A·Bᵀ
	// for each pair that it reads, and compresses it once. An argument is its
	// share of the tolerance.
	CompressedGEMM
	// Load creates T as a block of the problem's vectors, or as zeros in the
	// row Products.
	Load
	// Solve is TRSM on a block of the vectors, and reports T·Tᵀ.
	Solve
	// LogDeterminant reports the log-determinant and smallest squared pivot of
	// the diagonal tile that it reads, or of the diagonal parts.
	LogDeterminant
	// Accumulate adds A·Bᵀ to the dense tile T for each pair that it reads.
	Accumulate
	// Draw adds A·Lᵀ to T, for a block of the vectors and a diagonal tile, and reports T.
	Draw
	// Krige reads pairs of a block of the vectors A and a tile W of one row of
	// prediction sites. It reports Σ A·Wᵀ, and then the squared lengths of W's rows.
	Krige
	// BackSolve overwrites a block of the vectors T with T·L⁻¹, and reports it.
	BackSolve
	// BackGEMM subtracts A·B from T.
	BackGEMM
	// Collect reports the dense tile that it reads: its numbers of rows and of
	// columns, and then its elements by columns.
	Collect

	// Root creates a dense T with T·Tᵀ = Σ A·Aᵀ, over the tiles A of a row that it reads.
	Root
	// SYRKPart subtracts a part of A·Aᵀ from T for each dense A that it reads. If it
	// creates T, that starts as the same part of its row's diagonal block of the
	// covariance matrix. The arguments are the fields of a [tlr.Part]. If there are
	// two more, the last two reads are RootParts of one A, which begin at those rows.
	SYRKPart
	// CompressPart subtracts A·Bᵀ from the dense part T for each pair that it reads,
	// and compresses it. The argument is its share of the tolerance.
	CompressPart
	// POTRFPart is SYRK, leaving nothing out, and then POTRF, on a diagonal part.
	// The argument is the part's first row in its tile.
	POTRFPart
	// TRSMPart is TRSM on a part, which stays in double precision.
	TRSMPart
	// Substitute begins a TRSM with the rows of parts that it reads. The argument
	// is the first of those rows.
	Substitute
	// LateGEMM subtracts A·Bᵀ from a tile that CompressedGEMM made, for each pair
	// that it reads. The arguments are its share of the tolerance, 1 to rotate as in
	// [tlr.Kernels.Subtract] or else 0, and its number among the tile's LateGEMMs.
	LateGEMM
	// Bundle creates T as a [tlr.Bundled] copy of the tiles that it reads. A kind that
	// reads pairs, a row or a diagonal tile's parts takes a bundle in place of its tiles.
	Bundle
	// GramPart creates T as [tlr.Kernels.GramPart] of the tile that it reads, for the
	// columns between its two arguments.
	GramPart
	// RootPart creates T as the rows of a Root between its two arguments. It reads one
	// tile, and then that tile's GramParts.
	RootPart
	// PackedTRSM is TRSM for a dense T, and leaves it [tlr.Packed], or in float32. Its
	// second argument is the share of the tolerance for that. GEMM may take such a
	// share for each product of packed tiles.
	PackedTRSM
	// PackedSYRK is SYRKPart for packed tiles, and updates T. Its fifth argument is that share.
	PackedSYRK
)

// builtIn returns the first rows of the table of kinds.
func builtIn() []definition {
	return []definition{
		Empty:          {"empty", func(*Context) error { return nil }},
		Generate:       {"generate", generate},
		POTRF:          {"potrf", potrf},
		TRSM:           {"trsm", trsm},
		SYRK:           {"syrk", syrk},
		GEMM:           {"gemm", addProducts(-1)},
		CompressedGEMM: {"gemm-tlr", compressedGEMM},
		Load:           {"load", load},
		Solve:          {"solve", solve},
		LogDeterminant: {"logdet", logDeterminant},
		Accumulate:     {"accumulate", addProducts(1)},
		Draw:           {"draw", draw},
		Krige:          {"krige", krige},
		BackSolve:      {"backsolve", backSolve},
		BackGEMM:       {"backgemm", backGEMM},
		Collect:        {"collect", collect},
		Root:           {"root", root},
		SYRKPart:       {"syrk-part", syrkPart},
		CompressPart:   {"compress-part", compressPart},
		POTRFPart:      {"potrf-part", potrfPart},
		TRSMPart:       {"trsm-part", trsmPart},
		Substitute:     {"substitute", substitute},
		LateGEMM:       {"gemm-late", lateGEMM},
		Bundle:         {"bundle", bundle},
		GramPart:       {"gram-part", gramPart},
		RootPart:       {"root-part", rootPart},
		PackedTRSM:     {"trsm-packed", packedTRSM},
		PackedSYRK:     {"syrk-packed", packedSYRK},
	}
}

func generate(c *Context) error {
	c.SetTile(c.Kernels().Generate(c.Cluster(c.Op.Tile.Row), c.Cluster(c.Op.Tile.Col)))
	return nil
}

func potrf(c *Context) error {
	if done := c.Kernels().POTRF(c.Tile()); done < c.Tile().Rows {
		return PivotError{Site: int(c.Op.Tile.Row)*c.Problem.TileSize + int(c.argument(0)) + done}
	}
	// The upper triangle is scratch, and zeros cost nothing to send.
	for l, j := c.Tile().Matrix(), 1; j < l.Cols; j++ {
		clear(l.Col(j)[:j])
	}
	return nil
}

func trsm(c *Context) error {
	c.SetTile(c.Kernels().Solve(c.Tile(), tlr.NewTriangle(c.Reads, int(c.argument(0)))))
	return nil
}

func syrk(c *Context) error {
	c.Kernels().SYRK(c.Tile(), c.Reads, int(c.Op.Tile.Row))
	return nil
}

// addProducts returns the function T ← T + sign·Σ A·Bᵀ, over the pairs that a task reads.
func addProducts(sign float64) Function {
	return func(c *Context) error {
		k := c.Kernels().WithShare(c.argument(0))
		a, b := c.pairs()
		for j := range a {
			k.GEMM(c.Tile(), sign, a[j], b[j])
		}
		return nil
	}
}

func compressedGEMM(c *Context) error {
	a, b := c.pairs()
	c.SetTile(c.Kernels().WithShare(c.argument(1)).CompressedGEMM(c.Cluster(c.Op.Tile.Row), c.Cluster(c.Op.Tile.Col), a, b, c.seed()))
	return nil
}

// argument returns the task's only argument, which may be left out.
func (c *Context) argument(otherwise float64) float64 {
	if len(c.Args) == 0 {
		return otherwise
	}
	return c.Args[0]
}

// pairs returns the first and the second of each pair that the task reads.
func (c *Context) pairs() (a, b []*tlr.Tile) {
	a, b = make([]*tlr.Tile, len(c.Reads)/2), make([]*tlr.Tile, len(c.Reads)/2)
	for j := range a {
		a[j], b[j] = c.Reads[2*j], c.Reads[2*j+1]
	}
	return tlr.Unbundle(a), tlr.Unbundle(b)
}

// seed fixes a random sketch by the tile's position, so that the bits do not
// depend on where or when the task runs.
func (c *Context) seed() uint64 { return uint64(c.Op.Tile.Row)<<32 | uint64(uint32(c.Op.Tile.Col)) }

func load(c *Context) error {
	p := c.Problem
	from := int(c.Op.Tile.Col) * p.TileSize
	to := min(from+p.TileSize, p.observed())
	m := c.NewTile(len(p.Vectors), to-from).Matrix()
	if c.Op.Tile.Row != Vectors {
		return nil
	}
	for i, vector := range p.Vectors {
		for j, v := range vector[from:to] {
			m.Set(i, j, v)
		}
	}
	return nil
}

func solve(c *Context) error {
	k := c.Kernels()
	solved := k.Solve(c.Tile(), tlr.NewTriangle(c.Reads, 0)).Matrix()
	reportMatrix(c, k.Workspace.Product(linalg.NT, solved, solved))
	return nil
}

func logDeterminant(c *Context) error {
	sum, smallest := linalg.LogDeterminant(c.Reads[0].Matrix())
	for _, part := range c.Reads[1:] {
		logDet, pivot := linalg.LogDeterminant(part.Matrix())
		sum, smallest = sum+logDet, min(smallest, pivot)
	}
	c.Report(sum, smallest)
	return nil
}

func draw(c *Context) error {
	c.Kernels().Multiply(c.Tile(), c.Reads[0], tlr.NewTriangle(c.Reads[1:], 0))
	reportMatrix(c, c.Tile().Matrix())
	return nil
}

// krige has W = kᵀ·L⁻ᵀ for the sites' covariances k, and A = zᵀ·L⁻ᵀ for the
// vectors z. So Σ A·Wᵀ is zᵀ·K⁻¹·k, and a row of W has squared length kᵀ·K⁻¹·k.
func krige(c *Context) error {
	a, w := c.pairs()
	k, vectors, sites := c.Kernels(), a[0].Rows, w[0].Rows
	products, squares := k.Pool.New(tlr.Shape{Rows: vectors, Cols: sites, Rank: tlr.Dense}), make([]float64, sites)
	defer k.Pool.Free(products)
	clear(products.Data)
	for j := range a {
		k.GEMM(products, 1, a[j], w[j])
		k.AddRowSquares(squares, w[j])
	}
	reportMatrix(c, products.Matrix())
	c.Report(squares...)
	return nil
}

func backSolve(c *Context) error {
	c.Kernels().SolveBack(c.Tile(), tlr.NewTriangle(c.Reads, 0))
	reportMatrix(c, c.Tile().Matrix())
	return nil
}

func backGEMM(c *Context) error {
	c.Kernels().GEMMBack(c.Tile(), -1, c.Reads[0], c.Reads[1])
	return nil
}

func collect(c *Context) error {
	tile := c.Reads[0]
	c.Report(float64(tile.Rows), float64(tile.Cols))
	reportMatrix(c, tile.Matrix())
	return nil
}

// reportMatrix reports a matrix's elements by columns.
func reportMatrix(c *Context, m linalg.Matrix) {
	c.values = slices.Grow(c.values, m.Rows*m.Cols)
	for j := range m.Cols {
		c.Report(m.Col(j)...)
	}
}
