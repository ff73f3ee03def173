package likelihood

import (
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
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
	// CoefficientCovariance is their covariance matrix, given the parameters.
	CoefficientCovariance [][]float64 `json:"coefficient_covariance,omitempty"`

	covariance.Model
	Distance covariance.Distance `json:"distance"`
	Mean     Mean                `json:"mean"`
	REML     bool                `json:"reml"`
	// Transform is the model's own, whose parameters are among Params. The coefficients are those of z.
	Transform Transform `json:"transform,omitempty"`
	Columns   Columns   `json:"columns"`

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

// newSummary has no results, and no settings of the method.
func newSummary(p *problem.Problem, columns Columns, params covariance.Params) Summary {
	return Summary{
		N: p.Sites.Len(), Params: params, Coefficients: []float64{}, CoefficientNames: append([]string{}, p.CoefficientNames...), CoefficientStdErr: []float64{},
		Model: p.Model, Distance: p.Distance, Mean: Mean(p.Mean), REML: p.REML, Columns: columns, Method: Method(p.Method), Seed: p.Seed, Notes: p.Notes,
		Transform: Transform(p.Transform),
	}
}

func summaryOf(p *problem.Problem, columns Columns, e catalog.Evaluation) Summary {
	if p.Intrinsic() {
		p.Note("a power law has no mean level of its own, so the intercept and its standard error have no meaning")
	}
	s := newSummary(p, columns, e.Params)
	s.setMethod(e.Choice, e.Settings)
	s.setLikelihood(p, e)
	return s
}

func (s *Summary) setMethod(choice catalog.Choice, settings problem.Settings) {
	s.Method, s.Reason, s.Knots = Method(choice.Method), choice.Reason, settings.Knots
	if settings.Tiles != (tlr.Settings{}) {
		s.Tiles = &settings.Tiles
	}
	if settings.Vecchia != (vecchia.Design{}) {
		s.Vecchia = &settings.Vecchia
	}
}

func (s *Summary) setLikelihood(p *problem.Problem, e catalog.Evaluation) {
	s.LogLik = e.Terms.LogLik(e.Scale)
	s.Coefficients, s.CoefficientStdErr = p.Coefficients(e.Terms, e.Scale)
	s.CoefficientCovariance = p.CoefficientCovariance(e.Terms, e.Scale)
}

// Options returns the fit's model, and its method if that is a likelihood.
func (s *Summary) Options() Options {
	o := Options{Model: s.Model, Distance: s.Distance, Mean: s.Mean, REML: s.REML, Transform: s.Transform, Method: s.Method, Knots: s.Knots, Seed: s.Seed}
	if o.Method.Can(Fitting) && !o.Method.Can(Evaluating) {
		o.Method = Auto
	}
	if s.Tiles != nil {
		o.Tiles = *s.Tiles
	}
	if s.Vecchia != nil {
		o.Vecchia = *s.Vecchia
	}
	return o
}

// DescribeModel names the kernel, and the flags of any extensions.
func (s *Summary) DescribeModel() string { return s.Options().spec().DescribeModel() }

// DescribeMethod words the method and its settings, as in "tlr: tiles of 904, accuracy 1e-09".
func (s *Summary) DescribeMethod() string {
	describe := s.Method.declaration().Describe
	if describe == nil {
		return string(s.Method)
	}
	return string(s.Method) + ": " + describe(s.Options().spec().Settings)
}
