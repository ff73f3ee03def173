package likelihood

import (
	"context"
	"errors"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
)

// Summary is a model at some parameters, and how its likelihood was computed.
type Summary struct {
	LogLik float64           `json:"loglik,omitempty"`
	N      int               `json:"n"`
	Params covariance.Params `json:"params"`
	// Coefficients are those of the intercept, the coordinates and the
	// covariates, as far as the mean has them, by generalised least squares.
	Coefficients      []float64 `json:"coefficients"`
	CoefficientNames  []string  `json:"coefficient_names"`
	CoefficientStdErr []float64 `json:"coefficient_stderr"`

	covariance.Model
	Distance covariance.Distance `json:"distance"`
	Mean     Mean                `json:"mean"`
	REML     bool                `json:"reml"`
	Columns  Columns             `json:"columns"`

	// Method is never Auto. Reason says why Auto chose it.
	Method  Method          `json:"method"`
	Reason  string          `json:"method_reason,omitempty"`
	Tiles   *tlr.Settings   `json:"tiles,omitempty"`
	Vecchia *vecchia.Design `json:"vecchia,omitempty"`
	Knots   int             `json:"knots,omitempty"`
	Seed    uint64          `json:"seed"`
	// Notes are warnings for the user.
	Notes []string `json:"notes,omitempty"`
}

// Evaluation is the result of [Evaluate].
type Evaluation struct {
	Summary
	// TileStats is nil unless the method uses tiles.
	*TileStats
}

// Evaluate computes the log-likelihood at the parameters; an omitted nugget is 0.
// If the covariance matrix is not positive definite, the error names a site.
func Evaluate(ctx context.Context, data Data, params covariance.Params, options Options) (*Evaluation, error) {
	p, err := newProblem(data, options)
	if err != nil {
		return nil, err
	}
	if err := p.withValues(); err != nil {
		return nil, err
	}
	if params, err = p.complete(ctx, params); err != nil {
		return nil, err
	}
	m, err := p.open(ctx)
	if err != nil {
		return nil, err
	}
	p.progress.Evaluation = 1
	t, err := m.evaluate(ctx, params)
	if err = errors.Join(p.sites.Explain(err), m.close()); err != nil {
		return nil, err
	}
	e := &Evaluation{Summary: p.summarise(m, params, t, 1)}
	if tiles, ok := m.(*tileMethod); ok {
		e.TileStats = tiles.stats()
	}
	return e, nil
}

// outline is a summary without any results.
func (p *problem) outline(params covariance.Params) Summary {
	return Summary{
		N: p.sites.Len(), Params: params, CoefficientNames: append([]string{}, p.names...),
		Model: p.Model, Distance: p.Distance, Mean: p.Mean, REML: p.REML, Columns: p.data.Columns,
		Method: p.Method, Reason: p.reason, Seed: p.Seed, Coefficients: []float64{}, CoefficientStdErr: []float64{}, Notes: p.notes,
	}
}

// summarise reports on the model whose covariance matrix is scale times that of the terms.
func (p *problem) summarise(m method, params covariance.Params, t *terms, scale float64) Summary {
	s := p.outline(p.scaled(params, scale))
	s.LogLik = t.logLik(scale)
	if len(t.Shift) == len(p.basis) {
		s.Coefficients, s.CoefficientStdErr = p.estimates(t.Shift, t.ShiftVariance, scale)
	}
	if p.Model.Intrinsic(p.sites.Space) {
		p.note("a power law has no mean level of its own, so the intercept and its standard error have no meaning")
	}
	if tiles, ok := m.(*tileMethod); ok {
		tiles.noteAccuracy(t.Accuracy, t.SmallestPivot)
	}
	m.describe(&s)
	s.Notes = p.notes
	return s
}

// scaled multiplies the variances and the nugget.
func (p *problem) scaled(params covariance.Params, scale float64) covariance.Params {
	result := covariance.Params{}
	for _, parameter := range p.parameters {
		if result[parameter.Name] = params[parameter.Name]; isVariance(parameter) {
			result[parameter.Name] *= scale
		}
	}
	return result
}

func isVariance(p covariance.Parameter) bool {
	return p.Role == covariance.Variance || p.Role == covariance.Nugget
}
