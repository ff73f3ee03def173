package likelihood

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// Efficiency compares a Vecchia design with exact REML, parameter by parameter.
type Efficiency struct {
	N       int               `json:"n"`
	Params  covariance.Params `json:"params"`
	Vecchia vecchia.Design    `json:"vecchia"`
	// Microergodic is variance/range^2ν, if both are estimated in a Matérn or
	// exponential model. The maps below then cover it too, under that name.
	Microergodic float64 `json:"microergodic,omitempty"`
	// Efficiency is the variance of the exact estimate over that of the design's.
	Efficiency covariance.Params `json:"efficiency"`
	// Exact and Robust are those two standard deviations. Naive is the design's
	// if its likelihood were taken for the true one.
	Exact  covariance.Params `json:"exact_sd"`
	Robust covariance.Params `json:"robust_sd"`
	Naive  covariance.Params `json:"naive_sd"`
	Notes  []string          `json:"notes,omitempty"`
}

const (
	// Above exactDesignLimit sites the exact information is out of reach, and a
	// design with many more neighbours stands in for it.
	exactDesignLimit = 4000
	designPairs      = 1 << 20
)

// DesignEfficiency measures the options' Vecchia design at the data's sites and
// covariates, as in Tables 1 to 3 of Stein, Chi and Welty (2004); it needs no
// values. The parameters count as estimated, and those in options.Fix as known.
func DesignEfficiency(ctx context.Context, data Data, params covariance.Params, options Options) (*Efficiency, error) {
	options.REML = true
	if len(data.Coordinates) > 0 {
		data.Values = make([]float64, len(data.Coordinates[0]))
	}
	p, err := newProblem(data, options)
	if err != nil {
		return nil, err
	}
	if err := p.withValues(); err != nil {
		return nil, err
	}
	e := &Efficiency{N: p.sites.Len(), Params: covariance.Params{}}
	maps.Copy(e.Params, params)
	maps.Copy(e.Params, p.Fix)
	if e.Params, err = p.complete(ctx, e.Params); err != nil {
		return nil, err
	}
	estimated := slices.DeleteFunc(slices.Clone(p.parameters), func(parameter covariance.Parameter) bool {
		_, given := params[parameter.Name]
		_, fixed := p.Fix[parameter.Name]
		return fixed || !given
	})
	if len(estimated) == 0 {
		return nil, fault.Input("every parameter is fixed, so there is no estimate to compare")
	}
	e.Vecchia, _ = p.Vecchia.Resolve()
	if e.Robust, e.Naive, err = p.designDeviations(ctx, e.Vecchia, e.Params, estimated); err != nil {
		return nil, err
	}
	reference := vecchia.Design{Neighbors: e.N}
	if e.N > exactDesignLimit {
		reference = vecchia.Design{Neighbors: max(200, 2*e.Vecchia.Neighbors), Block: 1}
		p.note("with over %d sites, exact REML is represented by a design of %d neighbors", exactDesignLimit, reference.Neighbors)
	}
	if e.Exact, _, err = p.designDeviations(ctx, reference, e.Params, estimated); err != nil {
		return nil, err
	}
	e.Microergodic, _ = p.microergodic(e.Params, estimated)
	e.Efficiency, e.Notes = covariance.Params{}, p.notes
	for name, exact := range e.Exact {
		e.Efficiency[name] = math.Pow(exact/e.Robust[name], 2)
	}
	return e, nil
}

func (p *problem) designDeviations(ctx context.Context, design vecchia.Design, params covariance.Params, by []covariance.Parameter) (robust, naive covariance.Params, err error) {
	m := newVecchia(p, design)
	if err := m.checkMemory(); err != nil {
		return nil, nil, err
	}
	if _, err := m.aim(params); err != nil {
		return nil, nil, err
	}
	t, err := m.sweep(ctx, params, pass{by: by})
	if err != nil {
		return nil, nil, p.sites.Explain(err)
	}
	// The cost of a pair grows with the cube of the sets.
	size := float64(max(40, m.design.Neighbors+m.design.Block)) / 40
	cross, exact, err := m.crossCovariance(ctx, params, by, max(1<<14, int(designPairs/size/size/size)))
	if err != nil {
		return nil, nil, p.sites.Explain(err)
	}
	if !exact {
		p.note("the robust information is estimated from a sample of the pairs of blocks; vary --seed to see its error")
	}
	var names []string
	var gradients [][]float64
	for _, parameter := range by {
		names = append(names, parameter.Name)
	}
	if _, gradient := p.microergodic(params, by); gradient != nil {
		names, gradients = append(names, microergodicName), append(gradients, gradient)
	}
	variances, naiveVariances := sandwich(t.Information, cross, gradients...), sandwich(t.Information, nil, gradients...)
	if variances == nil || !(slices.Min(variances) > 0) {
		return nil, nil, fault.Input("a design of %d neighbors cannot tell the parameters apart at these sites: fix some with --fix", m.design.Neighbors)
	}
	robust, naive = covariance.Params{}, covariance.Params{}
	for i, name := range names {
		robust[name], naive[name] = math.Sqrt(variances[i]), math.Sqrt(naiveVariances[i])
	}
	return robust, naive, nil
}

const microergodicName = "microergodic"

// microergodic returns variance/range^2ν, which governs a Matérn field at short
// distances, and its gradient. That is nil for other models, and unless both
// variance and range are listed.
func (p *problem) microergodic(params covariance.Params, by []covariance.Parameter) (value float64, gradient []float64) {
	smoothness := map[string]float64{"matern": params["smoothness"], "exponential": 0.5}[p.Model.Kernel]
	_, noVariance := covariance.Find(by, "variance")
	if _, noRange := covariance.Find(by, "range"); smoothness == 0 || noVariance != nil || noRange != nil {
		return 0, nil
	}
	value = params["variance"] / math.Pow(params["range"], 2*smoothness)
	if !(value > 0 && value < math.Inf(1)) {
		return 0, nil
	}
	slopes := covariance.Params{"variance": 1 / params["variance"], "range": -2 * smoothness / params["range"], "smoothness": -2 * math.Log(params["range"])}
	for _, parameter := range by {
		gradient = append(gradient, value*slopes[parameter.Name])
	}
	return value, gradient
}
