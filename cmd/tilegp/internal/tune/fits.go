package tune

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// fits runs the paper's two pairs, and the recommended accuracies at each tolerance.
func (t *tuner) fits(ctx context.Context) error {
	pairs := []Preset{Presets["estimation"], Presets["prediction"]}
	if t.sweep.Tolerances == nil {
		t.sweep.Tolerances = []float64{1e-3}
	}
	for _, tolerance := range t.sweep.Tolerances {
		for _, pair := range []Preset{{t.Estimation.Accuracy, tolerance}, {t.Prediction.Accuracy, tolerance}} {
			if !slices.Contains(pairs, pair) {
				pairs = append(pairs, pair)
			}
		}
	}
	var trials []Trial
	for _, pair := range pairs {
		trial, err := t.fit(ctx, pair)
		if err != nil {
			return err
		}
		trials = append(trials, trial)
	}
	best := slices.MaxFunc(trials, func(a, b Trial) int { return cmp.Compare(a.Error, b.Error) })
	if t.assessor != nil {
		if err := t.believe(ctx, best.params); err != nil {
			return err
		}
	}
	for i := range trials {
		trials[i].Error -= best.Error
		if err := t.assess(ctx, &trials[i]); err != nil {
			return err
		}
		t.report(trials[i])
	}
	t.Trials = append(t.Trials, trials...)
	t.recommend(trials, best)
	return nil
}

// fit judges the estimate by the tightest accuracy of the presets.
func (t *tuner) fit(ctx context.Context, pair Preset) (Trial, error) {
	trial := Trial{Stage: "tolerance", Tile: t.Estimation.Tile, Accuracy: pair.Accuracy, MaxRank: t.Estimation.MaxRank, Tolerance: pair.Tolerance}
	started := time.Now()
	fit, err := likelihood.Fit(ctx, t.data, t.optionsOf(trial))
	if err != nil {
		return trial, err
	}
	trial.Seconds, trial.Evaluations, trial.params = time.Since(started).Seconds(), fit.Evaluations, fit.Params
	own, err := likelihood.Evaluate(ctx, t.data, fit.Params, t.optionsOf(trial))
	if err != nil {
		return trial, err
	}
	judged, err := likelihood.Evaluate(ctx, t.data, fit.Params, t.optionsOf(Trial{Tile: trial.Tile, Accuracy: min(pair.Accuracy, tlr.DefaultAccuracy)}))
	if err == nil {
		trial.TileStats, trial.Error = *own.TileStats, judged.LogLik
	}
	return trial, err
}
