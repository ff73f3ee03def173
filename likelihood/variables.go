package likelihood

import (
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Stack returns every site once for each of some variables, variable after variable,
// with the attribute that says which. It has no values.
func (d Data) Stack(variables int) Data {
	n := d.Len()
	d.Values = nil
	d = d.Select(slices.Repeat(spatial.Identity(n), variables))
	if d.Attributes == nil {
		d.Attributes = map[string][]float64{}
	}
	which := make([]float64, n*variables)
	for i := range which {
		which[i] = float64(i / n)
	}
	d.Attributes[covariance.VariableAttribute] = which
	return d
}

// OfVariable lists the observations of one of several variables, counting from 0.
// In data of a single variable it lists them all.
func (d Data) OfVariable(variable int) []int {
	which := d.Attributes[covariance.VariableAttribute]
	return slices.DeleteFunc(spatial.Identity(d.Len()), func(i int) bool { return which != nil && which[i] != float64(variable) })
}
