package covariance

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
)

// covariateParameters lists the coefficients of the covariates in the variance and the range.
func (m Model) covariateParameters() (list []Parameter) {
	for _, name := range m.VarianceCovariates.List() {
		list = append(list, Parameter{Name: nameOf("scale", name), Role: Coefficient, Max: math.Inf(1), Attribute: name, Multiplies: Variance})
	}
	for _, name := range m.RangeCovariates.List() {
		list = append(list, Parameter{Name: nameOf("stretch", name), Role: Coefficient, Max: math.Inf(1), Attribute: name, Multiplies: Range})
	}
	return list
}

// LocalAttribute names the logarithm of a site's factor under [Model.LocalVariance].
const LocalAttribute = "#log_sd"

// logLinear is the factor exp(Σ coefficient·attribute) of each site. Without terms it is 1.
type logLinear []logLinearTerm

type logLinearTerm struct {
	Parameter
	coefficient float64
}

// newLogLinear gathers the coefficients that multiply the parameters of a role.
func newLogLinear(list []Parameter, params Params, multiplied Role) (l logLinear) {
	for _, p := range list {
		if p.IsCovariateOf(multiplied) {
			l = append(l, logLinearTerm{p, params[p.Name]})
		}
	}
	return l
}

// largestExponent is the most that [Function.CheckSites] lets the logarithm of a
// factor be. Products of four such factors are still finite.
const largestExponent = 150

// exponents overwrites dst with the logarithm of each site's factor, and returns it.
func (l logLinear) exponents(dst []float64, sites Sites) []float64 {
	clear(dst)
	for _, t := range l {
		linalg.Axpy(t.coefficient, sites.Attribute(t.Attribute), dst)
	}
	return dst
}

// factors overwrites dst with each site's factor, and returns it.
func (l logLinear) factors(dst []float64, sites Sites) []float64 {
	for i, exponent := range l.exponents(dst, sites) {
		dst[i] = math.Exp(exponent)
	}
	return dst
}

// limits returns the least and the greatest factor of any of the sites.
func (l logLinear) limits(sites Sites) (least, greatest float64) {
	if l == nil {
		return 1, 1
	}
	exponents := l.exponents(make([]float64, sites.Len()), sites)
	return math.Exp(slices.Min(exponents)), math.Exp(slices.Max(exponents))
}

// typical returns the factor of a site whose attributes are the means of the space's.
func (l logLinear) typical(space Space) float64 {
	exponent := 0.0
	for _, t := range l {
		exponent += t.coefficient * space.Mean(t.Attribute)
	}
	return math.Exp(exponent)
}

// check names the largest term of an exponent that is too large to compute with.
func (l logLinear) check(sites Sites) error {
	for i, exponent := range l.exponents(make([]float64, sites.Len()), sites) {
		if math.Abs(exponent) <= largestExponent {
			continue
		}
		var shares []float64
		for _, t := range l {
			shares = append(shares, t.coefficient*sites.Attribute(t.Attribute)[i])
		}
		t := l[linalg.Largest(shares)]
		return fault.Input("%s is %g, and where %s is %g that makes a factor of exp(%.4g), too far from 1 to compute with: centre the covariate, or check its units",
			t.Name, t.coefficient, t.Attribute, sites.Attribute(t.Attribute)[i], exponent)
	}
	return nil
}

// scaleBoth multiplies element (i, j) by rows[i]·cols[j].
func scaleBoth(m linalg.Matrix, rows, cols []float64) {
	for j, factor := range cols {
		column := m.Col(j)[:len(rows)]
		for i, other := range rows {
			column[i] *= other * factor
		}
	}
}

// scaleAmong turns a field's covariances K among the sites, and their derivatives,
// into those of the field times the factors D. They become D·K·D and D·∂K·D, and
// the derivative by the coefficient of an attribute a is (aᵢ + aⱼ) times the first.
func (l logLinear) scaleAmong(k Block, sites Sites, by []Parameter, derivatives []linalg.Matrix) {
	factors := l.factors(k.scratch(sites.Len()), sites)
	products := k.products(factors, factors)
	multiply(k.matrix.Data, products)
	for index, parameter := range by {
		switch derivative := derivatives[index].Data; {
		case parameter.IsCovariateOf(Variance):
			a := sites.Attribute(parameter.Attribute)
			copy(derivative, multiply(k.sums(a, 1, a), k.matrix.Data))
		case parameter.Role != Nugget:
			multiply(derivative, products)
		}
	}
}
