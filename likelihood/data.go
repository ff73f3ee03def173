package likelihood

import (
	"maps"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/surface"
)

// Data is n observations. Every slice of numbers has n finite elements.
type Data struct {
	// Coordinates holds one to three slices. Longitude comes before latitude.
	Coordinates [][]float64
	Values      []float64
	Covariates  [][]float64
	// Attributes holds, by name, further numbers of each site, for a model that reads them.
	// One that is absent is taken from the coordinate of that name in Columns.
	Attributes map[string][]float64
	// Columns optionally names the above, for messages and the fit file.
	Columns Columns
	// Lines optionally gives the line of a file that each observation came from.
	Lines []int
}

// Len returns the number of sites.
func (d Data) Len() int {
	if len(d.Coordinates) == 0 {
		return 0
	}
	return len(d.Coordinates[0])
}

// ragged reports a column whose length is not the number of sites.
func (d Data) ragged() bool {
	columns := slices.Concat(d.Coordinates, d.Covariates, slices.Collect(maps.Values(d.Attributes)))
	return d.Lines != nil && len(d.Lines) != d.Len() || slices.ContainsFunc(columns, func(column []float64) bool { return len(column) != d.Len() })
}

// canPlace reports whether a surface has a value at each site.
func (d Data) canPlace(s *surface.Surface) bool {
	return s != nil && s.Check() == nil && len(d.Coordinates) >= s.Coordinates && !d.ragged()
}

// Select returns a copy of the listed observations.
func (d Data) Select(indices []int) Data {
	gather := func(columns [][]float64) (selected [][]float64) {
		for _, column := range columns {
			selected = append(selected, spatial.Gather(column, indices))
		}
		return selected
	}
	d.Coordinates, d.Covariates, d.Attributes = gather(d.Coordinates), gather(d.Covariates), maps.Clone(d.Attributes)
	for name, values := range d.Attributes {
		d.Attributes[name] = spatial.Gather(values, indices)
	}
	if d.Values != nil {
		d.Values = spatial.Gather(d.Values, indices)
	}
	if d.Lines != nil {
		d.Lines = spatial.Gather(d.Lines, indices)
	}
	return d
}

// WithAttributes returns the data with the attributes of the options' model that
// follow from the coordinates, or from its surface. Under a model of several
// variables, sites that have neither values nor a variable stand for all variables,
// as [Data.Stack] lays them out.
func (d Data) WithAttributes(options Options) Data {
	attributes := map[string][]float64{}
	for axis, name := range d.Columns.Coordinates {
		if axis < len(d.Coordinates) && slices.Contains(options.Model.Attributes(), name) {
			attributes[name] = d.Coordinates[axis]
		}
	}
	maps.Copy(attributes, d.Attributes)
	d.Attributes = attributes
	if s := options.Surface; options.Model.LocalVariance && attributes[covariance.LocalAttribute] == nil && d.canPlace(s) {
		attributes[covariance.LocalAttribute] = s.LogSD(d.Coordinates)
	}
	variables := len(options.Model.Variables.List())
	if variables > 0 && d.Values == nil && attributes[covariance.VariableAttribute] == nil && !d.ragged() {
		return d.Stack(variables)
	}
	return d
}

// AsSites is [Data.WithAttributes] for sites to predict at. If they lack the
// model's known noise, a new observation there has none.
func (d Data) AsSites(options Options) Data {
	d = d.WithAttributes(options)
	if name := options.Model.NoiseSD; name != "" && d.Attributes[name] == nil {
		d.Attributes[name] = make([]float64, d.Len())
	}
	return d
}

func (d Data) forProblem(options Options) problem.Data {
	d = d.WithAttributes(options)
	return problem.Data{
		Coordinates: d.Coordinates, Values: d.Values, Covariates: d.Covariates, Attributes: d.Attributes,
		CoordinateNames: d.Columns.Coordinates, CovariateNames: d.Columns.Covariates, Lines: d.Lines,
	}
}
