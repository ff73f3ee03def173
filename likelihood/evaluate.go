package likelihood

import (
	"context"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// Evaluation is the result of [Evaluate].
type Evaluation struct {
	Summary
	// TileStats is nil unless the method uses tiles.
	*TileStats
}

// TileStats describes one factorisation.
type TileStats struct {
	Ranks Ranks `json:"ranks"`
	// TileRanks holds, for TLR, the ranks left of the diagonal in each tile row; −1 is dense.
	TileRanks [][]int `json:"-"`
	// PeakTileBytes is the most that any one worker held, and
	// WorkerPeakTileBytes the same for each. The driver holds no tile.
	PeakTileBytes       int64   `json:"peak_tile_bytes"`
	WorkerPeakTileBytes []int64 `json:"worker_peak_tile_bytes"`
	// BytesSent is the size of the tiles that passed between workers, with the zeros that are not sent.
	BytesSent int64 `json:"bytes_sent"`
	// SpilledBytes is the most of its tiles that any worker had on disk.
	SpilledBytes int64 `json:"spilled_bytes"`
	// Tasks counts those of the graph, and TasksRepeated those done again after a loss.
	Tasks         int `json:"tasks"`
	TasksRepeated int `json:"tasks_repeated"`
	// WorkSeconds is the sum of the tasks' times, and SpanSeconds the longest chain
	// of them through the graph. No number of cores is faster than the span.
	WorkSeconds float64 `json:"work_seconds"`
	SpanSeconds float64 `json:"span_seconds"`
	// Restarts counts the attempts that were lost with a worker.
	Restarts int `json:"restarts"`
	// SingleTiles counts those below the diagonal that mixed precision stored in float32.
	SingleTiles int `json:"single_tiles,omitempty"`
	// AccuracyUsed is tighter than the one asked for if that was too coarse.
	AccuracyUsed float64 `json:"accuracy_used,omitempty"`
}

// Ranks describes the tiles below the diagonal, or the sizes of the multilevel method's skeletons.
type Ranks struct {
	// Mean and Max are over the Compressed tiles; the others are Dense.
	Mean       float64 `json:"mean"`
	Max        int     `json:"max"`
	Compressed int     `json:"compressed"`
	Dense      int     `json:"dense"`
}

// Evaluate computes the log-likelihood at the parameters; an omitted nugget is 0.
// If the covariance matrix is not positive definite, the error names a site.
func Evaluate(ctx context.Context, data Data, params covariance.Params, options Options) (*Evaluation, error) {
	if err := options.Method.check(Evaluating); err != nil {
		return nil, err
	}
	p, err := problem.New(data.forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	p, params, normalised, err := ofField(p, params)
	if err != nil {
		return nil, err
	}
	if params, err = p.Complete(ctx, params); err != nil {
		return nil, err
	}
	e, err := catalog.Evaluate(ctx, p, params)
	if err != nil {
		return nil, err
	}
	summary := summaryOf(p, data.Columns, e)
	if normalised != nil {
		summary.LogLik += normalised.LogJacobian
		summary.addTransform(&normalised.Transform)
	}
	return &Evaluation{Summary: summary, TileStats: tileStatsOf(e.Stats)}, nil
}

func tileStatsOf(s *method.TileStats) *TileStats {
	if s == nil {
		return nil
	}
	stats := &TileStats{
		Ranks: Ranks{s.Ranks.Mean, s.Ranks.Max, s.Ranks.Compressed, s.Ranks.Dense}, TileRanks: s.TileRanks, WorkerPeakTileBytes: s.WorkerPeakTileBytes,
		BytesSent: s.BytesSent, SpilledBytes: s.SpilledBytes, Tasks: s.Tasks, Restarts: s.Restarts, AccuracyUsed: s.AccuracyUsed,
		TasksRepeated: s.TasksRepeated, WorkSeconds: s.WorkSeconds, SpanSeconds: s.SpanSeconds, SingleTiles: s.Ranks.Single,
	}
	for _, peak := range s.WorkerPeakTileBytes {
		stats.PeakTileBytes = max(stats.PeakTileBytes, peak)
	}
	return stats
}
