package likelihood_test

import (
	"context"
	"maps"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
	"github.com/tilegp/tilegp/likelihood"
)

type params = covariance.Params

var truth = params{"variance": 2, "range": 0.15, "smoothness": 0.8, "nugget": 0.1}

// field draws n observations of truth in the unit square.
func field(t testkit.Failer, seed uint64, n int) likelihood.Data {
	random := testkit.Random(seed)
	sites := testkit.RandomSites(random, 2, n)
	return likelihood.Data{Coordinates: sites, Values: dense.Process{Params: truth}.Draw(t, random, sites)}
}

func stored(t *testing.T, name string) likelihood.Data {
	table, err := dataset.Read("../testdata/"+name, dataset.Selection{})
	testkit.Must(t, err)
	return likelihood.Data{Coordinates: [][]float64{table.Coordinates[0].Values, table.Coordinates[1].Values}, Values: table.Value.Values}
}

func evaluate(t testkit.Failer, data likelihood.Data, at params, options likelihood.Options) *likelihood.Evaluation {
	t.Helper()
	e, err := likelihood.Evaluate(context.Background(), data, at, options)
	testkit.Must(t, err)
	return e
}

func fit(t *testing.T, data likelihood.Data, options likelihood.Options) *likelihood.Result {
	t.Helper()
	r, err := likelihood.Fit(t.Context(), data, options)
	testkit.Must(t, err)
	if !r.Converged {
		t.Fatalf("no convergence at %v: %v", r.Params, r.Notes)
	}
	return r
}

// with returns the parameters with one changed.
func with(base params, name string, value float64) params {
	changed := maps.Clone(base)
	changed[name] = value
	return changed
}
