package likelihood

import (
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/catalog"
	"github.com/tilegp/tilegp/likelihood/internal/estimator"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/tlr"
)

// Method is a way to compute the likelihood, or another estimator.
type Method string

// The methods. Exact, TLR, Multilevel and DST run as tile tasks; the others use this machine's cores.
const (
	Auto       Method = "auto"
	Exact      Method = "exact"
	TLR        Method = "tlr"
	Multilevel Method = "multilevel" // recursive skeletonisation, at a cost that grows as n
	Vecchia    Method = "vecchia"
	DST        Method = "dst" // diagonal super-tiles: independent blocks
	GPP        Method = "gpp" // the Gaussian predictive process
)

// The estimators that [Fit] offers besides maximum likelihood.
const (
	CGEM   Method = "cgem"   // see package cgem
	WLS    Method = "wls"    // weighted least squares on the variogram
	Hybrid Method = "hybrid" // WLS, and then the variance by maximum likelihood
)

// Task is something that a method may be able to do.
type Task string

// The tasks: those of [Evaluate], [Fit], [Condition] and [Correlate].
const (
	Evaluating = Task(method.Evaluating)
	Fitting    = Task(method.Fitting)
	Predicting = Task(method.Predicting)
	Simulating = Task(method.Simulating)
)

func declarations() []method.Declaration {
	return slices.Concat(catalog.Declarations(), estimator.Declarations())
}

// declaration is the zero value for Auto, and for a name that is not known.
func (m Method) declaration() method.Declaration {
	all := declarations()
	if i := slices.IndexFunc(all, func(d method.Declaration) bool { return d.Name == string(m) }); i >= 0 {
		return all[i]
	}
	return method.Declaration{}
}

// MethodNames lists the methods that can do a task, Auto first.
func MethodNames(task Task) []string {
	names := []string{string(Auto)}
	for _, d := range declarations() {
		if d.Can(method.Task(task)) {
			names = append(names, d.Name)
		}
	}
	return names
}

func (m Method) isAuto() bool { return m == Auto || m == "" }

// Can reports whether the method can do a task.
func (m Method) Can(task Task) bool { return m.isAuto() || m.declaration().Can(method.Task(task)) }

// Settings lists, by the names of their flags, those that the method reads in a task.
func (m Method) Settings(task Task) []string {
	return slices.Clone(m.declaration().Tasks[method.Task(task)])
}

// Tiles returns the tile settings that the method reads for n sites, with their defaults.
// They are zero for a method without tiles.
func (m Method) Tiles(given tlr.Settings, n int) tlr.Settings {
	if resolve := m.declaration().Tiles; resolve != nil {
		return resolve(given, n)
	}
	return tlr.Settings{}
}

// Distributed reports whether the method runs as tile tasks, and so on workers.
func (m Method) Distributed() bool { return m.declaration().Distributed }

// Faithful reports whether the method computes the model's own likelihood, or one
// that tends to it. DST and GPP compute that of a simpler model, and the other
// estimators none.
func (m Method) Faithful() bool { return m.isAuto() || m.declaration().Faithful }

// check names a method that is not known, or cannot do the task.
func (m Method) check(task Task) error {
	switch choices := strings.Join(MethodNames(task), ", "); {
	case m.Can(task):
		return nil
	case m.declaration().Name == "":
		return fault.Input("unknown method %q: choose from %s", m, choices)
	case !m.Can(Evaluating):
		return fault.Input("%s is a way to fit, and has no likelihood or predictor of its own: choose from %s", m, choices)
	default:
		return fault.Input("the %s method cannot %s: choose from %s", m, task, choices)
	}
}
