package tasks

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/tlr"
)

// Context is what a [Function] sees of its task. Neither it nor its tiles may be
// kept after the function returns, and only the task's own tile may be changed.
// A method that is misused ends the task with an error that says how.
type Context struct {
	Op Op
	// Args are the task's own arguments.
	Args []float64
	// Reads are the tiles that the task reads, in the order that it lists them.
	Reads []*tlr.Tile
	// Problem is the job's, and Evaluation the run's.
	Problem    *Problem
	Evaluation *Evaluation

	executor  *Executor
	workspace *linalg.Workspace
	tile      *tlr.Tile
	replaced  []*tlr.Tile // to free when the task ends
	values    []float64
}

// abort unwinds a task that cannot go on.
type abort struct{ error }

func abortf(format string, args ...any) { panic(abort{fmt.Errorf(format, args...)}) }

// Input returns the job's input of that name.
func (c *Context) Input(name string) []float64 {
	values, found := c.Problem.Inputs[name]
	if !found {
		abortf("the job has no input %q", name)
	}
	return values
}

// Tile returns the task's own tile: the one that it updates, or has just made.
func (c *Context) Tile() *tlr.Tile {
	if c.tile == nil {
		abortf("the task has no tile of its own: it must update one, or make one first")
	}
	return c.tile
}

// NewTile returns a dense tile of zeros, which becomes the task's own. It may
// have any shape. A tile that it replaces stays readable until the task ends.
func (c *Context) NewTile(rows, cols int) *tlr.Tile {
	shape := tlr.Shape{Rows: rows, Cols: cols, Rank: tlr.Dense}
	if err := shape.Check(); err != nil {
		panic(abort{err})
	}
	if limit := c.executor.MaxTileBytes; limit > 0 && shape.Bytes() > limit {
		abortf("a tile of %d×%d %w", rows, cols, errOversized)
	}
	tile := c.executor.pool.New(shape)
	clear(tile.Data)
	c.SetTile(tile)
	return tile
}

// Reserve ends a task that is about to need more working memory than its worker has.
func (c *Context) Reserve(bytes int64) {
	if limit := c.executor.MaxTileBytes; limit > 0 && bytes > limit {
		abortf("its need of about %s %w of %s", memory.Format(bytes), errOversized, memory.Format(limit))
	}
}

// Write makes a copy of the matrix the task's own tile.
func (c *Context) Write(m mat.Matrix) {
	rows, cols := m.Dims()
	tile := c.NewTile(rows, cols)
	if rows > 0 && cols > 0 {
		tile.Transposed().Copy(m.T())
	}
}

// SetTile makes a tile from [Context.Kernels] the task's own.
func (c *Context) SetTile(tile *tlr.Tile) {
	switch {
	case c.Op.Access == None:
		abortf("the task only reads, and cannot write a tile")
	case tile == nil || tile.Check() != nil || 8*int64(len(tile.Data)) != tile.Bytes():
		abortf("the task's tile does not match its shape")
	case slices.Contains(c.Reads, tile):
		abortf("a tile that the task reads cannot become its own: copy it with Write")
	}
	if c.tile != nil {
		c.replaced = append(c.replaced, c.tile)
	}
	c.tile = tile
}

// Report appends numbers, however many, to those that the driver gets from the task.
func (c *Context) Report(values ...float64) { c.values = append(c.values, values...) }

// Kernels returns the operations on dense and low-rank tiles, for the
// evaluation's covariance and this thread's scratch memory.
func (c *Context) Kernels() *tlr.Kernels {
	function, err := c.executor.evaluation.covariance()
	if err != nil {
		panic(abort{err})
	}
	return &tlr.Kernels{
		Workspace: c.workspace, Pool: c.executor.pool, Covariance: function,
		Tolerance: c.Evaluation.Tolerance, MaxRank: c.Evaluation.MaxRank,
	}
}

// Cluster returns the problem's points in a tile row.
func (c *Context) Cluster(row int32) *tlr.Cluster {
	clusters := c.Problem.tileRows()
	if row < 0 || int(row) >= len(clusters) {
		abortf("the job's points fill %d tile rows, and there is no row %d", len(clusters), row)
	}
	return clusters[row]()
}
