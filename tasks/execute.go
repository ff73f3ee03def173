package tasks

import (
	"fmt"
	"sync"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/tlr"
)

// Problem is what stays the same through a job: the sites in tile order, and
// the vectors to solve or multiply.
type Problem struct {
	// Points are the observations, as many as a vector is long, and then any
	// prediction sites, which begin a new tile row.
	Points   spatial.Points
	Vectors  [][]float64
	TileSize int

	once     sync.Once
	clusters []func() *tlr.Cluster
}

// cluster returns the points of a tile row.
func (p *Problem) cluster(row int32) *tlr.Cluster {
	p.once.Do(func() {
		observed := len(p.Vectors[0])
		for _, part := range []spatial.Points{p.Points.Slice(0, observed), p.Points.Slice(observed, p.Points.Len())} {
			for from := 0; from < part.Len(); from += p.TileSize {
				points := part.Slice(from, min(from+p.TileSize, part.Len()))
				p.clusters = append(p.clusters, sync.OnceValue(func() *tlr.Cluster { return tlr.NewCluster(points) }))
			}
		}
	})
	return p.clusters[row]()
}

// Evaluation is what changes from one run of a graph to the next.
type Evaluation struct {
	Model  covariance.Model
	Space  covariance.Space
	Params covariance.Params
	// Tolerance and MaxRank are those of [tlr.Kernels].
	Tolerance float64
	MaxRank   int
}

// Executor computes the tasks of one run. It may be used concurrently.
type Executor struct {
	problem *Problem
	kernels tlr.Kernels
}

// NewExecutor prepares an evaluation whose tiles come from the pool.
func NewExecutor(problem *Problem, evaluation Evaluation, pool *tlr.Pool) (*Executor, error) {
	function, err := covariance.New(evaluation.Model, evaluation.Space, evaluation.Params)
	if err != nil {
		return nil, err
	}
	return &Executor{problem, tlr.Kernels{
		Pool: pool, Covariance: function, Tolerance: evaluation.Tolerance, MaxRank: evaluation.MaxRank,
	}}, nil
}

// ScratchBytes estimates a thread's working memory for tiles of the given side.
func ScratchBytes(side int) int64 { return 32 * int64(side) * int64(side) }

// ScratchBytes is that of the problem's tiles.
func (e *Executor) ScratchBytes() int64 { return ScratchBytes(e.problem.TileSize) }

// Result is what a task reports to the driver.
type Result struct {
	// Values are the numbers that the task's kind reports.
	Values []float64
	// Rank is that of the tile written.
	Rank int32
	// BadPivot is, for a POTRF that failed, one more than the index of the site
	// at which the matrix stopped being positive definite.
	BadPivot int
	// Error says why the task could not be done.
	Error string
}

// Failed reports whether the run cannot go on.
func (r Result) Failed() bool { return r.BadPivot != 0 || r.Error != "" }

// Execute runs one task and returns the tile written, if any. For an Update the
// first input is that tile. A task that does not fit its tiles, as a faulty
// peer might send, gives an error in the result.
func (e *Executor) Execute(w *linalg.Workspace, op Op, inputs []*tlr.Tile) (tile *tlr.Tile, result Result) {
	mark := w.Mark()
	defer func() {
		w.Release(mark)
		if cause := recover(); cause != nil {
			tile, result = nil, Result{Error: fmt.Sprintf("%v on tile %v: %v", op.Kind, op.Tile, cause)}
		}
	}()
	k := e.kernels
	k.Workspace = w
	if op.Access == Update {
		tile, inputs = inputs[0], inputs[1:]
	}
	switch {
	case op.Access == Create:
		tile = e.create(&k, op, inputs)
	case op.Kind == TRSM:
		tile = k.TRSM(tile, inputs[0])
	default:
		result = e.apply(&k, op, tile, inputs)
	}
	if tile != nil {
		result.Rank = int32(tile.Rank)
	}
	return tile, result
}

func (e *Executor) create(k *tlr.Kernels, op Op, inputs []*tlr.Tile) *tlr.Tile {
	if op.Kind == Load {
		return e.load(op.Tile)
	}
	rows, cols := e.problem.cluster(op.Tile.Row), e.problem.cluster(op.Tile.Col)
	if op.Kind == Generate {
		return k.Generate(rows, cols)
	}
	a, b := make([]*tlr.Tile, len(inputs)/2), make([]*tlr.Tile, len(inputs)/2)
	for j := range a {
		a[j], b[j] = inputs[2*j], inputs[2*j+1]
	}
	return k.CompressedGEMM(rows, cols, a, b, uint64(op.Tile.Row)<<32|uint64(op.Tile.Col))
}

func (e *Executor) apply(k *tlr.Kernels, op Op, tile *tlr.Tile, inputs []*tlr.Tile) (result Result) {
	w := k.Workspace
	switch op.Kind {
	case Empty:
	case POTRF:
		if done := k.POTRF(tile); done < tile.Rows {
			result.BadPivot = int(op.Tile.Row)*e.problem.TileSize + done + 1
		}
	case SYRK:
		k.SYRK(tile, inputs, int(op.Tile.Row))
	case GEMM, Accumulate:
		sign := 1.0
		if op.Kind == GEMM {
			sign = -1
		}
		for j := 0; j < len(inputs); j += 2 {
			k.GEMM(tile, sign, inputs[j], inputs[j+1])
		}
	case Solve:
		k.TRSM(tile, inputs[0])
		result.Values = flatten(w.Product(linalg.NT, tile.Matrix(), tile.Matrix()))
	case LogDeterminant:
		logDet, smallestPivot := linalg.LogDeterminant(inputs[0].Matrix())
		result.Values = []float64{logDet, smallestPivot}
	case Draw:
		k.TRMM(tile, inputs[0], inputs[1])
		result.Values = flatten(tile.Matrix())
	case Krige:
		products, squares := k.Pool.New(tlr.Shape{Rows: inputs[0].Rows, Cols: inputs[1].Rows, Rank: tlr.Dense}), make([]float64, inputs[1].Rows)
		defer k.Pool.Free(products)
		clear(products.Data)
		for j := 0; j < len(inputs); j += 2 {
			k.GEMM(products, 1, inputs[j], inputs[j+1])
			k.AddRowSquares(squares, inputs[j+1])
		}
		result.Values = append(flatten(products.Matrix()), squares...)
	case BackSolve:
		w.TrsmBack(inputs[0].Matrix(), tile.Matrix())
		result.Values = flatten(tile.Matrix())
	case BackGEMM:
		k.GEMMBack(tile, -1, inputs[0], inputs[1])
	default:
		result.Error = fmt.Sprintf("task kind %d cannot have access %d", op.Kind, op.Access)
	}
	return result
}

func (e *Executor) load(handle Handle) *tlr.Tile {
	p := e.problem
	from := int(handle.Col) * p.TileSize
	to := min(from+p.TileSize, len(p.Vectors[0]))
	tile := e.kernels.Pool.New(tlr.Shape{Rows: len(p.Vectors), Cols: to - from, Rank: tlr.Dense})
	clear(tile.Data)
	if m := tile.Matrix(); handle.Row == Vectors {
		for i, vector := range p.Vectors {
			for j, v := range vector[from:to] {
				m.Set(i, j, v)
			}
		}
	}
	return tile
}

// flatten returns a matrix's elements by columns.
func flatten(m linalg.Matrix) []float64 {
	values := make([]float64, 0, m.Rows*m.Cols)
	for j := range m.Cols {
		values = append(values, m.Col(j)...)
	}
	return values
}
