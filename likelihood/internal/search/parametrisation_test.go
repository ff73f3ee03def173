package search

import (
	"math"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
)

// A slope that jumped at a limit would spoil the search's secants.
func TestTheJacobianAtALimitIsThatJustInside(t *testing.T) {
	columns := testkit.RandomSites(testkit.Random(1), 4, 200)
	p, err := problem.New(problem.Data{Coordinates: columns[:3], Values: columns[3]}, problem.Spec{Model: covariance.Model{Kernel: "gneiting"}})
	testkit.Must(t, err)
	c, err := NewParametrisation(t.Context(), p, true)
	testkit.Must(t, err)
	c.nuggetFactor = scoring{Parametrisation: c, closePairs: []int{0, 1, 2, 3, 4, 5}}.closeVariation
	jacobian := func(timePower, interaction float64) [][]float64 {
		return c.jacobian(c.Point(covariance.Params{
			"variance": 1, "range": 0.5, "smoothness": 1, "time_range": 0.5, "time_power": timePower, "interaction": interaction, "nugget": 0.5,
		}), c.varying())
	}
	inside := jacobian(2-1e-4, 1-1e-4)
	for i, row := range jacobian(2, 1) {
		for j, got := range row {
			testkit.Near(t, "a derivative by "+c.Axes[i].Name, got, inside[i][j], 1e-2*math.Abs(inside[i][j]))
		}
	}
}
