package search

import (
	"maps"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

func TestTheDenseGuideHasTheTextbookLikelihoodAndItsSlopes(t *testing.T) {
	const n, step = 170, 1e-5
	process := dense.Process{
		Model:  covariance.Model{Anisotropy: true},
		Params: covariance.Params{"variance": 2, "range": 0.2, "smoothness": 0.8, "angle": 30, "ratio": 0.5, "nugget": 0.1},
	}
	random := testkit.Random(1)
	sites := testkit.RandomSites(random, 2, n)
	values := process.Draw(t, random, sites)
	for _, reml := range []bool{false, true} {
		reference := func(name string, change float64) float64 {
			moved := process
			moved.Params = maps.Clone(process.Params)
			moved.Params[name] += change
			r := moved.Regress(t, sites, values, dense.Ones(n), sites[0], sites[1])
			if reml {
				return r.REML
			}
			return r.ML
		}
		p, err := problem.New(problem.Data{Coordinates: sites, Values: values}, problem.Spec{Model: process.Model, Mean: problem.LinearMean, REML: reml})
		testkit.Must(t, err)
		terms, err := newDenseGuide(p).Sweep(t.Context(), process.Params, method.Pass{By: p.Parameters})
		testkit.Must(t, err)
		testkit.Near(t, "the log-likelihood", terms.LogLik(1), reference("nugget", 0), 1e-8)
		for i, parameter := range p.Parameters {
			want := (reference(parameter.Name, step) - reference(parameter.Name, -step)) / (2 * step)
			testkit.Near(t, "the slope by "+parameter.Name, -(terms.LogDetSlopes[i]+terms.QuadraticSlopes[i])/2, want, 1e-4)
		}
	}
}
