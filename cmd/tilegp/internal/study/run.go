package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// Settings says how to run a study. They change no estimate.
type Settings struct {
	// Cluster is resolved. Its threads each take a replicate at a time, and send
	// their tile methods to the workers, if there are any.
	Cluster cluster.Config
	// Checkpoint names a file that records the replicates, to resume or extend from.
	Checkpoint string
	// Progress is called with the replicates done, one call at a time.
	Progress func(done, total int)
}

// Outcome is what one estimator made of one replicate.
type Outcome struct {
	Params covariance.Params `json:"params,omitempty"`
	StdErr covariance.Params `json:"stderr,omitempty"`
	// Failure says why there are no Params.
	Failure   string  `json:"failure,omitempty"`
	Converged bool    `json:"converged"`
	MLOE      float64 `json:"mloe,omitempty"`
	MMOM      float64 `json:"mmom,omitempty"`
	Seconds   float64 `json:"seconds"`
}

func (o Outcome) failed() bool { return o.Params == nil }

type runner struct {
	*Spec
	sites     likelihood.Data
	base      likelihood.Options
	assessors []*kriging.Assessor
	// samplers factor each case when it is first drawn.
	samplers []func() (*kriging.Sampler, error)
}

// Run returns the results so far together with an error, if it is interrupted.
func Run(ctx context.Context, spec *Spec, settings Settings) (*Result, error) {
	if spec.Replicates < 2 || spec.Replicates > 1e7 {
		return nil, fault.Input("a study needs 2 to 10,000,000 replicates, not %d", spec.Replicates)
	}
	r, err := newRunner(ctx, spec, settings.Cluster)
	if err != nil {
		return nil, err
	}
	log, err := openRecord(settings.Checkpoint, spec, r.sites)
	if err != nil {
		return nil, err
	}
	defer log.close()
	done, total := 0, spec.Replicates*len(spec.Cases)
	for cases := range slices.Chunk(spatial.Identity(len(spec.Cases)), r.casesAtOnce(settings.Cluster.Memory)) {
		err = r.runCases(ctx, cases, settings.Cluster, log, func() {
			done++
			settings.Progress(done, total)
		})
		if err != nil {
			break
		}
	}
	result, summing := summarise(spec, len(r.sites.Coordinates[0]), log.Replicates)
	return result, errors.Join(cmp.Or(err, summing), log.save())
}

// observations returns their number in a replicate of a case.
func (r *runner) observations(c Case) int { return r.sites.Len() * max(1, len(c.Variables)) }

// casesAtOnce is how many cases' factors fit in a quarter of the memory.
func (r *runner) casesAtOnce(memory int64) int {
	var n int64
	for _, c := range r.Cases {
		n = max(n, int64(r.observations(c)))
	}
	each := 8 * n * n
	if n > exactDraws {
		each = 16 * n * drawNeighbors
	}
	return int(max(1, min(memory/4/each, int64(len(r.Cases)))))
}

// runCases completes the record of some cases, a replicate of each in turn.
func (r *runner) runCases(ctx context.Context, cases []int, config cluster.Config, log *record, finished func()) error {
	r.samplers = make([]func() (*kriging.Sampler, error), len(r.Cases))
	for _, c := range cases {
		r.samplers[c] = sync.OnceValues(func() (*kriging.Sampler, error) { return r.newSampler(ctx, r.Cases[c], config.Memory) })
	}
	var mutex sync.Mutex
	return parallel.For(ctx, config.Threads, r.Replicates*len(cases), func(_, index int) (err error) {
		c, replicate := cases[index%len(cases)], index/len(cases)
		mutex.Lock()
		defer mutex.Unlock()
		if stored := log.Replicates[key(c, replicate)]; stored == nil || slices.ContainsFunc(stored, Outcome.failed) {
			mutex.Unlock()
			outcomes, failure := r.replicate(ctx, c, replicate, stored)
			mutex.Lock()
			if failure != nil {
				return failure
			}
			err = log.add(key(c, replicate), outcomes)
		}
		finished()
		return err
	})
}

func newRunner(ctx context.Context, spec *Spec, config cluster.Config) (r *runner, err error) {
	config.Log, config.Threads, config.Memory = nil, 1, config.Memory/int64(config.Threads)
	r = &runner{Spec: spec, base: likelihood.Options{Mean: spec.Mean, Cluster: config}}
	if r.sites, r.base.Distance, err = spec.Layout.sites(spec.Seed, spec.columns()); err != nil {
		return nil, err
	}
	for i := 0; spec.Assess && i < len(spec.Cases); i++ {
		truth := kriging.Truth{Model: spec.Cases[i].model(), Params: spec.Cases[i].Params}
		assessor, err := kriging.NewAssessor(ctx, r.sites, targets(r.sites, spec.Layout.extent()), truth, r.base)
		if err != nil {
			return nil, err
		}
		r.assessors = append(r.assessors, assessor)
	}
	return r, nil
}

// Above exactDraws sites, fields are drawn by Vecchia's method with drawNeighbors.
const exactDraws, drawNeighbors = 5000, 60

func (r *runner) newSampler(ctx context.Context, truth Case, memory int64) (*kriging.Sampler, error) {
	drawing := truth.options()
	drawing.Distance, drawing.Method, drawing.Cluster = r.base.Distance, likelihood.Exact, cluster.Config{Threads: 1, Memory: memory}
	if r.observations(truth) > exactDraws {
		drawing.Method, drawing.Vecchia.Neighbors = likelihood.Vecchia, drawNeighbors
	}
	return kriging.NewSampler(ctx, r.sites, truth.Params, drawing)
}

// replicate applies to one draw the estimators that have no stored estimate. A
// stored failure is tried again, since a checkpoint may hold one that was the
// machine's. One that is the draw's recurs.
func (r *runner) replicate(ctx context.Context, c, replicate int, stored []Outcome) ([]Outcome, error) {
	truth, data, base := r.Cases[c], r.sites.WithAttributes(r.Cases[c].options()), r.base
	base.Seed = rand.NewPCG(r.Seed<<20+uint64(c), uint64(replicate)).Uint64()
	sampler, err := r.samplers[c]()
	if err == nil {
		data.Values, err = sampler.Draw(base.Seed)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", truth.Name, err)
	}
	outcomes := make([]Outcome, len(r.Estimators))
	copy(outcomes, stored)
	for i, e := range r.Estimators {
		if !outcomes[i].failed() {
			continue
		}
		outcomes[i], err = r.estimate(ctx, c, data, e.options(truth, base))
		if statistical(err) {
			outcomes[i] = Outcome{Failure: err.Error()}
		} else if err != nil {
			return nil, err
		}
	}
	return outcomes, nil
}

// statistical reports an error that follows from the draw and the estimator, and
// not from the machine or the cluster.
func statistical(err error) bool {
	return errors.Is(err, likelihood.ErrInput) && !errors.Is(err, likelihood.ErrMemory) && !errors.Is(err, cluster.ErrAccess)
}

func (r *runner) estimate(ctx context.Context, c int, data likelihood.Data, options likelihood.Options) (o Outcome, err error) {
	started := time.Now()
	if _, tied := options.Fix[microergodic]; tied {
		o.Params, err = alongRidge(ctx, data, r.Cases[c], options)
		o.Converged = true
	} else {
		var fit *likelihood.Result
		if fit, err = likelihood.Fit(ctx, data, options); err == nil {
			o.Params, o.StdErr, o.Converged, options.Method, options.Surface = fit.Params, fit.StdErr, fit.Converged, fit.Options().Method, fit.Surface
		}
	}
	o.Seconds = time.Since(started).Seconds()
	if err != nil || !r.Assess {
		return o, err
	}
	assessment, err := r.assessors[c].Assess(ctx, o.Params, options)
	if err == nil {
		o.MLOE, o.MMOM = assessment.MLOE, assessment.MMOM
	}
	return o, err
}

// alongRidge maximises the likelihood over the range alone, with the variance
// that keeps the microergodic parameter true. The rest are known.
func alongRidge(ctx context.Context, data likelihood.Data, truth Case, options likelihood.Options) (covariance.Params, error) {
	at := func(x []float64) covariance.Params {
		params := maps.Clone(truth.Params)
		params["range"] *= math.Exp(x[0])
		params["variance"] *= quantity(microergodic, truth.model(), truth.Params) / quantity(microergodic, truth.model(), params)
		return params
	}
	var failure error
	problem := optimize.Problem{Func: func(x []float64) float64 {
		e, err := likelihood.Evaluate(ctx, data, at(x), options)
		failure = cmp.Or(failure, err)
		if err != nil {
			return math.Inf(1)
		}
		return -e.LogLik
	}}
	best, err := optimize.Minimize(problem, []float64{0}, &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-5, Iterations: 6}}, &optimize.NelderMead{})
	if err = cmp.Or(failure, err); err != nil {
		return nil, err
	}
	return at(best.X), nil
}
