package problem

import (
	"cmp"
	"fmt"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/likelihood/cgem"
	"github.com/tilegp/tilegp/likelihood/vecchia"
	"github.com/tilegp/tilegp/tlr"
	"github.com/tilegp/tilegp/variogram"
)

// Spec is the model and the way to compute it. Package likelihood documents the
// fields, as those of its Options.
type Spec struct {
	Model     covariance.Model
	Distance  covariance.Distance
	Mean      Mean
	REML      bool
	Transform string

	Method string
	Settings
	Cluster  cluster.Config
	Seed     uint64
	Progress func(Progress)

	Fix, Start     covariance.Params
	Bounds         map[string]Interval
	Tolerance      float64
	MaxEvaluations int
	Checkpoint     string
	Bootstrap      int
}

// Auto is the name of the method that leaves the choice to the catalogue.
const Auto = "auto"

// Interval is a closed range of values.
type Interval struct{ Low, High float64 }

// Settings holds those of every method. Each method reads its own.
type Settings struct {
	Tiles     tlr.Settings
	Vecchia   vecchia.Design
	Knots     int
	CGEM      cgem.Settings
	Variogram variogram.Settings
}

// ByName returns the likelihoods' settings as text, under the names of their flags.
func (s Settings) ByName() map[string]string {
	named := map[string]string{
		"tile": fmt.Sprint(s.Tiles.Size), "accuracy": fmt.Sprint(s.Tiles.Accuracy), "max-rank": fmt.Sprint(s.Tiles.MaxRank), "band": fmt.Sprint(s.Tiles.Band),
		"neighbors": fmt.Sprint(s.Vecchia.Neighbors), "far": fmt.Sprint(s.Vecchia.Far), "block": fmt.Sprint(s.Vecchia.Block), "order": string(s.Vecchia.Order),
		"knots": fmt.Sprint(s.Knots),
	}
	if s.Tiles.Precision == tlr.Mixed { // only then, so that other checkpoints keep their keys on a broker
		named["precision"] = string(tlr.Mixed)
	}
	return named
}

// Given reports whether the setting of that name is not left to its default.
func (s Settings) Given(name string) bool { return s.ByName()[name] != Settings{}.ByName()[name] }

// Progress describes a computation under way, as package likelihood's does.
type Progress struct {
	Evaluation       int
	TasksDone, Tasks int
	Fraction         float64
	Finished         bool
	LogLik           float64
	Best             float64
	BestParams       covariance.Params
}

// Extensions lists the flags that take the model beyond its kernel.
func (s Spec) Extensions() []string {
	if s.Transform == "" {
		return s.Model.Extensions()
	}
	return append(s.Model.Extensions(), "--transform "+s.Transform)
}

// DescribeModel names the kernel and any extensions.
func (s Spec) DescribeModel() string {
	if s.Transform == "" {
		return s.Model.Describe()
	}
	return s.Model.Describe() + " --transform " + s.Transform
}

// resolve fills in the defaults, and checks all but the model and the method's name.
func (s Spec) resolve() (_ Spec, err error) {
	s.Model.Kernel = cmp.Or(s.Model.Kernel, "matern")
	s.Distance, s.Mean, s.Method = cmp.Or(s.Distance, covariance.Euclidean), cmp.Or(s.Mean, ConstantMean), cmp.Or(s.Method, Auto)
	s.Tolerance, s.MaxEvaluations = cmp.Or(s.Tolerance, 1e-4), cmp.Or(s.MaxEvaluations, 500)
	if s.Progress == nil {
		s.Progress = func(Progress) {}
	}
	switch {
	case s.Mean != ZeroMean && s.Mean != ConstantMean && s.Mean != LinearMean:
		return s, fault.Input("unknown mean %q: choose from zero, constant, linear", s.Mean)
	case min(s.Knots, s.Bootstrap, s.CGEM.Probes) < 0:
		return s, fault.Input("the numbers of knots, probes and bootstrap draws must not be negative")
	case !(s.Tolerance > 0 && s.Tolerance < 1e100) || s.MaxEvaluations < 0:
		return s, fault.Input("the tolerance and the limit on evaluations must be positive and finite")
	}
	if err := CheckTransform(s.Transform, s.REML); err != nil {
		return s, err
	}
	if _, err := linalg.Active(); err != nil {
		return s, fault.Input("%w", err)
	}
	if _, err := s.Vecchia.Resolve(); err != nil {
		return s, err
	}
	if s.Cluster, err = s.Cluster.Resolve(); err != nil {
		return s, err
	}
	return s, s.Tiles.Check()
}
