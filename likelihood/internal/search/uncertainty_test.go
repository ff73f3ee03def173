package search

import (
	"math"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/method/vecchia"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

func TestTheProfiledVariancesInformationIsThatOfASweepByIt(t *testing.T) {
	const scale = 3
	columns := testkit.RandomSites(testkit.Random(1), 3, 120)
	params := covariance.Params{"variance": 1, "range": 0.2, "variance2": 0.4, "range2": 0.05, "nugget": 0.1}
	for _, reml := range []bool{false, true} {
		p, err := problem.New(problem.Data{Coordinates: columns[:2], Values: columns[2]}, problem.Spec{Model: covariance.Model{Kernel: "exponential+gaussian"}, REML: reml})
		testkit.Must(t, err)
		c, err := NewParametrisation(t.Context(), p, true)
		testkit.Must(t, err)
		scorer := vecchia.Guide(p, 10)
		_, err = scorer.Orient(params)
		testkit.Must(t, err)
		profiled, err := scorer.Sweep(t.Context(), params, method.Pass{By: c.varying()})
		testkit.Must(t, err)
		want, err := scorer.Sweep(t.Context(), p.Scaled(params, scale), method.Pass{By: p.Parameters})
		testkit.Must(t, err)
		for i, row := range c.informationAbout(p.Parameters, profiled, params, scale) {
			for j, got := range row {
				testkit.Near(t, "the information", got, want.Information[i][j], 1e-9*math.Sqrt(want.Information[i][i]*want.Information[j][j]))
			}
		}
	}
}
