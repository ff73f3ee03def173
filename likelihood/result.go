package likelihood

import (
	"fmt"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/likelihood/internal/stored"
	"github.com/tilegp/tilegp/likelihood/surface"
	"github.com/tilegp/tilegp/variogram"
)

// Result is a fitted model. As JSON it is the fit file.
type Result struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Summary
	// StdErr covers the estimates that are not on a bound. It is empty if the
	// fit is unfinished or the likelihood flat; Notes then says so.
	StdErr       covariance.Params `json:"stderr"`
	StdErrSource string            `json:"stderr_source,omitempty"`
	Fixed        []string          `json:"fixed"`
	AtBound      []string          `json:"at_bound"`
	// AIC counts the estimated parameters and the coefficients.
	AIC float64 `json:"aic,omitempty"`
	// Evaluations counts those of the method itself, not of the search for a start.
	Evaluations int `json:"evaluations"`
	// Rounds is the longest chain of those that wait for each other.
	Rounds    int  `json:"rounds,omitempty"`
	Converged bool `json:"converged"`
	// Rivals lists other peaks of the likelihood that are within about 2 of this one.
	Rivals []Rival `json:"rival_peaks,omitempty"`
	// Microergodic is variance/range^2ν, for a Matérn or exponential model. Data in
	// a bounded region determine it far better than either parameter.
	Microergodic float64 `json:"microergodic,omitempty"`

	// Path lists the evaluations that were not rejected.
	Path []Step `json:"path,omitempty"`

	// The remaining fields are for the estimators besides maximum likelihood.

	// LogLikMethod gave LogLik, AIC and the coefficients at the estimate. If it is
	// empty there are none, and Notes says why.
	LogLikMethod Method `json:"loglik_method,omitempty"`
	// Intervals are the bootstrap's, at 95%.
	Intervals map[string]Interval `json:"intervals,omitempty"`
	CGEM      *cgem.Settings      `json:"cgem,omitempty"`
	Variogram *variogram.Settings `json:"variogram,omitempty"`

	// Surface is the local variance, if the model has one. AIC counts its freedom.
	Surface *surface.Surface `json:"surface,omitempty"`
}

// Options is [Summary.Options], with any surface.
func (r *Result) Options() Options {
	o := r.Summary.Options()
	o.Surface = r.Surface
	return o
}

// Rival is another local maximum.
type Rival struct {
	LogLik float64           `json:"loglik"`
	Params covariance.Params `json:"params"`
}

// Step is one evaluation of a search.
type Step struct {
	Evaluation int     `json:"evaluation"`
	LogLik     float64 `json:"loglik"`
}

// Uncertainty returns a parameter's standard error as text, or why it has none.
func (r *Result) Uncertainty(name string) string {
	switch stdErr, known := r.StdErr[name]; {
	case known:
		return fmt.Sprintf("%.3g", stdErr)
	case slices.Contains(r.Fixed, name):
		return "fixed"
	case slices.Contains(r.AtBound, name):
		return "at bound"
	}
	return "-"
}

// Save writes the fit file, whole or not at all.
func (r *Result) Save(path string) error {
	saved := *r
	saved.Columns.Rasters = seenFrom(path, r.Columns.Rasters)
	return stored.WriteFit(path, &saved)
}

// ReadResult reads a fit file of this or an earlier release.
func ReadResult(path string) (*Result, error) {
	r, err := stored.ReadFit[Result](path)
	if err != nil || r.Surface == nil {
		return r, err
	}
	if err := r.Surface.Check(); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}
