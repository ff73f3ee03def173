// Package tune tries the settings of TLR, or of another method with an accuracy, on a
// data set, one factor at a time as the TLR paper does. It recommends some for estimation and for prediction.
package tune

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

// Preset is an accuracy and an optimiser's tolerance.
type Preset struct{ Accuracy, Tolerance float64 }

// Presets are the paper's two pairs.
var Presets = map[string]Preset{"estimation": {1e-9, 1e-6}, "prediction": {1e-7, 1e-3}}

// Sweep lists the values to try. Empty lists take defaults.
type Sweep struct {
	Sizes, MaxRanks        []int
	Accuracies, Tolerances []float64
	// Only, if not empty, limits the stages: tile, accuracy, rank, tolerance.
	Only []string
}

// Trial is one evaluation, or in the tolerance stage one fit.
type Trial struct {
	Stage     string  `json:"stage"`
	Tile      int     `json:"tile"`
	Accuracy  float64 `json:"accuracy"`
	MaxRank   int     `json:"max_rank"`
	Tolerance float64 `json:"tolerance,omitempty"`

	Seconds     float64 `json:"seconds"`
	Evaluations int     `json:"evaluations"`
	likelihood.TileStats
	// Error is the log-likelihood less the reference; for a fit, less the best fit's.
	Error float64 `json:"loglik_error"`
	// MLOE and MMOM take the sweep's parameters for the truth; for a fit, the best fit's.
	MLOE *float64 `json:"mloe,omitempty"`
	MMOM *float64 `json:"mmom,omitempty"`
	// Failure says why the settings cannot be used.
	Failure string `json:"failure,omitempty"`

	params covariance.Params
}

// Recommendation is a set of flags.
type Recommendation struct {
	Tile      int     `json:"tile"`
	Accuracy  float64 `json:"accuracy"`
	MaxRank   int     `json:"max_rank"`
	Tolerance float64 `json:"tolerance"`
}

// Result is the trials, and what follows from them.
type Result struct {
	N      int               `json:"n"`
	Method likelihood.Method `json:"method"`
	Params covariance.Params `json:"params"`
	// Reference is the log-likelihood by ReferenceMethod: exact, or the method at a tighter accuracy than any trial.
	Reference       float64           `json:"reference_loglik"`
	ReferenceMethod likelihood.Method `json:"reference_method"`
	DefaultTile     int               `json:"default_tile"`
	Trials          []Trial           `json:"trials"`
	Estimation      Recommendation    `json:"estimation"`
	Prediction      Recommendation    `json:"prediction"`
	Notes           []string          `json:"notes,omitempty"`
}

// Sizes above which a part of the work is skipped, unless it is asked for.
const exactLimit, fitLimit, assessLimit = 10_000, 20_000, 70_000

type tuner struct {
	Result
	sweep   Sweep
	data    likelihood.Data
	options likelihood.Options
	// assessor is nil if the data are too many.
	assessor *kriging.Assessor
	report   func(Trial)
}

// MethodNames lists the methods that can be tuned.
func MethodNames() []string {
	return slices.DeleteFunc(likelihood.MethodNames(likelihood.Evaluating), func(name string) bool { return !reads(likelihood.Method(name), "accuracy") })
}

func reads(m likelihood.Method, setting string) bool {
	return slices.Contains(m.Settings(likelihood.Evaluating), setting)
}

// Run tunes the options' method, or TLR if that is auto, at the parameters, or at a Vecchia fit if they are nil. It reports each trial as it ends.
func Run(ctx context.Context, data likelihood.Data, params covariance.Params, options likelihood.Options, sweep Sweep, report func(Trial)) (*Result, error) {
	t := &tuner{Result: Result{N: len(data.Values), Params: params}, sweep: sweep, data: data, options: options, report: report}
	if err := t.prepare(ctx); err != nil {
		return nil, err
	}
	if err := t.evaluations(ctx); err != nil {
		return nil, err
	}
	if t.N > fitLimit && sweep.Tolerances == nil && !slices.Contains(sweep.Only, "tolerance") {
		t.Notes = append(t.Notes, "no whole fits were tried on so many points, so the tolerances are the paper's: give --tolerances to try some")
	} else if t.wants("tolerance") {
		if err := t.fits(ctx); err != nil {
			return nil, err
		}
	}
	return &t.Result, nil
}

func (t *tuner) wants(stage string) bool {
	return t.sweep.Only == nil || slices.Contains(t.sweep.Only, stage)
}

func (t *tuner) prepare(ctx context.Context) error {
	for _, stage := range t.sweep.Only {
		if !slices.Contains([]string{"tile", "accuracy", "rank", "tolerance"}, stage) {
			return fault.Input("unknown stage %q: choose from tile, accuracy, rank, tolerance", stage)
		}
	}
	t.Method = t.options.Method
	if t.Method == "" || t.Method == likelihood.Auto {
		t.Method = likelihood.TLR
	}
	if !reads(t.Method, "accuracy") {
		return fault.Input("the method %q has no accuracy to tune: choose from %s", t.Method, strings.Join(MethodNames(), ", "))
	}
	options := t.options
	options.Method = likelihood.Vecchia
	if t.Params == nil {
		options.Cluster.Workers, options.Cluster.NATS, options.Cluster.MinWorkers = 0, "", 0
		fit, err := likelihood.Fit(ctx, t.data, options)
		if err != nil {
			return err
		}
		t.Params, options = fit.Params, t.options
	}
	t.DefaultTile = t.Method.Tiles(tlr.Settings{Accuracy: options.Tiles.Accuracy}, t.N).Size
	t.options.Method, t.options.Tiles = t.Method, t.Method.Tiles(options.Tiles, t.N)
	options.Method, options.Tiles = likelihood.Exact, tlr.Settings{}
	if t.N > exactLimit {
		options.Method, options.Tiles.Accuracy = t.Method, max(1e-13, slices.Min(append([]float64{t.options.Tiles.Accuracy, 1e-7}, t.sweep.Accuracies...))/100)
	}
	reference, err := likelihood.Evaluate(ctx, t.data, t.Params, options)
	if err != nil {
		return err
	}
	t.Reference, t.ReferenceMethod = reference.LogLik, reference.Method
	if t.N > assessLimit || t.N < 64 {
		t.Notes = append(t.Notes, "MLOE and MMOM are left out for this many points: tune on a --bbox or a --sample to see them")
		return nil
	}
	return t.believe(ctx, t.Params)
}

// believe takes the parameters for the truth, at 16 sites that are held out.
func (t *tuner) believe(ctx context.Context, params covariance.Params) (err error) {
	order := rand.New(rand.NewPCG(t.options.Seed, 8)).Perm(t.N)
	t.assessor, err = kriging.NewAssessor(ctx, t.data.Select(order[16:]), t.data.Select(order[:16]), kriging.Truth{Model: t.options.Model, Params: params}, t.options)
	return err
}

func (t *tuner) assess(ctx context.Context, trial *Trial) error {
	if t.assessor == nil {
		return nil
	}
	a, err := t.assessor.Assess(ctx, trial.params, t.optionsOf(*trial))
	if err == nil {
		trial.MLOE, trial.MMOM = &a.MLOE, &a.MMOM
	}
	return err
}

func (t *tuner) optionsOf(trial Trial) likelihood.Options {
	options := t.options
	options.Tiles, options.Tolerance = tlr.Settings{Size: trial.Tile, Accuracy: trial.Accuracy, MaxRank: trial.MaxRank}, trial.Tolerance
	return options
}

// evaluate times a quick evaluation three times, and keeps the best.
func (t *tuner) evaluate(ctx context.Context, trial *Trial) error {
	trial.Seconds, trial.Evaluations = math.Inf(1), 1
	for repeat := 0; repeat == 0 || repeat < 3 && trial.Seconds < 1; repeat++ {
		started := time.Now()
		e, err := likelihood.Evaluate(ctx, t.data, trial.params, t.optionsOf(*trial))
		if err != nil {
			trial.Seconds = 0
			return err
		}
		trial.Seconds, trial.TileStats, trial.Error = min(trial.Seconds, time.Since(started).Seconds()), *e.TileStats, e.LogLik-t.Reference
	}
	return nil
}

// stage runs variants of the best trial so far.
func stage[T int | float64](ctx context.Context, t *tuner, name string, base Trial, values []T, set func(*Trial, T)) (trials []Trial, err error) {
	for i := 0; t.wants(name) && i < len(values); i++ {
		trial := Trial{Stage: name, Tile: base.Tile, Accuracy: base.Accuracy, MaxRank: base.MaxRank, params: t.Params}
		set(&trial, values[i])
		if err = t.evaluate(ctx, &trial); err == nil {
			err = t.assess(ctx, &trial)
		}
		if errors.Is(err, likelihood.ErrInput) {
			trial.Failure = err.Error()
		} else if err != nil {
			return nil, err
		}
		t.report(trial)
		trials, t.Trials = append(trials, trial), append(t.Trials, trial)
	}
	return trials, nil
}

func (t *tuner) evaluations(ctx context.Context) error {
	s, best := t.sweep, Trial{Tile: t.options.Tiles.Size, Accuracy: t.options.Tiles.Accuracy, MaxRank: t.options.Tiles.MaxRank}
	if s.Sizes == nil {
		for _, eighths := range []int{4, 6, 8, 12, 16} {
			s.Sizes = append(s.Sizes, max(1, min(t.N, best.Tile*eighths/8)))
		}
	}
	trials, err := stage(ctx, t, "tile", best, slices.Compact(s.Sizes), func(trial *Trial, size int) { trial.Tile = size })
	if err != nil {
		return err
	}
	best = fastest(trials, best, func(Trial) bool { return true })
	switch {
	case !reads(t.Method, "max-rank"):
		s.MaxRanks = nil
	case s.MaxRanks == nil && best.Ranks.Max > 1:
		s.MaxRanks = []int{best.Ranks.Max / 2}
	}
	if trials, err = stage(ctx, t, "rank", best, s.MaxRanks, func(trial *Trial, rank int) { trial.MaxRank = rank }); err != nil {
		return err
	}
	best = fastest(trials, best, func(trial Trial) bool { return trial.Seconds < 0.9*best.Seconds })
	if s.Accuracies == nil {
		s.Accuracies = []float64{1e-5, 1e-7, 1e-9}
	}
	if trials, err = stage(ctx, t, "accuracy", best, s.Accuracies, func(trial *Trial, accuracy float64) { trial.Accuracy = accuracy }); err != nil {
		return err
	}
	t.recommend(trials, best)
	return nil
}

// fastest returns the fallback if no trial is good enough.
func fastest(trials []Trial, fallback Trial, good func(Trial) bool) Trial {
	trials = slices.DeleteFunc(slices.Clone(trials), func(trial Trial) bool { return trial.Failure != "" || !good(trial) })
	if len(trials) == 0 {
		return fallback
	}
	return slices.MinFunc(trials, func(a, b Trial) int { return cmp.Compare(a.Seconds, b.Seconds) })
}

// recommend takes, for estimation, a log-likelihood within 0.001. For prediction
// it takes MLOE within 0.001, MMOM within 0.01 and a log-likelihood within 1.
func (t *tuner) recommend(trials []Trial, fallback Trial) {
	for name, good := range map[string]func(Trial) bool{
		"estimation": func(trial Trial) bool { return math.Abs(trial.Error) <= 1e-3 },
		"prediction": func(trial Trial) bool {
			return math.Abs(trial.Error) <= 1 && (trial.MLOE == nil || *trial.MLOE <= 1e-3 && math.Abs(*trial.MMOM) <= 1e-2)
		},
	} {
		best := fastest(trials, fallback, good)
		*map[string]*Recommendation{"estimation": &t.Estimation, "prediction": &t.Prediction}[name] = Recommendation{
			best.Tile, best.Accuracy, best.MaxRank, cmp.Or(best.Tolerance, Presets[name].Tolerance),
		}
	}
}
