// Package cgem is Girard's CGEM-EV estimator. The variance is the empirical one
// less the noise variance σ², and the range solves equation 1.3 of the 2016
// paper, which is the likelihood's score for the variance. With K the covariance
// matrix and α = K⁻¹y, that is
//
//	yᵀα − σ²·αᵀα = n − σ²·tr K⁻¹,
//
// and GE-EV if σ² is 0. An unknown σ² also solves its own score, αᵀα = tr K⁻¹.
// Package likelihood drives it; a user of that package needs only [Settings].
package cgem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// Settings tunes the estimator. Zero fields take defaults.
type Settings struct {
	// Probes is the number of random vectors that estimate the trace; they are the
	// same at every range. By default the trace is exact up to 1500 points, and
	// above that the number falls from 20 to 1 as n grows.
	Probes     int  `json:"probes,omitempty"`
	ExactTrace bool `json:"exact_trace,omitempty"`
	// Weighted is CGEM-wEV: each site counts in the variance by its cell's area.
	Weighted bool `json:"weighted,omitempty"`
}

// denseLimit is the size up to which a dense factorisation is the quickest solver.
const denseLimit = 1500

// Resolve returns the settings with their defaults for n points.
func (s Settings) Resolve(n int) Settings {
	s.ExactTrace = s.ExactTrace || s.Probes == 0 && n <= denseLimit
	if s.ExactTrace {
		s.Probes = 0
	} else {
		s.Probes = cmp.Or(s.Probes, max(1, min(20, 200_000/n)))
	}
	return s
}

// Problem is residuals at sites, and a model whose parameters are all in Known
// but the range and, if they are to be estimated, the variance and the nugget.
type Problem struct {
	Sites  *sites.Set
	Space  covariance.Space
	Values []float64
	Model  covariance.Model
	Known  covariance.Params
	// Shortest and Longest bound the range.
	Shortest, Longest float64
	Settings          Settings // resolved
	Seed              uint64
	Threads           int
	Memory            int64
}

// Estimate is the root.
type Estimate struct {
	Params covariance.Params
	// Evaluations counts those of the equation itself, not of its approximation.
	Evaluations int
	Converged   bool
	Notes       []string
}

// ErrNoEstimate matches the errors of data for which the estimator does not exist.
var ErrNoEstimate = errors.New("CGEM-EV has no estimate")

type estimator struct {
	Problem
	Estimate
	total  float64 // the empirical variance
	plan   *vecchia.Plan
	by     []covariance.Parameter // variance and nugget
	stride int
	solver solver
	probes [][]float64
}

// balance holds the logarithms of the two equations' left sides over their right.
type balance struct{ signal, noise float64 }

// equations evaluates them at a log range and a noise variance.
type equations func(logRange, noise float64) (balance, error)

// Solve returns the smallest root in 1/range. A root at range 0 always exists, and does not count.
func Solve(ctx context.Context, p Problem) (*Estimate, error) {
	e := &estimator{Problem: p, stride: max(1, p.Sites.Len()/1000)}
	if err := e.prepare(ctx); err != nil {
		return nil, err
	}
	approximate := func(logRange, noise float64) (balance, error) { return e.approximate(ctx, logRange, noise) }
	exact := func(logRange, noise float64) (balance, error) { return e.exact(ctx, logRange, noise) }
	noise, known := p.Known["nugget"]
	logRange, err := e.scan(approximate, noise)
	if errors.Is(err, ErrNoEstimate) && e.stride > 1 {
		e.stride = 1
		logRange, err = e.scan(approximate, noise)
	}
	if err == nil && known {
		logRange, err = e.rangeRoot(exact, logRange, noise)
		e.Converged = true
	} else if err == nil {
		logRange, noise, err = e.correct(exact, approximate, logRange)
	}
	if err != nil {
		return nil, err
	}
	e.Params = e.params(logRange, noise)
	if e.Params["variance"] < 4*noise {
		e.note("the signal-to-noise ratio is only %.2g, where CGEM-EV loses efficiency: give more --probes, or compare with --method vecchia", e.Params["variance"]/noise)
	}
	return &e.Estimate, nil
}

func (e *estimator) note(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// prepare finds the empirical variance of equation 1.2, or 2.3 if it is weighted, and sets up the solvers.
func (e *estimator) prepare(ctx context.Context) (err error) {
	n := e.Sites.Len()
	weights := slices.Repeat([]float64{1}, n)
	if e.Settings.Weighted {
		weights = cellAreas(e.Sites)
	}
	e.total = stat.Mean(floats.MulTo(make([]float64, n), e.Values, e.Values), weights)
	if _, given := e.Known["variance"]; !given && e.total <= e.Known["nugget"] {
		return fault.Input("%w: the data's variance, %.6g, does not exceed the noise variance, so the variance estimate is negative; "+
			"check the nugget, leave it out to have it estimated, or use --method vecchia", ErrNoEstimate, e.total)
	}
	list, _ := e.Model.Parameters(e.Space)
	e.by = []covariance.Parameter{list[0], list[len(list)-1]}
	function, err := e.function(math.Log(e.Longest), e.Known["nugget"])
	if err != nil {
		return err
	}
	layout, _ := function.Isotropic()
	design, _ := vecchia.Design{}.Resolve()
	e.plan, err = vecchia.NewPlan(ctx, vecchia.Input{
		Points: e.Sites.Points, Layout: layout(e.Sites.Points), Coordinates: e.Sites.Coordinates, Values: e.Values, Design: design, Threads: e.Threads,
	})
	if err != nil {
		return err
	}
	if noise, known := e.Known["nugget"]; !known || noise > 0 {
		e.probes = drawProbes(min(e.Settings.Probes, n), n, e.Seed)
	} else {
		e.Settings.ExactTrace = false // there is no trace
	}
	e.solver, err = e.newSolver()
	return err
}

// drawProbes returns standard normal vectors for the randomised trace of the paper's section 2.2.
func drawProbes(count, n int, seed uint64) (probes [][]float64) {
	random := rand.New(rand.NewPCG(seed, 5))
	for range count {
		probe := make([]float64, n)
		for i := range probe {
			probe[i] = random.NormFloat64()
		}
		probes = append(probes, probe)
	}
	return probes
}

func (e *estimator) params(logRange, noise float64) covariance.Params {
	params := covariance.Params{"variance": e.total - noise, "range": math.Exp(logRange), "nugget": noise}
	maps.Copy(params, e.Known)
	return params
}

func (e *estimator) function(logRange, noise float64) (*covariance.Function, error) {
	return covariance.New(e.Model, e.Space, e.params(logRange, noise))
}

// approximate takes both scores from Vecchia's likelihood, on a part of the blocks.
func (e *estimator) approximate(ctx context.Context, logRange, noise float64) (balance, error) {
	function, err := e.function(logRange, noise)
	if err != nil {
		return balance{}, err
	}
	sums, err := e.plan.Sums(ctx, vecchia.Request{Function: function, By: e.by, Stride: e.stride})
	if err != nil {
		return balance{}, err
	}
	return balance{logRatio(-sums.GramSlopes[0][0], sums.LogDetSlopes[0]), logRatio(-sums.GramSlopes[1][0], sums.LogDetSlopes[1])}, nil
}

func logRatio(left, right float64) float64 {
	return math.Log(max(left, 1e-300)) - math.Log(max(right, 1e-300))
}

// exact solves with K, and estimates tr K⁻¹ by the mean of n·wᵀK⁻¹w/wᵀw over the probes w.
func (e *estimator) exact(ctx context.Context, logRange, noise float64) (balance, error) {
	e.Evaluations++
	function, err := e.function(logRange, noise)
	if err != nil {
		return balance{}, err
	}
	solved, trace, err := e.solver(ctx, function, logRange, append([][]float64{e.Values}, e.probes...))
	if err != nil {
		return balance{}, err
	}
	n, squares := float64(len(e.Values)), floats.Dot(solved[0], solved[0])
	for i, probe := range e.probes {
		trace += n * floats.Dot(probe, solved[1+i]) / floats.Dot(probe, probe) / float64(len(e.probes))
	}
	return balance{logRatio(floats.Dot(e.Values, solved[0])-noise*squares, n-noise*trace), logRatio(squares, trace)}, nil
}
