package covariance_test

import (
	"maps"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/formulas"
)

// eachFormula gives the test a sample of each case, placed in its space.
func eachFormula(t *testing.T, n int, test func(*testing.T, formulas.Case, formulas.Sample, covariance.Space, covariance.Sites)) {
	for name, c := range formulas.Cases {
		t.Run(name, func(t *testing.T) {
			sample := c.Sample(1, n)
			space, err := covariance.NewSpace(c.Distance, sample.Coordinates)
			testkit.Must(t, err)
			test(t, c, sample, space, space.Sites(sample.Coordinates, sample.Attributes))
		})
	}
}

// observed returns the covariance matrix with the noise.
func observed(t *testing.T, model covariance.Model, space covariance.Space, params covariance.Params, sites covariance.Sites) *mat.Dense {
	function, err := covariance.New(model, space, params)
	testkit.Must(t, err)
	k := function.Matrix(sites, sites)
	function.AddNoise(k.RawMatrix().Data, sites.Len()+1, sites)
	return k
}

func TestExtendedModelsFollowTheirFormulas(t *testing.T) {
	testkit.EachPath(t, func(t *testing.T) {
		eachFormula(t, 130, func(t *testing.T, c formulas.Case, sample formulas.Sample, space covariance.Space, sites covariance.Sites) {
			if !mat.EqualApprox(observed(t, c.Model, space, c.Params, sites), c.Covariance(sample.Sites), 1e-11) {
				t.Error("the covariances differ from the formula's")
			}
			function, err := covariance.New(c.Model, space, c.Params)
			testkit.Must(t, err)
			for i, variance := range function.Variances(sites) {
				testkit.Near(t, "a variance", variance/c.Field(sample.Sites[i], sample.Sites[i]), 1, 1e-12)
			}
		})
	})
}

func TestExtendedModelsHaveTheDerivativesOfTheirValues(t *testing.T) {
	eachFormula(t, 29, func(t *testing.T, c formulas.Case, sample formulas.Sample, space covariance.Space, sites covariance.Sites) {
		list, err := c.Model.Parameters(space)
		testkit.Must(t, err)
		params, err := c.Params.Complete(list)
		testkit.Must(t, err)
		function, err := covariance.New(c.Model, space, params)
		testkit.Must(t, err)
		derivatives := make([]linalg.Matrix, len(list))
		if k := function.Among(&linalg.Workspace{}, spatial.Points(sites), list, derivatives); !mat.EqualApprox(testkit.Gonum(k), c.Covariance(sample.Sites), 1e-11) {
			t.Error("the covariances differ from the formula's")
		}
		for i, parameter := range list {
			const step = 1e-6
			value, moved := params[parameter.Name], maps.Clone(params)
			moved[parameter.Name] = value * (1 + step)
			want := observed(t, c.Model, space, moved, sites)
			moved[parameter.Name] = value * (1 - step)
			want.Sub(want, observed(t, c.Model, space, moved, sites))
			want.Scale(1/(2*step), want)
			got := testkit.Gonum(derivatives[i])
			got.Scale(value, got)
			if !mat.EqualApprox(got, want, 1e-6) {
				t.Errorf("the derivative by %s differs from the central difference", parameter.Name)
			}
		}
	})
}

func TestRegionsBoundTheCovariancesOfExtendedModels(t *testing.T) {
	eachFormula(t, 300, func(t *testing.T, c formulas.Case, _ formulas.Sample, space covariance.Space, sites covariance.Sites) {
		function, err := covariance.New(c.Model, space, c.Params)
		testkit.Must(t, err)
		layout, _ := function.Isotropic()
		var clusters []covariance.Sites
		for members := range slices.Chunk(spatial.TileOrder(layout(spatial.Points(sites)), 5), 5) {
			clusters = append(clusters, covariance.Sites(spatial.Points(sites).Select(members)))
		}
		for i, a := range clusters {
			for _, b := range clusters[:i] {
				bound, _ := function.Region(a).Bound(function.Region(b))
				across, _ := function.Across(function.Extent(a.Slice(0, 1)).Union(function.Extent(a)), function.Extent(b), 0)
				if k := function.Matrix(a, b); max(mat.Max(k), -mat.Min(k)) > min(bound, across)*(1+1e-12) || math.IsInf(bound+across, 1) {
					t.Fatalf("a covariance of %g has the bounds %g and %g", mat.Max(k), bound, across)
				}
			}
		}
	})
}

func TestTheMetricOfSpaceAndTimeFollowsTheirRanges(t *testing.T) {
	c := formulas.Cases["space and time"]
	params := maps.Clone(c.Params)
	params["range"], params["time_range"] = 16, 2
	function, err := covariance.New(c.Model, covariance.Space{Distance: covariance.Euclidean, Coordinates: 3, Diameter: 1}, params)
	testkit.Must(t, err)
	layout, _ := function.Isotropic()
	if got := layout(spatial.FromAxes([]float64{16}, []float64{16}, []float64{2})).At(0); got != (spatial.Point{2, 2, 2}) {
		t.Errorf("a range along each axis maps to %v", got)
	}
}

func TestCombinationsWithoutACovarianceAreNamed(t *testing.T) {
	plane, sphere := covariance.Space{Distance: covariance.Euclidean, Coordinates: 2}, covariance.Space{Distance: covariance.Chordal, Coordinates: 2}
	arcs, timed := covariance.Space{Distance: covariance.GreatCircle, Coordinates: 2}, covariance.Space{Distance: covariance.Euclidean, Coordinates: 3}
	pair := covariance.NamesOf("a", "b")
	for _, c := range []struct {
		model  covariance.Model
		space  covariance.Space
		phrase string
	}{
		{covariance.Model{Kernel: "spherical", RangeCovariates: "a"}, plane, "spherical is not"},
		{covariance.Model{Kernel: "gneiting", RangeCovariates: "a"}, timed, "gneiting is not"},
		{covariance.Model{RangeCovariates: "a"}, arcs, "great-circle"},
		{covariance.Model{Kernel: "power", VarianceCovariates: "a"}, plane, "only a variogram"},
		{covariance.Model{VarianceCovariates: covariance.NamesOf("a b", "A.b")}, plane, "scale_a_b"},
		{covariance.Model{Variables: pair, Kernel: "matern+exponential"}, plane, "not a sum"},
		{covariance.Model{Variables: pair, Kernel: "power"}, plane, "with a variance"},
		{covariance.Model{Variables: pair, Kernel: "spherical", RangeCovariates: "c"}, plane, "spherical is not"},
		{covariance.Model{Variables: pair, RangeCovariates: "c"}, plane, "--range-covariates"},
		{covariance.Model{Variables: pair}, arcs, "great-circle"},
		{covariance.Model{Variables: covariance.NamesOf("a", "b", "c", "d")}, plane, "2 to 3, not 4"},
		{covariance.Model{Kernel: "gneiting"}, sphere, "one of time"},
		{covariance.Model{Kernel: "gneiting:xy"}, timed, "one of time"},
		{covariance.Model{Kernel: "gneiting", Anisotropy: true}, plane, "two coordinates of space"},
	} {
		_, err := c.model.Parameters(c.space)
		testkit.Refused(t, err, c.phrase)
	}
	three := formulas.Cases["three variables on the sphere"]
	for value, phrase := range map[float64]string{0.2: "correlation_z2_z3 must lie from 0.4585 to 0.9815", -1.1: "at least -1"} {
		params := maps.Clone(three.Params)
		params["correlation_z2_z3"] = value
		_, err := covariance.New(three.Model, sphere, params)
		testkit.Refused(t, err, phrase)
	}
	for name, value := range map[string]float64{"interaction": -0.1, "time_power": 2.1, "time_range": 0} {
		params := maps.Clone(formulas.Cases["space and time"].Params)
		params[name] = value
		_, err := covariance.New(covariance.Model{Kernel: "gneiting"}, timed, params)
		testkit.Refused(t, err, name)
	}
}
