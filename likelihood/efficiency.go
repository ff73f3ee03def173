package likelihood

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	vecchiamethod "github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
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

// DesignEfficiency measures the options' Vecchia design at the data's sites and
// covariates, as in Tables 1 to 3 of Stein, Chi and Welty (2004); it needs no
// values. The parameters count as estimated, and those in options.Fix as known.
func DesignEfficiency(ctx context.Context, data Data, params covariance.Params, options Options) (*Efficiency, error) {
	options.REML = true
	if len(data.Coordinates) > 0 {
		data.Values = make([]float64, len(data.Coordinates[0]))
	}
	p, err := problem.New(data.forProblem(options), options.spec())
	if err != nil {
		return nil, err
	}
	e := &Efficiency{N: p.Sites.Len(), Params: covariance.Params{}, Efficiency: covariance.Params{}}
	maps.Copy(e.Params, params)
	maps.Copy(e.Params, p.Fix)
	if e.Params, err = p.Complete(ctx, e.Params); err != nil {
		return nil, err
	}
	estimated := slices.DeleteFunc(slices.Clone(p.Parameters), func(parameter covariance.Parameter) bool {
		_, given := params[parameter.Name]
		_, fixed := p.Fix[parameter.Name]
		return fixed || !given
	})
	if len(estimated) == 0 {
		return nil, fault.Input("every parameter is fixed, so there is no estimate to compare")
	}
	deviations, err := vecchiamethod.DesignDeviations(ctx, p, e.Params, estimated)
	if err != nil {
		return nil, err
	}
	e.Vecchia, _ = p.Vecchia.Resolve() // the problem has checked it
	e.Exact, e.Robust, e.Naive, e.Notes = deviations.Exact, deviations.Robust, deviations.Naive, p.Notes
	for name, exact := range e.Exact {
		e.Efficiency[name] = math.Pow(exact/e.Robust[name], 2)
	}
	if _, covered := e.Exact[covariance.MicroergodicName]; covered {
		e.Microergodic, _ = p.Model.Microergodic(e.Params)
	}
	return e, nil
}
