package tiles

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/internal/tiled"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// likelihood holds workers that have the data, for any number of evaluations.
type likelihood struct {
	factoriser
	job  *tiled.Job
	last tiled.Factorisation
}

// compressed is a likelihood that has an accuracy.
type compressed struct{ *likelihood }

var (
	_ method.Tiled      = (*likelihood)(nil)
	_ method.Concurrent = (*likelihood)(nil)
	_ method.Compressed = compressed{}
)

// Likelihood implements [method.Method].
func (c *Cholesky) Likelihood(ctx context.Context, r method.Request) (_ method.Likelihood, err error) {
	l := &likelihood{factoriser: c.on(r)}
	l.spec.Vectors = r.Columns()
	if l.job, err = tiled.Open(ctx, l.spec); err != nil {
		return nil, err
	}
	switch {
	case c.multilevel:
		return skeletonised{compressed{l}}, nil
	case l.spec.Settings.Accuracy > 0:
		return compressed{l}, nil
	}
	return l, nil
}

// Evaluate takes log|K| = 2·Σ log Lᵢᵢ and ZᵀK⁻¹Z = (L⁻¹Z)ᵀ·L⁻¹Z from K = L·Lᵀ.
func (l *likelihood) Evaluate(ctx context.Context, params covariance.Params) (*problem.Terms, error) {
	f, err := l.job.Factor(ctx, params)
	if err != nil {
		return nil, err
	}
	return l.terms(f)
}

// EvaluateAll implements [method.Concurrent], on groups of the workers.
func (l *likelihood) EvaluateAll(ctx context.Context, all []covariance.Params, done func(int, *problem.Terms, error) error) error {
	return l.job.FactorAll(ctx, all, func(i int, f tiled.Factorisation, err error) error {
		if err != nil {
			return done(i, nil, err)
		}
		t, err := l.terms(f)
		return done(i, t, err)
	})
}

func (l *likelihood) terms(f tiled.Factorisation) (*problem.Terms, error) {
	l.last = f
	t, err := l.TermsOf(f.LogDet, f.Gram)
	if err != nil {
		return nil, err
	}
	t.Accuracy, t.SmallestPivot = f.Accuracy, f.SmallestPivot
	return t, nil
}

func (l *likelihood) Mirror(name string) tiled.Mirror { return l.job.Mirror(name) }

func (l *likelihood) Close() error { return l.job.Close() }

func (c compressed) SetAccuracy(accuracy float64) {
	c.job.Accuracy = cmp.Or(accuracy, c.spec.Settings.Accuracy)
}

func (c compressed) NoteAccuracy(t *problem.Terms) { c.noteAccuracy(t.Accuracy, t.SmallestPivot) }

func (l *likelihood) Stats() method.TileStats {
	s, settings := runStats(l.last), l.spec.Settings
	rows := (l.Sites.Len() + settings.Size - 1) / settings.Size
	band := cmp.Or(settings.Band, rows)
	below := (rows/band*band*(band-1) + rows%band*(rows%band-1)) / 2
	s.Ranks = ranksOf(slices.Collect(maps.Values(l.last.Ranks)), below)
	for i := 0; l.spec.LowRank && i < rows; i++ {
		s.TileRanks = append(s.TileRanks, make([]int, i))
		for k := range i {
			s.TileRanks[i][k] = int(l.last.Ranks[tasks.At(i, k)])
		}
	}
	return s
}

// runStats leaves out the ranks.
func runStats(f tiled.Factorisation) method.TileStats {
	s := method.TileStats{
		Tasks: f.Tasks, SpilledBytes: f.Spilled, Restarts: f.Restarts, AccuracyUsed: f.Accuracy,
		TasksRepeated: f.TasksRepeated, WorkSeconds: f.WorkSeconds, SpanSeconds: f.SpanSeconds,
	}
	for _, worker := range slices.Sorted(maps.Keys(f.Held)) {
		s.WorkerPeakTileBytes = append(s.WorkerPeakTileBytes, f.Held[worker])
		s.BytesSent += f.Fetched[worker]
	}
	return s
}

// ranksOf takes the number of tiles below the diagonal.
func ranksOf(written []int32, below int) (r method.Ranks) {
	sum := 0
	for _, rank := range written {
		switch {
		case rank == tlr.PackedSingle:
			r.Single++
		case rank >= 0:
			r.Compressed, r.Max, sum = r.Compressed+1, max(r.Max, int(rank)), sum+int(rank)
		}
	}
	r.Mean, r.Dense = float64(sum)/float64(max(1, r.Compressed)), below-r.Compressed
	return r
}
