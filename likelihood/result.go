package likelihood

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/variogram"
)

const (
	resultFormat  = "tilegp-fit"
	resultVersion = 1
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
	Evaluations int  `json:"evaluations"`
	Converged   bool `json:"converged"`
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
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(data, '\n'))
}

// ReadResult reads a fit file of this or an earlier release.
func ReadResult(path string) (*Result, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Input("reading the fit: %w", err)
	}
	var r Result
	if err := decodeVersioned(path, data, resultFormat, resultVersion, &r); err != nil {
		return nil, err
	}
	return &r, nil
}

// decodeVersioned checks a file's format and version before it reads the rest.
func decodeVersioned[T Result | checkpoint](path string, data []byte, format string, version int, into *T) error {
	var head struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	data, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), data) // a shell may have saved it as UTF-16
	if err := json.Unmarshal(data, &head); err != nil {
		return fault.Input("%s is not a %s file, or is damaged: %w", path, format, err)
	}
	if head.Format != format || head.Version < 1 {
		return fault.Input("%s is not a %s file", path, format)
	}
	if head.Version > version {
		return fault.Input("%s has format version %d, and this release reads up to %d: upgrade tilegp", path, head.Version, version)
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fault.Input("%s is damaged: %w", path, err)
	}
	return nil
}

// Options returns the fit's model, and its method if that is a likelihood.
func (s *Summary) Options() Options {
	o := Options{Model: s.Model, Distance: s.Distance, Mean: s.Mean, REML: s.REML, Method: s.Method, Knots: s.Knots, Seed: s.Seed}
	if estimatorFor(o.Method) != nil {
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
