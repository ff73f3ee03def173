package covariance_test

import (
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/formulas"
)

// checkEachSet compares every lane of a batch, and of its derivatives, with that set on its own.
func checkEachSet(t *testing.T, model covariance.Model, space covariance.Space, params covariance.Params, sites covariance.Sites) {
	list, err := model.Parameters(space)
	testkit.Must(t, err)
	function, err := covariance.New(model, space, params)
	testkit.Must(t, err)
	var w linalg.Workspace
	batches, single := make([]linalg.Matrix, len(list)), make([]linalg.Matrix, len(list))
	k := function.AmongEach(&w, spatial.Points(sites), list, batches)
	for lane := range linalg.Lanes {
		var members []int
		for i := lane; i < sites.Len(); i += linalg.Lanes {
			members = append(members, i)
		}
		same := func(what string, data []float64, want linalg.Matrix, tolerance float64) {
			for i := range members {
				for j := range i + 1 {
					got := linalg.ElementAt(linalg.Batch{Order: k.Order, Data: data}.Row(i), j)[lane]
					testkit.Near(t, what, got, want.At(j, i), tolerance*max(1, got, -got))
				}
			}
		}
		same("a covariance", k.Data, function.Among(&w, spatial.Points(sites).Select(members), list, single), 1e-13)
		for i, parameter := range list {
			same("a derivative by "+parameter.Name, batches[i].Data, single[i], 1e-12)
		}
	}
}

func TestInterleavedSetsHaveTheirOwnCovariances(t *testing.T) {
	testkit.EachPath(t, func(t *testing.T) {
		eachFormula(t, 11*linalg.Lanes, func(t *testing.T, c formulas.Case, _ formulas.Sample, space covariance.Space, sites covariance.Sites) {
			checkEachSet(t, c.Model, space, c.Params, sites)
		})
	})
}

func TestInterleavedSetsServeARegisteredKernelInASum(t *testing.T) {
	coordinates := testkit.RandomSites(testkit.Random(1), 2, 9*linalg.Lanes)
	space, err := covariance.NewSpace(covariance.Euclidean, coordinates)
	testkit.Must(t, err)
	params := covariance.Params{"variance": 2, "range": 0.3, "variance2": 0.5, "range2": 0.1, "variance3": 1, "range3": 2, "nugget": 0.1}
	checkEachSet(t, covariance.Model{Kernel: own + "+spherical+" + own}, space, params, space.Sites(coordinates, nil))
}
