package tasks

import (
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/tlr"
)

// ProtocolVersion is the version of the first release's messages.
//
// Deprecated: Use [WireVersion].
const ProtocolVersion = 1

// NewExecutor prepares an evaluation, and builds its covariance at once.
//
// Deprecated: Use [Problem.Executor].
func NewExecutor(problem *Problem, evaluation Evaluation, pool *tlr.Pool) (*Executor, error) {
	e := problem.Executor(evaluation, pool)
	if _, err := e.evaluation.covariance(); err != nil {
		return nil, err
	}
	return e, nil
}

// Execute computes a task that has no arguments.
//
// Deprecated: Use [Executor.Run].
func (e *Executor) Execute(w *linalg.Workspace, op Op, inputs []*tlr.Tile) (tile *tlr.Tile, result Result) {
	return e.run(w, op, nil, inputs)
}

// Width is 0, which says that the graph can use any number of threads.
//
// Deprecated: The scheduler uses every worker.
func (p Plan) Width() int { return 0 }
