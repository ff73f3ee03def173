// Package catalog is the table of methods, and the choice among them.
package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/gpp"
	"github.com/tilegp/tilegp/likelihood/internal/method/tiles"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// methods is the table. If the settings imply several, auto takes the first.
var methods = []method.Method{tiles.Exact, tiles.TLR, tiles.Multilevel, vecchia.Method{}, tiles.DST, gpp.Method{}}

// Declarations returns those of all methods.
func Declarations() (declarations []method.Declaration) {
	for _, m := range methods {
		declarations = append(declarations, m.Declaration())
	}
	return declarations
}

// Choice is the method that a problem got, and why, if auto chose it.
type Choice struct{ Method, Reason string }

// choose opens the first candidate for a task that fits in memory.
func choose[T any](p *problem.Problem, task method.Task, earlier Choice, open func(method.Method, method.Request) (T, error)) (opened T, choice Choice, err error) {
	for _, c := range candidates(p, task, earlier) {
		declaration := c.method.Declaration()
		switch {
		case !declaration.Can(task):
			return opened, choice, fault.Input("the %s method cannot %s: choose another with --method", declaration.Name, task)
		case p.Intrinsic() && !declaration.Faithful:
			return opened, choice, fault.Input("a power law has no covariance for the %s method to simplify: use the exact, tlr or vecchia method", declaration.Name)
		}
		opened, err = open(c.method, method.Request{Problem: p, MaySpill: c.maySpill})
		if errors.Is(err, method.ErrMemory) {
			continue
		}
		if err == nil && c.reason != "" {
			p.Cluster.Log.Info(fmt.Sprintf("method %s: %s", declaration.Name, c.reason))
		}
		declaration.NoteIfLocal(p)
		return opened, Choice{declaration.Name, c.reason}, p.Sites.Explain(err)
	}
	return opened, choice, err
}

func find(name string) (m method.Method, found bool) {
	if i := slices.IndexFunc(methods, func(m method.Method) bool { return m.Declaration().Name == name }); i >= 0 {
		return methods[i], true
	}
	return nil, false
}

func candidates(p *problem.Problem, task method.Task, earlier Choice) []candidate {
	if m, named := find(p.Method); named {
		return []candidate{{method: m, maySpill: true}}
	}
	for _, m := range methods {
		if d := m.Declaration(); slices.ContainsFunc(d.Implied, p.Given) {
			return []candidate{{m, d.Because, true}}
		}
	}
	if m, resumed := find(earlier.Method); resumed {
		return []candidate{{m, cmp.Or(earlier.Reason, "the checkpoint was made by it"), true}}
	}
	return auto(p, task)
}

// Likelihood opens that of the problem's method, which the caller closes. Auto
// keeps to an earlier choice, if there is one, whatever workers there are now.
func Likelihood(ctx context.Context, p *problem.Problem, earlier Choice) (method.Likelihood, Choice, error) {
	return choose(p, method.Evaluating, earlier, func(m method.Method, r method.Request) (method.Likelihood, error) { return m.Likelihood(ctx, r) })
}

// Predictor prepares the problem's method for simple kriging of the vectors.
func Predictor(ctx context.Context, p *problem.Problem, params covariance.Params, vectors [][]float64) (method.Predictor, Choice, error) {
	p.Status.Evaluation = 1
	return choose(p, method.Predicting, Choice{}, func(m method.Method, r method.Request) (method.Predictor, error) {
		return m.Predictor(ctx, r, params, vectors)
	})
}

// Simulate turns vectors of noise into draws, by the problem's method.
func Simulate(ctx context.Context, p *problem.Problem, params covariance.Params, noise [][]float64) ([][]float64, Choice, error) {
	p.Status.Evaluation = 1
	return choose(p, method.Simulating, Choice{}, func(m method.Method, r method.Request) ([][]float64, error) {
		return m.Simulate(ctx, r, params, noise)
	})
}

// Evaluation is one value of a likelihood, and how it was computed.
type Evaluation struct {
	Choice
	Settings problem.Settings
	// The covariance matrix is Scale times that of the Terms, and Params are its parameters.
	Params covariance.Params
	Terms  *problem.Terms
	Scale  float64
	// Stats is nil unless the method uses tiles.
	Stats *method.TileStats
}

// Evaluate computes the likelihood once, at complete parameters.
func Evaluate(ctx context.Context, p *problem.Problem, params covariance.Params) (Evaluation, error) {
	likelihood, choice, err := Likelihood(ctx, p, Choice{})
	if err != nil {
		return Evaluation{}, err
	}
	p.Status.Evaluation = 1
	t, err := likelihood.Evaluate(ctx, params)
	if err = errors.Join(p.Sites.Explain(err), likelihood.Close()); err != nil {
		return Evaluation{}, err
	}
	e := Evaluation{Choice: choice, Settings: likelihood.Settings(), Params: params, Terms: t, Scale: 1}
	if compressed, ok := likelihood.(method.Compressed); ok {
		compressed.NoteAccuracy(t)
	}
	if tiled, ok := likelihood.(method.Tiled); ok {
		e.Stats = new(tiled.Stats())
	}
	return e, nil
}
