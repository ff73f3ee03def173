package covariance_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

// ownExponential repeats a built-in family by the public interface alone. spoil
// changes an element, given the first coordinates of its two sites.
type ownExponential struct {
	covariance.Term
	spoil func(value, x, y float64) float64
}

func (k ownExponential) Fill(dst covariance.Block, rows, cols covariance.Sites) {
	k.Metric.SquaredDistances(dst, rows, cols)
	for j := range cols.Len() {
		for i, s := range dst.Col(j) {
			dst.Set(i, j, k.spoil(k.Params["variance"]*math.Exp(-math.Sqrt(s)), rows.Axes[0][i], cols.Axes[0][j]))
		}
	}
}

type overconfident struct{ ownExponential }

func (k overconfident) Bound(near, _ float64) (float64, bool) {
	return k.Params["variance"] * math.Exp(-2*near), true
}

type flatSlopes struct{ ownExponential }

func (k flatSlopes) Differentiate(dst covariance.Block, sites covariance.Sites, _ covariance.Derivatives) {
	k.Fill(dst, sites, sites)
}

func usual(form covariance.Form) ([]covariance.Parameter, error) { return form.Parameters(), nil }

func sound(term covariance.Term) ownExponential {
	return ownExponential{term, func(value, _, _ float64) float64 { return value }}
}

func register(name string, kernel func(covariance.Term) covariance.Kernel) string {
	err := covariance.Register(name, covariance.Family{
		Stationary: true, Parameters: usual, New: func(term covariance.Term) (covariance.Kernel, error) { return kernel(term), nil },
	})
	if err != nil {
		panic(err)
	}
	return name
}

func spoilt(name string, spoil func(value, x, y float64) float64) string {
	return register(name, func(term covariance.Term) covariance.Kernel { return ownExponential{term, spoil} })
}

var own = register("own", func(term covariance.Term) covariance.Kernel { return sound(term) })

// brokenKernels gives, for each, a phrase of the error.
var brokenKernels = map[string]string{
	spoilt("undefined", func(v, x, y float64) float64 { return v * (x - y) / (x - y) }): "finite",
	spoilt("lopsided", func(v, x, y float64) float64 { return v * (1 + x - y) }):        "symmetric",
	spoilt("offset", func(v, _, _ float64) float64 { return v + 1 }):                    "double",
	spoilt("drifting", func(v, x, y float64) float64 { return v * x * y }):              "lag alone",
	spoilt("panicking", func(v, x, y float64) float64 {
		if x != y {
			panic("out of range")
		}
		return v
	}): "panicked: out of range",
	register("overconfident", func(term covariance.Term) covariance.Kernel { return overconfident{sound(term)} }): "Bound",
	register("flat", func(term covariance.Term) covariance.Kernel { return flatSlopes{sound(term)} }):             "derivatives",
}

func unitSquare(t *testing.T, coordinates int) (covariance.Space, [][]float64) {
	sites := testkit.RandomSites(testkit.Random(1), coordinates, 30)
	space, err := covariance.NewSpace(covariance.Euclidean, sites)
	testkit.Must(t, err)
	return space, sites
}

func TestARegisteredKernelHasTheValuesAndDerivativesOfItsBuiltInTwin(t *testing.T) {
	space, sites := unitSquare(t, 3)
	params := covariance.Params{
		"variance": 2, "range": 0.3, "range_z": 0.7, "angle": 0, "ratio": 0.5,
		"variance2": 0.5, "range2": 0.1, "range_z2": 2, "angle2": 70, "ratio2": 0.2, "nugget": 0.1,
	}
	var w linalg.Workspace
	among := func(kernel string) []linalg.Matrix {
		model := covariance.Model{Kernel: kernel, Anisotropy: true, AxisRanges: true}
		list, err := model.Parameters(space)
		testkit.Must(t, err)
		f, err := covariance.New(model, space, params)
		testkit.Must(t, err)
		testkit.Must(t, f.Check(space.Sites(sites, nil)))
		matrices := make([]linalg.Matrix, len(list))
		return append(matrices, f.Among(&w, space.Embed(sites), list, matrices))
	}
	got, want := among(own+"+"+own), among("exponential+exponential")
	for m := range want {
		for i := range 30 * 30 {
			testkit.Near(t, "an element", got[m].At(i%30, i/30), want[m].At(i%30, i/30), 1e-8)
		}
	}
}

func TestCheckNamesThePromiseThatAKernelBreaks(t *testing.T) {
	space, sites := unitSquare(t, 2)
	for name, phrase := range brokenKernels {
		f, err := covariance.New(covariance.Model{Kernel: name}, space, covariance.Params{"variance": 2, "range": 0.3})
		testkit.Must(t, err)
		testkit.Refused(t, f.Check(space.Sites(sites, nil)), name, phrase)
	}
}

func listing(name string, err error, list ...covariance.Parameter) string {
	family := covariance.Family{
		Parameters: func(covariance.Form) ([]covariance.Parameter, error) { return list, err },
		New:        func(term covariance.Term) (covariance.Kernel, error) { return sound(term), nil },
	}
	if err := covariance.Register(name, family); err != nil {
		panic(err)
	}
	return name
}

var (
	variance      = covariance.Parameter{Name: "variance"}
	brokenListing = map[covariance.Model]string{
		{Kernel: listing("empty", nil)}:                                                                            "must be its variance",
		{Kernel: listing("refusing", errors.New("only on the sphere"))}:                                            "only on the sphere",
		{Kernel: listing("twice", nil, variance, variance)}:                                                        "a name of its own",
		{Kernel: listing("numbered", nil, variance, covariance.Parameter{Name: "a1", Role: covariance.Shape})}:     "digit",
		{Kernel: listing("noisy", nil, variance, covariance.Parameter{Name: "nugget", Role: covariance.Variance})}: "must not list a nugget",
		{Kernel: listing("round", nil, variance), Anisotropy: true}:                                                "no parameters for anisotropy",
	}
)

func TestAFamilyThatBreaksTheContractIsRefused(t *testing.T) {
	space, _ := unitSquare(t, 2)
	for model, phrase := range brokenListing {
		_, err := model.Parameters(space)
		testkit.Refused(t, err, phrase)
	}
	whole := covariance.Model{}.Term(0)
	testkit.Refused(t, covariance.Register("matern", whole), "already")
	testkit.Refused(t, covariance.Register("a+b", whole), "cannot name")
	testkit.Refused(t, covariance.Register("bare", covariance.Family{}), "needs both")
}

func TestFoldAngleKeepsTheAxis(t *testing.T) {
	for _, c := range [][3]float64{{-10, 90, 170}, {180, 90, 0}, {545, 90, 5}, {3, 175, 183}, {170, 5, -10}} {
		testkit.Near(t, "the angle", covariance.FoldAngle(c[0], c[1]), c[2], 0)
	}
}
