// Package formulas holds the models that read attributes or time, each with its
// covariance written out from its definition. They share no code with the product.
package formulas

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
)

// Site is one observation. X and Y lie between 0 and 40, and may be degrees.
type Site struct {
	X, Y, Time, Height, Slope, SD float64
	Variable                      int
}

// Case is a model at some parameters.
type Case struct {
	Model    covariance.Model
	Distance covariance.Distance
	// Timed says that Time is the third coordinate.
	Timed  bool
	Params covariance.Params
	// Field is the covariance without the noise, and Noise the variance of that.
	Field func(a, b Site) float64
	Noise func(Site) float64
}

// Sample is some sites, also as the product takes them.
type Sample struct {
	Sites       []Site
	Coordinates [][]float64
	Attributes  map[string][]float64
}

// Sample returns n random sites. Heights are far from 0, times repeat, and most
// observations of a later variable are at the site before.
func (c Case) Sample(seed uint64, n int) Sample {
	random, s := testkit.Random(seed), Sample{Coordinates: make([][]float64, 3), Attributes: map[string][]float64{}}
	for range n {
		site := Site{X: 40 * random.Float64(), Y: 40 * random.Float64(), Time: float64(random.IntN(6)), Slope: random.NormFloat64(), SD: 0.5 * random.Float64()}
		if variables := len(c.Model.Variables.List()); variables > 0 {
			site.Variable = len(s.Sites) % variables
			if site.Variable > 0 && random.IntN(3) > 0 {
				site.X, site.Y = s.Sites[len(s.Sites)-1].X, s.Sites[len(s.Sites)-1].Y
			}
			s.Attributes[covariance.VariableAttribute] = append(s.Attributes[covariance.VariableAttribute], float64(site.Variable))
		}
		site.Height = 1000 + 100*math.Sin(site.X/9) + 3*site.Y
		s.Sites = append(s.Sites, site)
		for axis, value := range []float64{site.X, site.Y, site.Time} {
			s.Coordinates[axis] = append(s.Coordinates[axis], value)
		}
		for name, value := range map[string]float64{"height": site.Height, "slope": site.Slope, "sd": site.SD} {
			s.Attributes[name] = append(s.Attributes[name], value)
		}
	}
	if !c.Timed {
		s.Coordinates = s.Coordinates[:2]
	}
	return s
}

// Covariance returns that of observations at the sites, with their noise.
func (c Case) Covariance(sites []Site) *mat.SymDense {
	k := mat.NewSymDense(len(sites), nil)
	for i, a := range sites {
		for j, b := range sites[:i] {
			k.SetSym(i, j, c.Field(a, b))
		}
		k.SetSym(i, i, c.Field(a, a)+c.Noise(a))
	}
	return k
}

func plane(a, b Site) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }

// chord is the straight distance in km, by the haversine.
func chord(a, b Site) float64 {
	const degree = math.Pi / 180
	north, east := math.Sin((a.Y-b.Y)*degree/2), math.Sin((a.X-b.X)*degree/2)
	return 2 * 6371 * math.Sqrt(north*north+math.Cos(a.Y*degree)*math.Cos(b.Y*degree)*east*east)
}

// ellipse is the distance with the long axis to the north-east, and a ratio of ½.
func ellipse(a, b Site) float64 {
	x, y := a.X-b.X, a.Y-b.Y
	return math.Hypot(x+y, 2*(x-y)) / math.Sqrt2
}

// matern has a closed form for the smoothness ½, 1½ and 2½.
func matern(smoothness, r float64) float64 {
	return map[float64]float64{0.5: 1, 1.5: 1 + r, 2.5: 1 + r + r*r/3}[smoothness] * math.Exp(-r)
}

func paciorek(smoothness, h, rangeA, rangeB, dimensions float64) float64 {
	m := (rangeA*rangeA + rangeB*rangeB) / 2
	return math.Pow(rangeA*rangeB/m, dimensions/2) * matern(smoothness, h/math.Sqrt(m))
}

func gneiting(smoothness, r, lag, power, interaction, dimensions float64) float64 {
	psi := math.Pow(math.Abs(lag), power) + 1
	return math.Pow(psi, -dimensions/2) * matern(smoothness, r/math.Pow(psi, interaction/2))
}

// parsimonious leaves out the correlation and the variances. A valid model needs the
// spectral density of the cross term to be the geometric mean of the two others.
func parsimonious(smoothnessA, smoothnessB, r, dimensions float64) float64 {
	density := func(nu float64) float64 { return math.Gamma(nu+dimensions/2) / math.Gamma(nu) }
	mean := (smoothnessA + smoothnessB) / 2
	return math.Sqrt(density(smoothnessA)*density(smoothnessB)) / density(mean) * matern(mean, r)
}

func nugget(Site) float64 { return 0.05 }

func knownNoise(a Site) float64 { return 0.05 + a.SD*a.SD }

// Cases are by name.
var Cases = map[string]Case{
	"known noise": {
		Model: covariance.Model{NoiseSD: "sd"}, Distance: covariance.Euclidean,
		Params: covariance.Params{"variance": 3, "range": 4, "smoothness": 1.5, "nugget": 0.05},
		Field:  func(a, b Site) float64 { return 3 * matern(1.5, plane(a, b)/4) }, Noise: knownNoise,
	},
	"covariates far from 0": {
		Model: covariance.Model{Kernel: "exponential", VarianceCovariates: "height", RangeCovariates: "height"}, Distance: covariance.Euclidean,
		Params: covariance.Params{"variance": 2e8, "range": 0.03, "scale_height": -0.009, "stretch_height": 0.005, "nugget": 0.05},
		Field: func(a, b Site) float64 {
			return 2e8 * math.Exp(-0.009*(a.Height+b.Height)) * paciorek(0.5, plane(a, b), 0.03*math.Exp(0.005*a.Height), 0.03*math.Exp(0.005*b.Height), 2)
		},
		Noise: nugget,
	},
	"a varying range on the sphere": {
		Model: covariance.Model{RangeCovariates: "slope"}, Distance: covariance.Chordal,
		Params: covariance.Params{"variance": 2, "range": 400, "smoothness": 1.5, "stretch_slope": 0.3, "nugget": 0.05},
		Field: func(a, b Site) float64 {
			return 2 * paciorek(1.5, chord(a, b), 400*math.Exp(0.3*a.Slope), 400*math.Exp(0.3*b.Slope), 3)
		},
		Noise: nugget,
	},
	"an anisotropic sum with everything": {
		Model: covariance.Model{
			Kernel: "matern+exponential", Anisotropy: true, NoiseSD: "sd", VarianceCovariates: covariance.NamesOf("slope", "sd"), RangeCovariates: "slope",
		},
		Distance: covariance.Euclidean,
		Params: covariance.Params{
			"variance": 2, "range": 2, "smoothness": 2.5, "angle": 45, "ratio": 0.5, "variance2": 1, "range2": 9, "angle2": 45, "ratio2": 0.5,
			"scale_slope": 0.4, "scale_sd": -1, "stretch_slope": -0.2, "nugget": 0.05,
		},
		Field: func(a, b Site) float64 {
			h, ra, rb := ellipse(a, b), math.Exp(-0.2*a.Slope), math.Exp(-0.2*b.Slope)
			return math.Exp(0.4*(a.Slope+b.Slope)-a.SD-b.SD) * (2*paciorek(2.5, h, 2*ra, 2*rb, 2) + paciorek(0.5, h, 9*ra, 9*rb, 2))
		},
		Noise: knownNoise,
	},
	"two variables": {
		Model: covariance.Model{Variables: covariance.NamesOf("a", "b")}, Distance: covariance.Euclidean,
		Params: covariance.Params{
			"range": 3, "variance_a": 1, "smoothness_a": 0.5, "nugget_a": 0.05, "variance_b": 400, "smoothness_b": 2.5, "nugget_b": 10, "correlation_a_b": -0.7,
		},
		Field: func(a, b Site) float64 {
			if a.Variable != b.Variable {
				return -0.7 * math.Sqrt(1*400*0.5*2.5) / 1.5 * matern(1.5, plane(a, b)/3)
			}
			return []float64{1, 400}[a.Variable] * matern([]float64{0.5, 2.5}[a.Variable], plane(a, b)/3)
		},
		Noise: func(a Site) float64 { return []float64{0.05, 10}[a.Variable] },
	},
	"three variables on the sphere": {
		Model: covariance.Model{Variables: covariance.NamesOf("z1", "z2", "z3"), VarianceCovariates: "slope"}, Distance: covariance.Chordal,
		Params: covariance.Params{
			"range": 400, "variance_z1": 1, "variance_z2": 4, "variance_z3": 9, "smoothness_z1": 0.5, "smoothness_z2": 2.5, "smoothness_z3": 0.5,
			"correlation_z1_z2": 0.9, "correlation_z1_z3": 0.8, "correlation_z2_z3": 0.95, "nugget_z1": 0.05, "nugget_z2": 0.1, "nugget_z3": 0.15, "scale_slope": 0.2,
		},
		Field: func(a, b Site) float64 {
			i, j, smoothness := a.Variable, b.Variable, []float64{0.5, 2.5, 0.5}
			correlation := [3][3]float64{{1, 0.9, 0.8}, {0.9, 1, 0.95}, {0.8, 0.95, 1}}[i][j]
			return math.Exp(0.2*(a.Slope+b.Slope)) * correlation * float64((i+1)*(j+1)) * parsimonious(smoothness[i], smoothness[j], chord(a, b)/400, 3)
		},
		Noise: func(a Site) float64 { return 0.05 * float64(a.Variable+1) },
	},
	"two variables with a varying range": {
		Model: covariance.Model{Kernel: "exponential", Variables: covariance.NamesOf("a", "b"), RangeCovariates: "slope"}, Distance: covariance.Euclidean,
		Params: covariance.Params{"range": 3, "variance_a": 1, "variance_b": 9, "correlation_a_b": -0.7, "stretch_slope": 0.3, "nugget_a": 0.05, "nugget_b": 0.1},
		Field: func(a, b Site) float64 {
			return [2][2]float64{{1, -2.1}, {-2.1, 9}}[a.Variable][b.Variable] * paciorek(0.5, plane(a, b), 3*math.Exp(0.3*a.Slope), 3*math.Exp(0.3*b.Slope), 2)
		},
		Noise: func(a Site) float64 { return 0.05 * float64(a.Variable+1) },
	},
	"three variables in space and time": {
		Model: covariance.Model{Kernel: "gneiting", Variables: covariance.NamesOf("a", "b", "c")}, Distance: covariance.Euclidean, Timed: true,
		Params: covariance.Params{
			"range": 5, "smoothness": 1.5, "time_range": 3, "time_power": 1.2, "interaction": 0.6, "variance_a": 1, "variance_b": 4, "variance_c": 9,
			"correlation_a_b": 0.5, "correlation_a_c": -0.2, "correlation_b_c": 0.3, "nugget_a": 0.05, "nugget_b": 0.1, "nugget_c": 0.15,
		},
		Field: func(a, b Site) float64 {
			weight := [3][3]float64{{1, 1, -0.6}, {1, 4, 1.8}, {-0.6, 1.8, 9}}[a.Variable][b.Variable]
			return weight * gneiting(1.5, plane(a, b)/5, (a.Time-b.Time)/3, 1.2, 0.6, 2)
		},
		Noise: func(a Site) float64 { return 0.05 * float64(a.Variable+1) },
	},
	"space and time": {
		Model: covariance.Model{Kernel: "gneiting"}, Distance: covariance.Euclidean, Timed: true,
		Params: covariance.Params{"variance": 2, "range": 5, "smoothness": 1.5, "time_range": 3, "time_power": 1.2, "interaction": 0.6, "nugget": 0.05},
		Field:  func(a, b Site) float64 { return 2 * gneiting(1.5, plane(a, b)/5, (a.Time-b.Time)/3, 1.2, 0.6, 2) }, Noise: nugget,
	},
	"anisotropic space and time": {
		Model: covariance.Model{Kernel: "gneiting", Anisotropy: true}, Distance: covariance.Euclidean, Timed: true,
		Params: covariance.Params{
			"variance": 2, "range": 5, "smoothness": 0.5, "time_range": 0.7, "time_power": 0.3, "interaction": 0.9, "angle": 45, "ratio": 0.5, "nugget": 0.05,
		},
		Field: func(a, b Site) float64 { return 2 * gneiting(0.5, ellipse(a, b)/5, (a.Time-b.Time)/0.7, 0.3, 0.9, 2) }, Noise: nugget,
	},
	"the sphere and time, with noise and a varying variance": {
		Model: covariance.Model{Kernel: "gneiting", NoiseSD: "sd", VarianceCovariates: "slope"}, Distance: covariance.Chordal, Timed: true,
		Params: covariance.Params{
			"variance": 2, "range": 900, "smoothness": 0.5, "time_range": 4, "time_power": 1.8, "interaction": 0.2, "scale_slope": 0.3, "nugget": 0.05,
		},
		Field: func(a, b Site) float64 {
			return 2 * math.Exp(0.3*(a.Slope+b.Slope)) * gneiting(0.5, chord(a, b)/900, (a.Time-b.Time)/4, 1.8, 0.2, 3)
		},
		Noise: knownNoise,
	},
}
