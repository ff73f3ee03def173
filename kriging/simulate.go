package kriging

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// Simulation holds draws of a process. Its values include the nugget's noise.
type Simulation struct {
	// Values is the first of the Draws.
	Values []float64
	Draws  [][]float64
	// Notes are warnings for the user.
	Notes []string
	// Method made the draws.
	Method likelihood.Method
}

// Simulate draws the process once, with mean zero, at the coordinates of sites.
// The draw depends on the options' seed, method and its settings, and not on
// threads or workers.
func Simulate(ctx context.Context, sites likelihood.Data, params covariance.Params, options likelihood.Options) (*Simulation, error) {
	return SimulateMany(ctx, sites, params, 1, options)
}

// SimulateMany is [Simulate] for any number of independent draws.
func SimulateMany(ctx context.Context, sites likelihood.Data, params covariance.Params, draws int, options likelihood.Options) (*Simulation, error) {
	if err := checkDraws(draws, count(sites), options); err != nil {
		return nil, err
	}
	normal, noise := normals(options.Seed), make([][]float64, draws)
	for i := range noise {
		noise[i] = whiteNoise(normal, count(sites))
	}
	fields, err := likelihood.Draw(ctx, sites, params, noise, options)
	if err != nil {
		return nil, err
	}
	return &Simulation{Values: fields.Draws[0], Draws: fields.Draws, Notes: fields.Notes, Method: fields.Method}, nil
}

func checkDraws(draws, n int, options likelihood.Options) error {
	if draws < 1 {
		return fault.Input("the number of draws must be at least 1")
	}
	if need, limit := 32*float64(n)*float64(draws), cmp.Or(options.Cluster.Memory, memory.Available()); need > float64(limit) {
		return fault.Input("%d draws at %d sites do not fit in %s: make fewer at a time, with other seeds", draws, n, memory.Format(limit))
	}
	return nil
}

// normals returns a seed's stream of standard normal numbers.
func normals(seed uint64) func() float64 { return rand.New(rand.NewPCG(seed, noiseStream)).NormFloat64 }

func whiteNoise(normal func() float64, n int) []float64 {
	noise := make([]float64, n)
	for i := range noise {
		noise[i] = normal()
	}
	return noise
}

// Sampler draws one process again and again from a single factorisation. It may be used concurrently.
type Sampler struct {
	factor *likelihood.Factor
	n      int
}

// NewSampler factors the covariance matrix of the sites, as [likelihood.Factorise] does.
func NewSampler(ctx context.Context, sites likelihood.Data, params covariance.Params, options likelihood.Options) (*Sampler, error) {
	factor, err := likelihood.Factorise(ctx, sites, params, options)
	if err != nil {
		return nil, err
	}
	return &Sampler{factor, count(sites)}, nil
}

// Draw returns, to rounding, the values that [Simulate] gives with this seed and the same method and design.
func (s *Sampler) Draw(seed uint64) ([]float64, error) {
	return s.factor.Correlate(whiteNoise(normals(seed), s.n))
}

// SimulateGiven draws new observations at the sites, given the data. The draws
// include the uncertainty of the coefficients. They come from the predictor's own
// joint distribution if the method has one, and otherwise by kriging.
func SimulateGiven(ctx context.Context, data, at likelihood.Data, params covariance.Params, draws int, options likelihood.Options) (*Simulation, error) {
	if err := checkDraws(draws, count(at), options); err != nil {
		return nil, err
	}
	posterior, err := likelihood.Condition(ctx, data, params, options)
	if err != nil {
		return nil, err
	}
	if !posterior.Joint() {
		return simulateByKriging(ctx, data, at, params, draws, options)
	}
	fields, err := posterior.Draw(ctx, at, draws, normals(options.Seed))
	if err != nil {
		return nil, err
	}
	model := posterior.Summary()
	return &Simulation{Values: fields[0], Draws: fields, Notes: model.Notes, Method: model.Method}, nil
}

// simulateByKriging adds to the prediction the error of kriging an unconditional
// draw from its own values at the data's sites. That error is independent of the
// data, and has the covariance of the real one.
func simulateByKriging(ctx context.Context, data, at likelihood.Data, params covariance.Params, draws int, options likelihood.Options) (*Simulation, error) {
	all, places, err := union(ctx, data, at, params["nugget"] == 0, options)
	if err != nil {
		return nil, err
	}
	free, err := SimulateMany(ctx, all, params, draws, options)
	if err != nil {
		return nil, err
	}
	result := &Simulation{Notes: free.Notes, Method: free.Method}
	for fields := range slices.Chunk(free.Draws, maxVectors) {
		var observed [][]float64
		for _, field := range fields {
			observed = append(observed, spatial.Gather(field, places[:count(data)]))
		}
		posterior, err := likelihood.Condition(ctx, data, params, options, observed...)
		if err != nil {
			return nil, err
		}
		means, _, err := posterior.At(ctx, at)
		if err != nil {
			return nil, err
		}
		result.Notes = addNotes(result.Notes, posterior.Summary().Notes...)
		for i, field := range fields {
			draw := spatial.Gather(field, places[count(data):])
			floats.Sub(draw, means[1+i])
			floats.Add(draw, means[0])
			result.Draws = append(result.Draws, draw)
		}
	}
	result.Values = result.Draws[0]
	return result, nil
}

// union joins two sets of sites, and returns where each went. Without a nugget,
// coincident sites must be merged.
func union(ctx context.Context, data, at likelihood.Data, merge bool, options likelihood.Options) (all likelihood.Data, places []int, err error) {
	if len(data.Coordinates) != len(at.Coordinates) {
		return all, nil, fault.Input("the sites have %d coordinates, and the data %d", len(at.Coordinates), len(data.Coordinates))
	}
	for axis, column := range data.Coordinates {
		all.Coordinates = append(all.Coordinates, slices.Concat(column, at.Coordinates[axis]))
	}
	set, err := sites.New(all.Coordinates, options.Distance.Spherical(), nil)
	if err != nil {
		return all, nil, err
	}
	all.Attributes = map[string][]float64{}
	for _, name := range options.Model.Attributes() {
		if len(data.Attributes[name]) != count(data) || len(at.Attributes[name]) != count(at) {
			return all, nil, fault.Input("the kernel needs the attribute %s of every observation and site", name)
		}
		all.Attributes[name] = slices.Concat(data.Attributes[name], at.Attributes[name])
	}
	twins := map[int]int{}
	if merge {
		pairs, err := set.Coincident(ctx, max(1, options.Cluster.Threads))
		if err != nil {
			return all, nil, err
		}
		for _, pair := range pairs {
			twins[pair[1]] = pair[0]
		}
	}
	var kept []int
	for i := range set.Len() {
		if earlier, repeats := twins[i]; repeats {
			places = append(places, places[earlier])
		} else {
			places, kept = append(places, len(kept)), append(kept, i)
		}
	}
	return all.Select(kept), places, nil
}
