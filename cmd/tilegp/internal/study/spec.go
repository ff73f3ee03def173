// Package study compares estimators by Monte Carlo, from a specification in TOML.
package study

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/fileformat"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/variogram"
)

var specFormat = fileformat.Format{Name: "study specification", Version: 1}

// Spec is a study. docs/studies.md describes its keys.
type Spec struct {
	Version    int
	Title      string
	Replicates int
	Seed       uint64
	Mean       likelihood.Mean
	// Assess adds MLOE and MMOM, at a 4×4 grid of sites.
	Assess     bool
	Layout     Layout
	Cases      []Case      `toml:"case"`
	Estimators []Estimator `toml:"estimator"`
}

// Case is a true model.
type Case struct {
	Name, Kernel string
	Anisotropy   bool
	Params       covariance.Params
	Transform    likelihood.Transform
	// Variables names several, which are all observed at every site.
	Variables []string
	// These name coordinates, or columns of the layout's file.
	NoiseSD            string   `toml:"noise_sd"`
	VarianceCovariates []string `toml:"variance_covariates"`
	RangeCovariates    []string `toml:"range_covariates"`
}

func (c Case) model() covariance.Model {
	return covariance.Model{
		Kernel: cmp.Or(c.Kernel, "matern"), Anisotropy: c.Anisotropy, NoiseSD: c.NoiseSD, Variables: covariance.NamesOf(c.Variables...),
		VarianceCovariates: covariance.NamesOf(c.VarianceCovariates...), RangeCovariates: covariance.NamesOf(c.RangeCovariates...),
	}
}

func (c Case) options() likelihood.Options {
	return likelihood.Options{Model: c.model(), Transform: c.Transform}
}

func (c Case) has(name string) bool {
	_, given := c.Params[name]
	return given || name == "nugget" && c.Variables == nil || name == "angle" && c.Anisotropy || quantity(name, c.model(), c.Params) != 0
}

// Estimator is a method and its settings, named as the flags of fit are.
type Estimator struct {
	Name   string
	Method likelihood.Method
	// Kernel is the true one by default.
	Kernel string
	// Known lists the parameters that are held at the truth, which may include "microergodic".
	Known         []string
	StartAtTruth  bool `toml:"start_at_truth"`
	Fix           covariance.Params
	Bounds        map[string][2]float64
	REML          bool
	LocalVariance bool `toml:"local_variance"`

	Tile, Band, Neighbors, Far, Block, Knots, Bins int
	MaxRank                                        int `toml:"max_rank"`
	Accuracy, Tolerance, Cutoff                    float64
	Order                                          vecchia.Order
	Precision                                      tlr.Precision
	Probes                                         *int
	Weighted                                       bool
	Weights                                        variogram.Weights
}

const microergodic = covariance.MicroergodicName

// Read reads and checks a specification.
func Read(path string) (*Spec, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fault.Input("%w", err)
	}
	return parse(path, data)
}

func parse(path string, data []byte) (*Spec, error) {
	spec := &Spec{Seed: 1, Mean: likelihood.ZeroMean}
	err := withLine(toml.NewDecoder(bytes.NewReader(fileformat.Text(data))).DisallowUnknownFields().Decode(spec))
	// A later version explains any unknown key.
	if err := specFormat.CheckVersion(path, spec.Version); err != nil {
		return nil, err
	}
	if err == nil {
		err = spec.complete()
	}
	if err != nil {
		return nil, fault.Input("%s: %w", path, err)
	}
	if file := &spec.Layout.File; *file != "" && !filepath.IsAbs(*file) {
		*file = filepath.Join(filepath.Dir(path), *file)
	}
	return spec, nil
}

// withLine words a decoder's error with its position.
func withLine(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("line %d: unknown key %s", line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	if malformed, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := malformed.Position()
		return fmt.Errorf("line %d: %w", line, err)
	}
	return err
}

func (s *Spec) complete() error {
	if s.Version < 1 || len(s.Cases) == 0 || len(s.Estimators) == 0 {
		return errors.New("a study needs version = 1, a [layout], a [[case]] and an [[estimator]]")
	}
	for i := range s.Cases {
		s.Cases[i].Name = cmp.Or(s.Cases[i].Name, fmt.Sprint("case ", i+1))
		if extensions := s.Cases[i].options().Extensions(); s.Assess && extensions != nil {
			return fmt.Errorf("assess = true takes stationary Gaussian models of one variable, and %s has %s", s.Cases[i].Name, extensions[0])
		}
	}
	for i := range s.Estimators {
		e := &s.Estimators[i]
		e.Name = cmp.Or(e.Name, string(e.Method), "auto")
		for _, name := range e.Known {
			if !slices.ContainsFunc(s.Cases, func(c Case) bool { return c.has(name) }) {
				return fmt.Errorf("the estimator %s knows %s, which no case has", e.Name, name)
			}
		}
	}
	return nil
}

// columns lists those that the cases read of the sites.
func (s *Spec) columns() (names []string) {
	for _, c := range s.Cases {
		names = append(names, c.model().Attributes()...)
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return name == covariance.VariableAttribute })
}

// options places the estimator in a case.
func (e Estimator) options(c Case, base likelihood.Options) likelihood.Options {
	o := base
	o.Model, o.Method, o.REML, o.Tolerance, o.Knots = c.model(), e.Method, e.REML, e.Tolerance, e.Knots
	o.Model.Kernel, o.Transform = cmp.Or(e.Kernel, o.Model.Kernel), c.Transform
	if e.LocalVariance { // which has to learn what the case's covariates give
		o.Model.LocalVariance, o.Model.VarianceCovariates = true, ""
	}
	o.Tiles = tlr.Settings{Size: e.Tile, Accuracy: e.Accuracy, MaxRank: e.MaxRank, Band: e.Band, Precision: e.Precision}
	o.Vecchia = vecchia.Design{Neighbors: e.Neighbors, Far: e.Far, Block: e.Block, Order: e.Order}
	o.Variogram = variogram.Settings{Bins: e.Bins, Cutoff: e.Cutoff, Weights: e.Weights}
	o.CGEM.Weighted = e.Weighted
	if e.Probes != nil {
		o.CGEM.Probes, o.CGEM.ExactTrace = *e.Probes, *e.Probes == 0
	}
	o.Fix, o.Bounds = covariance.Params{}, map[string]likelihood.Interval{}
	for _, name := range e.Known {
		if c.has(name) {
			o.Fix[name] = c.Params[name]
		}
	}
	maps.Copy(o.Fix, e.Fix)
	for name, bounds := range e.Bounds {
		o.Bounds[name] = likelihood.Interval{Low: bounds[0], High: bounds[1]}
	}
	if e.StartAtTruth {
		o.Start = maps.Clone(c.Params)
		maps.Copy(o.Start, o.Fix)
	}
	return o
}
