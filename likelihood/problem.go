package likelihood

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// problem is checked data with resolved options.
type problem struct {
	Options
	*regression
	data       Data
	sites      *sites.Set
	parameters []covariance.Parameter
	reason     string // for the method, if it was chosen here
	notes      []string
	progress   Progress
}

func newProblem(data Data, options Options) (p *problem, err error) {
	p = &problem{data: data, progress: Progress{Best: math.Inf(-1)}}
	if p.Options, err = options.resolve(); err != nil {
		return nil, err
	}
	if p.sites, err = sites.New(data.Coordinates, p.Distance, data.Lines); err != nil {
		return nil, err
	}
	if p.parameters, err = p.Model.Parameters(p.sites.Space); err != nil {
		return nil, err
	}
	if p.Model.Intrinsic(p.sites.Space) && (!p.REML || p.Mean == ZeroMean) {
		return nil, fault.Input("a power law is given only by its variogram, so it has a likelihood for contrasts alone: " +
			"use --reml with a constant or linear mean")
	}
	if p.Model.Intrinsic(p.sites.Space) && (p.candidates()[0].method == DST || p.candidates()[0].method == GPP) {
		return nil, fault.Input("a power law has no covariance to cut into blocks or to project on knots: use the exact, tlr or vecchia method")
	}
	return p, nil
}

// withValues checks the values and covariates, and prepares the mean.
func (p *problem) withValues() (err error) {
	if err := p.sites.CheckColumn("the value", p.data.Values); err != nil {
		return err
	}
	for i, column := range p.data.Covariates {
		if err := p.sites.CheckColumn(name(p.data.Columns.Covariates, i, "covariate"), column); err != nil {
			return err
		}
	}
	p.regression, err = newRegression(p.data, p.Mean)
	return err
}

// complete checks given parameters against the model and the sites.
func (p *problem) complete(ctx context.Context, params covariance.Params) (covariance.Params, error) {
	params, err := params.Complete(p.parameters)
	if err == nil && params["nugget"] == 0 {
		err = p.sites.RequireDistinct(ctx, p.Cluster.Threads)
	}
	return params, err
}

// note records, once, something that the user should know.
func (p *problem) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(p.notes, text) {
		p.notes = append(p.notes, text)
	}
}

func (p *problem) reportTasks(done, total int, fraction float64) {
	p.progress.TasksDone, p.progress.Tasks, p.progress.Fraction = done, total, fraction
	p.Progress(p.progress)
}

// terms is a log-likelihood at K, and so at any multiple of K.
type terms struct {
	// Count is n, or n−p for REML, which also adds its part to LogDet.
	Count     int     `json:"count"`
	LogDet    float64 `json:"log_det"`
	Quadratic float64 `json:"quadratic"`
	// Shift is the generalised fit of the residuals on the regression's basis,
	// and ShiftVariance its covariance matrix.
	Shift         []float64   `json:"shift,omitempty"`
	ShiftVariance [][]float64 `json:"shift_variance,omitempty"`
	// The derivatives, if any were asked for, and the expected information.
	LogDetSlopes    []float64   `json:"log_det_slopes,omitempty"`
	QuadraticSlopes []float64   `json:"quadratic_slopes,omitempty"`
	Information     [][]float64 `json:"information,omitempty"`
	// Accuracy is that of the compressed tiles, if any, and SmallestPivot the
	// least conditional variance; both are fractions of the field's variance.
	Accuracy      float64 `json:"accuracy,omitempty"`
	SmallestPivot float64 `json:"smallest_pivot,omitempty"`
}

// logLik returns the value at scale·K.
func (t *terms) logLik(scale float64) float64 {
	return -(float64(t.Count)*math.Log(2*math.Pi*scale) + t.LogDet + t.Quadratic/scale) / 2
}

// unusable is an error that rules out some parameters.
type unusable struct{ error }

func (u unusable) Unwrap() error { return u.error }

var errUnusable error = unusable{fault.Input("the log-likelihood is not a finite number at these parameters: check their size against the data's")}

// reduce profiles the coefficients out of sums over the basis and the residuals.
// A pilot's part of the data need not determine them all.
func reduce(sums *vecchia.Sums, pilot bool) (*terms, error) {
	q := int(math.Round(math.Sqrt(float64(len(sums.Gram)))))
	gram, p := square(sums.Gram, q), q-1
	t := &terms{Count: sums.Count, LogDet: sums.LogDet, LogDetSlopes: sums.LogDetSlopes}
	normal := optimize.Submatrix(gram, identity(p))
	if pilot {
		for j := range p {
			normal[j][j] += 1e-10 * normal[0][0]
		}
	}
	if t.ShiftVariance = optimize.Inverse(normal); t.ShiftVariance == nil {
		return nil, errUnusable
	}
	weights := make([]float64, q)
	for j, row := range t.ShiftVariance {
		t.Shift = append(t.Shift, floats.Dot(row, gram[p][:p]))
		weights[j] = -t.Shift[j]
	}
	weights[p] = 1
	t.Quadratic = max(0, quadraticForm(gram, weights))
	for _, slopes := range sums.GramSlopes {
		t.QuadraticSlopes = append(t.QuadraticSlopes, quadraticForm(square(slopes, q), weights))
	}
	t.Information = square(sums.Information, len(sums.LogDetSlopes))
	if total := t.logLik(1) + floats.Sum(t.QuadraticSlopes) + floats.Sum(sums.Information); math.IsNaN(total) || math.IsInf(total, 0) {
		return nil, errUnusable
	}
	return t, nil
}

// termsOf takes log|K| and Zᵀ·K⁻¹·Z for the problem's columns.
func (p *problem) termsOf(logDet float64, gram []float64) (*terms, error) {
	t, err := reduce(&vecchia.Sums{Count: p.sites.Len(), LogDet: logDet, Gram: gram}, false)
	if q := len(p.basis); err == nil && p.REML && q > 0 {
		varianceLogDet, _ := mat.LogDet(mat.NewDense(q, q, slices.Concat(t.ShiftVariance...)))
		t.Count, t.LogDet = t.Count-q, t.LogDet-varianceLogDet+p.logDet()
	}
	return t, err
}

// rejected reports an error that only rules out the parameters at hand.
func rejected(err error) bool {
	return errors.As(err, new(fault.SingularError)) || errors.As(err, new(unusable))
}

func square(data []float64, n int) [][]float64 {
	return slices.Collect(slices.Chunk(data, max(1, n)))
}

func quadraticForm(m [][]float64, v []float64) (sum float64) {
	for i, row := range m {
		sum += v[i] * floats.Dot(row, v)
	}
	return sum
}

func identity(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
