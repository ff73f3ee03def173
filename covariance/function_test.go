package covariance_test

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

func haversine(a, b []float64) float64 {
	sinLat, sinLon := math.Sin((a[1]-b[1])*math.Pi/360), math.Sin((a[0]-b[0])*math.Pi/360)
	return math.Sqrt(sinLat*sinLat + math.Cos(a[1]*math.Pi/180)*math.Cos(b[1]*math.Pi/180)*sinLon*sinLon)
}

func plane(a, b []float64) float64 { return math.Hypot(a[0]-b[0], a[1]-b[1]) }

type formulaCase struct {
	model       covariance.Model
	distance    covariance.Distance
	coordinates int
	params      covariance.Params
	formula     func(a, b []float64) float64
}

var formulaCases = map[string]formulaCase{
	"matern 1.5 on a line": {
		covariance.Model{}, covariance.Euclidean, 1, covariance.Params{"variance": 2, "range": 9, "smoothness": 1.5},
		func(a, b []float64) float64 { u := math.Abs(a[0]-b[0]) / 9; return 2 * (1 + u) * math.Exp(-u) },
	},
	"chordal": {
		covariance.Model{Kernel: "exponential"}, covariance.Chordal, 2, covariance.Params{"variance": 1, "range": 900},
		func(a, b []float64) float64 { return math.Exp(-2 * 6371 * haversine(a, b) / 900) },
	},
	"great-circle": {
		covariance.Model{Kernel: "exponential"}, covariance.GreatCircle, 2, covariance.Params{"variance": 1, "range": 900},
		func(a, b []float64) float64 { return math.Exp(-2 * 6371 * math.Asin(haversine(a, b)) / 900) },
	},
	"sphere and time": {
		covariance.Model{Kernel: "gaussian", AxisRanges: true}, covariance.Chordal, 3,
		covariance.Params{"variance": 1, "range": 900, "range_z": 20},
		func(a, b []float64) float64 {
			return math.Exp(-math.Pow(2*6371*haversine(a, b)/900, 2) - math.Pow((a[2]-b[2])/20, 2))
		},
	},
	"spherical plus wave": {
		covariance.Model{Kernel: "spherical+wave"}, covariance.Euclidean, 2,
		covariance.Params{"variance": 1, "range": 20, "variance2": 3, "range2": 2},
		func(a, b []float64) float64 {
			u, v := min(1, plane(a, b)/20), plane(a, b)/2+1e-300
			return 1 - 1.5*u + 0.5*u*u*u + 3*math.Sin(v)/v
		},
	},
	"slow powered exponential": {
		covariance.Model{Kernel: "powered-exponential"}, covariance.Euclidean, 2,
		covariance.Params{"variance": 1, "range": 4e-4, "power": 0.1},
		func(a, b []float64) float64 { return math.Exp(-math.Pow(plane(a, b)/4e-4, 0.1)) },
	},
	"long axis to the north-east": {
		covariance.Model{Kernel: "exponential", Anisotropy: true}, covariance.Euclidean, 2,
		covariance.Params{"variance": 1, "range": 30, "angle": 45, "ratio": 0.2},
		func(a, b []float64) float64 {
			x, y := a[0]-b[0], a[1]-b[1]
			return math.Exp(-math.Hypot((x+y)/30, (x-y)/6) / math.Sqrt2)
		},
	},
	"power law along x plus a range per axis": {
		covariance.Model{Kernel: "power:x+exponential", AxisRanges: true}, covariance.Euclidean, 2,
		covariance.Params{"variance": 0.01, "power": 1.2, "variance2": 1, "range2": 5, "range_y2": 50},
		func(a, b []float64) float64 {
			return -0.01*math.Pow(math.Abs(a[0]-b[0]), 1.2) + math.Exp(-math.Hypot((a[0]-b[0])/5, (a[1]-b[1])/50))
		},
	},
}

func (c formulaCase) sites(n int) [][]float64 {
	sites := testkit.RandomSites(testkit.Random(1), c.coordinates, n)
	for _, axis := range sites {
		linalg.Scale(40, axis)
	}
	return sites
}

func TestFunctionsMatchTheirFormulas(t *testing.T) {
	const n = 43
	testkit.EachPath(t, func(t *testing.T) {
		for name, c := range formulaCases {
			sites := c.sites(n)
			space, err := covariance.NewSpace(c.distance, sites)
			testkit.Must(t, err)
			f, err := covariance.New(c.model, space, c.params)
			testkit.Must(t, err)
			site := func(i int) (coordinates []float64) {
				for _, axis := range sites {
					coordinates = append(coordinates, axis[i])
				}
				return coordinates
			}
			constant := 0.0
			if c.model.Intrinsic(space) {
				constant = f.Variance() - c.formula(site(0), site(0))
			}
			points, filled := space.Embed(sites), linalg.NewMatrix(n, n)
			f.Fill(new(linalg.Workspace), filled, points, points)
			for i := range n {
				for j := range n {
					want := c.formula(site(i), site(j)) + constant
					testkit.Near(t, name, filled.At(i, j), want, 1e-13)
					testkit.Near(t, name, f.At(points.At(i), points.At(j)), want, 1e-13)
					if bound, _ := f.Between(points.Slice(i, i+1).Box(), points.Slice(j, min(n, j+2)).Box()); bound < math.Abs(want)-1e-13 {
						t.Fatalf("%s: bound %g is below %g", name, bound, want)
					}
				}
			}
		}
	})
}

func TestPowerLawIsPositiveDefiniteUpToItsLimit(t *testing.T) {
	const n = 200
	sites := testkit.RandomSites(testkit.Random(2), 3, n)
	space, err := covariance.NewSpace(covariance.Euclidean, sites)
	testkit.Must(t, err)
	for _, power := range []float64{0.05, 1, 1.999} {
		f, err := covariance.New(covariance.Model{Kernel: "power"}, space, covariance.Params{"variance": 1, "power": power})
		testkit.Must(t, err)
		var w linalg.Workspace
		k := w.Matrix(n, n)
		f.Fill(&w, k, space.Embed(sites), space.Embed(sites))
		if done := w.Potrf(k, 0); done != n {
			t.Errorf("power %g fails at column %d", power, done)
		}
	}
}

func TestInvalidModelsSayWhy(t *testing.T) {
	unit := covariance.Params{"variance": 1, "range": 1, "smoothness": 1}
	arcs := covariance.Space{Distance: covariance.GreatCircle, Coordinates: 2}
	flat := covariance.Space{Distance: covariance.Euclidean, Coordinates: 2}
	globe := covariance.Space{Distance: covariance.Chordal, Coordinates: 3, Spread: 170}
	for _, c := range []struct {
		model  covariance.Model
		space  covariance.Space
		params covariance.Params
		want   string
	}{
		{covariance.Model{Kernel: "cubic"}, flat, unit, "unknown kernel"},
		{covariance.Model{Kernel: "matern+"}, flat, unit, "unknown kernel"},
		{covariance.Model{Kernel: "matern:z"}, flat, unit, "after the colon"},
		{covariance.Model{}, arcs, unit, "limit is 0.5"},
		{covariance.Model{Kernel: "gaussian"}, arcs, unit, "not positive definite with great-circle"},
		{covariance.Model{Kernel: "spherical"}, globe, unit, "at most 3 dimensions"},
		{covariance.Model{Anisotropy: true}, globe, unit, "one north"},
		{covariance.Model{Kernel: "matern:x"}, globe, unit, "cannot be separated"},
		{covariance.Model{}, flat, covariance.Params{"variance": 1}, "lack range, smoothness"},
		{covariance.Model{}, flat, covariance.Params{"sill": 1}, `no parameter "sill"`},
		{covariance.Model{}, flat, covariance.Params{"range": 0}, "range must be positive"},
		{covariance.Model{}, flat, covariance.Params{"nugget": -1}, "must not be negative"},
		{covariance.Model{}, flat, covariance.Params{"variance": math.NaN()}, "finite"},
	} {
		_, err := covariance.New(c.model, c.space, c.params)
		if !errors.Is(err, fault.ErrInput) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v with %v: got %v, want %q", c.model, c.params, err, c.want)
		}
	}
}

func TestDerivativesMatchFiniteDifferences(t *testing.T) {
	const n = 21
	cases := maps.Clone(formulaCases)
	for _, smoothness := range []float64{0.05, 0.3, 0.5, 0.8, 1, 2.5, 40} {
		cases[fmt.Sprint("matern ", smoothness)] = formulaCase{
			model: covariance.Model{Anisotropy: true, AxisRanges: true}, distance: covariance.Chordal, coordinates: 3,
			params: covariance.Params{"variance": 2, "range": 900, "range_z": 30, "smoothness": smoothness, "angle": 20, "ratio": 0.6},
		}
	}
	for name, c := range cases {
		sites := c.sites(n)
		for _, axis := range sites {
			axis[7] = axis[3]
		}
		space, err := covariance.NewSpace(c.distance, sites)
		testkit.Must(t, err)
		list, err := c.model.Parameters(space)
		testkit.Must(t, err)
		var w linalg.Workspace
		among := func(name string, factor float64, by []covariance.Parameter, derivatives []linalg.Matrix) linalg.Matrix {
			params := maps.Clone(c.params)
			params["nugget"] = 0.1
			params[name] *= factor
			f, err := covariance.New(c.model, space, params)
			testkit.Must(t, err)
			points := space.Embed(sites)
			k := f.Among(&w, points, by, derivatives)
			testkit.Near(t, "covariance", k.At(n-1, 2), f.At(points.At(n-1), points.At(2)), 1e-13)
			testkit.Near(t, "variance", k.At(n-1, n-1), f.Variance()+f.Nugget(), 1e-13)
			return k
		}
		derivatives := make([]linalg.Matrix, len(list))
		among("nugget", 1, list, derivatives)
		for p, parameter := range list {
			const step = 1e-5
			above, below := among(parameter.Name, 1+step, nil, nil), among(parameter.Name, 1-step, nil, nil)
			// Differences from one element leave out a power law's constant.
			contrast := func(m linalg.Matrix, i int) float64 { return m.At(i%n, i/n) - m.At(0, 0) }
			for i := range n * n {
				testkit.Near(t, name+" by "+parameter.Name, contrast(derivatives[p], i)*cmp.Or(c.params[parameter.Name], 0.1),
					(contrast(above, i)-contrast(below, i))/(2*step), 5e-8)
			}
		}
	}
}
