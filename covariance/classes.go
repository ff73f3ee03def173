package covariance

import (
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/linalg"
)

// classWidth is the spread of the logarithm of the range within a class.
const classWidth = 0.5

// Classes returns a function that numbers sites by what sets their covariances apart,
// besides their position and their [Function.Scales]: the variable, or the range to
// within a factor. A few sites of each class speak for a distant set. It is nil if
// there is one class. Nearby parameters share their classes, and key tells them apart.
func (f *Function) Classes() (classify func(Sites) []int, key string) {
	var stretch logLinear
	for _, t := range f.stretch {
		fraction, exponent := math.Frexp(t.coefficient)
		t.coefficient = math.Ldexp(math.Round(16*fraction)/16, exponent)
		stretch, key = append(stretch, t), key+fmt.Sprint(" ", t.Attribute, t.coefficient)
	}
	if stretch == nil && f.model.Variables == "" {
		return nil, ""
	}
	return func(sites Sites) []int {
		classes, exponents := make([]int, sites.Len()), stretch.exponents(make([]float64, sites.Len()), sites)
		linalg.Scale(1/classWidth, exponents)
		middle := (slices.Min(exponents) + slices.Max(exponents)) / 2
		for i, exponent := range exponents {
			classes[i] = maxVariables * int(math.Round(exponent-middle))
		}
		for i, variable := range sites.Attribute(VariableAttribute) {
			classes[i] += int(variable)
		}
		return classes
	}, "classes" + key
}

// Scales returns the factor by which covariates and a local variance multiply the
// field at each site, or nil if the model has neither.
func (f *Function) Scales(sites Sites) []float64 {
	if f.scale == nil {
		return nil
	}
	return f.scale.factors(make([]float64, sites.Len()), sites)
}
