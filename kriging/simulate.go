package kriging

import (
	"cmp"
	"context"
	"maps"
	"math"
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
	sites = sites.WithAttributes(options)
	if err := CheckDraws(draws, sites.Len(), options); err != nil {
		return nil, err
	}
	normal, noise := normals(options.Seed), make([][]float64, draws)
	for i := range noise {
		noise[i] = whiteNoise(normal, sites.Len())
	}
	fields, err := likelihood.Draw(ctx, sites, params, noise, options)
	if err != nil {
		return nil, err
	}
	return &Simulation{Values: fields.Draws[0], Draws: fields.Draws, Notes: fields.Notes, Method: fields.Method}, nil
}

// CheckDraws refuses a number of draws at n sites that the options do not allow, or the memory.
func CheckDraws(draws, n int, options likelihood.Options) error {
	if options.Model.Support.Given() {
		return fault.Input("draws are of points, and not of blocks: draw on a finer grid, and average")
	}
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
	sites = sites.WithAttributes(options)
	factor, err := likelihood.Factorise(ctx, sites, params, options)
	if err != nil {
		return nil, err
	}
	return &Sampler{factor, sites.Len()}, nil
}

// Draw returns, to rounding, the values that [Simulate] gives with this seed and the same method and design.
func (s *Sampler) Draw(seed uint64) ([]float64, error) {
	return s.factor.Correlate(whiteNoise(normals(seed), s.n))
}

// SimulateGiven draws new observations at the sites, given the data. The draws
// include the uncertainty of the coefficients. They come from the predictor's own
// joint distribution if the method has one, and otherwise by kriging.
func SimulateGiven(ctx context.Context, data, at likelihood.Data, params covariance.Params, draws int, options likelihood.Options) (*Simulation, error) {
	at = at.AsSites(options)
	if err := CheckDraws(draws, at.Len(), options); err != nil {
		return nil, err
	}
	posterior, err := likelihood.Condition(ctx, data, params, options)
	if err != nil {
		return nil, err
	}
	if !posterior.Joint() {
		return simulateByKriging(ctx, data, at, posterior, draws, options)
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
func simulateByKriging(ctx context.Context, data, at likelihood.Data, given *likelihood.Posterior, draws int, options likelihood.Options) (*Simulation, error) {
	params := given.Summary().Params
	all, places, err := union(ctx, data, at, given, options)
	if err != nil {
		return nil, err
	}
	transform, ofField, err := options.Transform.Split(params)
	if err != nil {
		return nil, err
	}
	gaussian := options
	gaussian.Transform = ""
	free, err := SimulateMany(ctx, all, ofField, draws, gaussian)
	if err != nil {
		return nil, err
	}
	result := &Simulation{Notes: free.Notes, Method: free.Method}
	for fields := range slices.Chunk(free.Draws, maxVectors) {
		var observed [][]float64
		for _, field := range fields {
			observed = append(observed, spatial.Gather(field, places[:data.Len()]))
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
			draw := spatial.Gather(field, places[data.Len():])
			floats.Sub(draw, means[1+i])
			floats.Add(draw, means[0])
			result.Draws = append(result.Draws, draw)
		}
	}
	result.Values = result.Draws[0]
	return result, likelihood.ToValues(transform, result.Draws...)
}

// union joins two sets of sites, and returns where each went. Coincident sites
// without noise have one value, and are merged.
func union(ctx context.Context, data, at likelihood.Data, posterior *likelihood.Posterior, options likelihood.Options) (all likelihood.Data, places []int, err error) {
	var noise []float64
	for _, part := range []likelihood.Data{data, at} { // this also checks the sites
		variances, err := posterior.Noise(part)
		if err != nil {
			return all, nil, err
		}
		noise = append(noise, variances...)
	}
	for axis, column := range data.Coordinates {
		all.Coordinates = append(all.Coordinates, slices.Concat(column, at.Coordinates[axis]))
	}
	data, all.Attributes = data.WithAttributes(options), map[string][]float64{}
	for _, name := range options.Model.Attributes() {
		all.Attributes[name] = slices.Concat(data.Attributes[name], at.Attributes[name])
	}
	twins, err := noiselessTwins(ctx, all, noise, options)
	if err != nil {
		return all, nil, err
	}
	var kept []int
	for i := range noise {
		if earlier, repeats := twins[i]; repeats {
			places = append(places, places[earlier])
		} else {
			places, kept = append(places, len(kept)), append(kept, i)
		}
	}
	return all.Select(kept), places, nil
}

// noiselessTwins maps each site without noise to an earlier one that has none
// either, and the same position and attributes.
func noiselessTwins(ctx context.Context, all likelihood.Data, noise []float64, options likelihood.Options) (map[int]int, error) {
	twins := map[int]int{}
	noiseless := slices.DeleteFunc(spatial.Identity(len(noise)), func(i int) bool { return noise[i] > 0 })
	if len(noiseless) == 0 {
		return twins, nil
	}
	all = all.Select(noiseless)
	set, err := sites.New(all.Coordinates, options.Distance.Spherical(), nil)
	if err != nil {
		return nil, err
	}
	set.Variables = all.Attributes[covariance.VariableAttribute]
	pairs, err := set.Coincident(ctx, max(1, options.Cluster.Threads))
	attributes := slices.Collect(maps.Values(all.Attributes))
	for _, pair := range pairs {
		differs := func(values []float64) bool {
			return math.Abs(values[pair[0]]-values[pair[1]]) > 1e-9*math.Abs(values[pair[0]])
		}
		if !slices.ContainsFunc(attributes, differs) {
			twins[noiseless[pair[1]]] = noiseless[pair[0]]
		}
	}
	return twins, err
}
