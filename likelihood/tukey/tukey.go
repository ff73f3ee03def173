// Package tukey is Tukey's g-and-h transform, which gives a normal variable z
// skewness and heavy tails:
//
//	y = location + scale · A(z) · exp(h·z²/2), with A(z) = (exp(g·z) − 1)/g.
//
// It rises with z for h ≥ 0. For g = 0, A(z) is z. With h = 0 and g ≠ 0, y is a
// shifted lognormal variable, and takes no value beyond location − scale/g.
package tukey

import (
	"maps"
	"math"

	"github.com/tilegp/tilegp/covariance"
)

// GH is the transform with the skew g and the tail h.
type GH struct{ Location, Scale, Skew, Tail float64 }

// Count is the number of the transform's parameters.
const Count = 4

// Parameters lists them in the order of the fields of [GH].
func Parameters() []covariance.Parameter {
	return []covariance.Parameter{
		{Name: "location", Role: covariance.Coefficient, Max: math.Inf(1)}, {Name: "scale", Role: covariance.Spread, Max: math.Inf(1)},
		{Name: "skew", Role: covariance.Coefficient, Max: math.Inf(1)}, {Name: "tail", Role: covariance.Proportion, Max: math.Inf(1)},
	}
}

// Split takes the transform out of a model's parameters, and returns the others.
// The error names any of its own that are missing or not valid.
func Split(params covariance.Params) (t GH, others covariance.Params, err error) {
	own, others := covariance.Params{}, maps.Clone(params)
	for _, p := range Parameters() {
		if value, given := params[p.Name]; given {
			own[p.Name] = value
			delete(others, p.Name)
		}
	}
	own, err = own.Complete(Parameters())
	return GH{own["location"], own["scale"], own["skew"], own["tail"]}, others, err
}

// Params returns the parameters by name.
func (t GH) Params() covariance.Params {
	return covariance.Params{"location": t.Location, "scale": t.Scale, "skew": t.Skew, "tail": t.Tail}
}

// grown returns (exp(g·z) − 1)/g, or its limit z.
func grown(g, z float64) float64 {
	if math.Abs(g*z) < 1e-17 {
		return z
	}
	return math.Expm1(g*z) / g
}

// Value returns the y of a z.
func (t GH) Value(z float64) float64 {
	return t.Location + t.Scale*grown(t.Skew, z)*math.Exp(t.Tail*z*z/2)
}

// Normal returns the z of a y. It is infinite for a value that the transform never takes.
func (t GH) Normal(y float64) float64 {
	u := (y - t.Location) / t.Scale
	if u < 0 { // the transform with −g is the mirror image
		return -positiveRoot(-t.Skew, t.Tail, -u)
	}
	return positiveRoot(t.Skew, t.Tail, u)
}

// positiveRoot solves A(z)·exp(h·z²/2) = u ≥ 0. The root for h = 0 is log(1 + g·u)/g,
// and bounds any other. From there it is Newton's method for the logarithm of the
// equation in log z, which bisects wherever a step would leave the bracket.
func positiveRoot(g, h, u float64) float64 {
	low, high := 0.0, u
	if math.Abs(g*u) >= 1e-17 {
		high = math.Log1p(max(-1, g*u)) / g
	}
	if h == 0 || !(u > 0) || math.IsInf(u, 1) {
		return high
	}
	z := min(high, 3)
	for range 200 {
		a := grown(g, z)
		excess := math.Log(a/u) + h*z*z/2
		if excess > 0 {
			high = z
		} else {
			low = z
		}
		step := -excess / (z*(g+1/a) + h*z*z)
		if math.Abs(step) < 1e-9 { // the error left is about its square
			return z * (1 + step)
		}
		z *= math.Exp(min(2, step))
		if !(z > low && z < high) {
			z = min((low+high)/2, 4*max(1, low))
		}
	}
	return z
}

// Slopes describes the inverse transform at one value y.
type Slopes struct {
	// LogJacobian is log dz/dy.
	LogJacobian float64
	// OfNormal and OfLogJacobian are the derivatives of z and of log dz/dy by each
	// of the [Parameters], at a fixed y.
	OfNormal, OfLogJacobian [Count]float64
}

// SlopesAt takes the z of the value. With D = exp(g·z) + h·z·A, the transform has
// the slope y′ = scale·exp(h·z²/2)·D. So ∂z = −∂y/y′ for each parameter, and
// log y′ changes both directly and through z.
func (t GH) SlopesAt(z float64) (s Slopes) {
	g, h, a, exponential := t.Skew, t.Tail, grown(t.Skew, z), math.Exp(t.Skew*z)
	d := exponential + h*z*a
	bySkew := z * z * (1.0/2 + g*z*(1.0/3+g*z/8)) // ∂A/∂g, by its series where the formula cancels
	if math.Abs(g*z) > 1e-3 {
		bySkew = (z*exponential - a) / g
	}
	s.LogJacobian = -math.Log(t.Scale*d) - h*z*z/2
	s.OfNormal = [Count]float64{-math.Exp(s.LogJacobian), -a / (t.Scale * d), -bySkew / d, -a * z * z / (2 * d)}
	throughNormal := h*z + (g*exponential+h*a+h*z*exponential)/d
	for i, direct := range [Count]float64{0, 1 / t.Scale, z * (exponential + h*bySkew) / d, z*z/2 + z*a/d} {
		s.OfLogJacobian[i] = -direct - throughNormal*s.OfNormal[i]
	}
	return s
}

// Moments returns the mean and the standard deviation of y, for a normal z with
// the given ones. They are not finite unless h·sd² is below ½.
//
// The weight exp(k·z²/2) turns N(m, s²) into c times N(m/q, s²/q), with q = 1 − k·s²
// and c = exp(k·m²/2q)/√q. Under that, exp(g·z) is lognormal. The first moment has
// k = h, and the second k = 2h.
func (t GH) Moments(mean, sd float64) (meanOfValue, sdOfValue float64) {
	g := t.Skew
	weighted := func(k float64) (c, meanOfA, varianceOfA float64) {
		q := 1 - k*sd*sd
		m, v := mean/q, sd*sd/q
		return math.Exp(k*mean*m/2) / math.Sqrt(q), grown(g, m+g*v/2), math.Exp(2*g*m+g*g*v) * grown(g*g, v)
	}
	c, a, _ := weighted(t.Tail)
	first := c * a
	c, a, variance := weighted(2 * t.Tail)
	return t.Location + t.Scale*first, t.Scale * math.Sqrt(max(0, c*variance+(c*a*a-first*first)))
}
