package tasks

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/tlr"
)

// Executor computes the tasks of one run. It may be used concurrently.
type Executor struct {
	// MaxTileBytes, if positive, is the largest tile that a task may ask for.
	MaxTileBytes int64

	problem    *Problem
	pool       *tlr.Pool
	evaluation *prepared
	derived    *memo
}

// prepared is an evaluation, and functions that build its covariance and lay out its problem once.
type prepared struct {
	Evaluation
	laidOut    func() *Problem
	covariance func() (*covariance.Function, error)
}

// Executor prepares an evaluation whose tiles come from the pool. Its covariance
// is built by the first task that asks, so a fault in that is the task's.
func (p *Problem) Executor(evaluation Evaluation, pool *tlr.Pool) *Executor {
	build := func() (*covariance.Function, error) {
		return covariance.New(evaluation.Model, evaluation.Space, evaluation.Params)
	}
	layOut := func() *Problem { return p.laidOut(evaluation.Layout) }
	return &Executor{problem: p, pool: pool, derived: &memo{}, evaluation: &prepared{evaluation, sync.OnceValue(layOut), sync.OnceValues(build)}}
}

// ScratchBytes estimates a thread's working memory for tiles of the given side.
func ScratchBytes(side int) int64 { return 32 * int64(side) * int64(side) }

// ScratchBytes is that of the problem's tiles.
func (e *Executor) ScratchBytes() int64 {
	return ScratchBytes(min(e.problem.TileSize, e.problem.observed()))
}

// Scratch is one thread's working memory. The zero value is ready.
type Scratch struct{ workspace linalg.Workspace }

// Flops counts the operations of the thread's matrix products so far.
func (s *Scratch) Flops() float64 { return s.workspace.Flops() }

// Run computes one task and returns the tile written, if any. For an Update the
// first input is that tile. An error or a panic of the kind's function, as from
// a task that does not fit its tiles, is in the result.
func (e *Executor) Run(scratch *Scratch, op Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, Result) {
	return e.run(&scratch.workspace, op, args, inputs)
}

func (e *Executor) run(w *linalg.Workspace, op Op, args []float64, inputs []*tlr.Tile) (*tlr.Tile, Result) {
	defer w.Release(w.Mark())
	c := &Context{Op: op, Args: args, Reads: inputs, Evaluation: &e.evaluation.Evaluation, executor: e, workspace: w}
	var pivot PivotError
	switch err := c.call(); {
	case errors.As(err, &pivot) && pivot.Site >= 0:
		return c.tile, Result{BadPivot: pivot.Site + 1}
	case err != nil:
		return nil, Result{Error: fmt.Sprintf("task %v: %.4000v", op.Name(), err), oversized: errors.Is(err, errOversized)}
	}
	for _, tile := range c.replaced {
		if tile != c.tile {
			e.pool.Free(tile)
		}
	}
	result := Result{Values: c.values}
	if c.tile != nil {
		result.Rank = int32(c.tile.Rank)
	}
	return c.tile, result
}

// call runs the function of the task's kind, and turns a panic into an error.
func (c *Context) call() (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case abort:
			err = cause.error
		default:
			err = fmt.Errorf("panic%s: %v", panicSite(), cause)
		}
	}()
	function := c.Op.Kind.definition().function
	if function == nil {
		return errors.New("its kind is not registered")
	}
	c.Problem = c.executor.evaluation.laidOut()
	if c.Op.Access == Update {
		c.tile, c.Reads = c.Reads[0], c.Reads[1:]
	}
	if err := function(c); err != nil {
		return err
	}
	if c.Op.Access != None && c.tile == nil {
		return errors.New("it made no tile: call NewTile or Write")
	}
	return nil
}

// panicSite returns the line that raised the panic which its caller is recovering.
func panicSite() string {
	const ownFrames = 3 // runtime.Callers, this function and the deferred one
	var counters [16]uintptr
	frames := runtime.CallersFrames(counters[:runtime.Callers(ownFrames, counters[:])])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		if !strings.HasPrefix(frame.Function, "runtime.") && !strings.HasPrefix(frame.Function, "sync.") {
			return fmt.Sprintf(" at %s:%d", filepath.Base(frame.File), frame.Line)
		}
	}
	return ""
}
