package dataset

import (
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
)

// SitesAt makes sites to predict at from bare coordinates, which are in the table's
// system and order. Their covariates and attributes come from the table's rasters
// and from the coordinates. Any other that the table has is an error, which a call
// with no sites gives too; but a known noise that nothing supplies counts as 0.
//
// covered has an entry for each site, which is false where a raster has no value.
// The table holds only the covered sites, and may share the slices that were given.
// Calls share the rasters' cells that were read, and must not be concurrent.
func (t *Table) SitesAt(coordinates [][]float64) (sites *Table, covered []bool, err error) {
	if len(coordinates) != len(t.Coordinates) || slices.ContainsFunc(coordinates, func(c []float64) bool { return len(c) != len(coordinates[0]) }) {
		return nil, nil, fault.Input("the data have %d coordinates, so the sites need as many, all of one length", len(t.Coordinates))
	}
	wanted := t.siteSelection()
	sites = &Table{Geographic: t.Geographic, CRS: t.CRS, Dates: t.Dates, selection: wanted, categories: t.categories}
	for axis, column := range t.Coordinates {
		sites.Coordinates = append(sites.Coordinates, Column{column.Name, coordinates[axis]})
	}
	if sites.Covariates, err = t.supply(sites, wanted.Covariates, "mean"); err != nil {
		return nil, nil, err
	}
	if sites.Attributes, err = t.supply(sites, wanted.Attributes, "covariance"); err != nil {
		return nil, nil, err
	}
	if t.layerNamed(wanted.NoiseSD) != nil {
		noise, err := t.supply(sites, []string{wanted.NoiseSD}, "noise")
		if err != nil {
			return nil, nil, err
		}
		sites.NoiseSD = noise[0]
	}
	covered = sites.keepCovered()
	if err := sites.expandCategories(); err != nil {
		return nil, nil, fault.Input("%w", err)
	}
	return sites, covered, nil
}

// supply returns the named columns at some sites, for a part of the model.
func (t *Table) supply(sites *Table, names []string, part string) (columns []Column, err error) {
	for _, name := range names {
		column := Column{Name: name}
		if axis := slices.IndexFunc(sites.Coordinates, func(c Column) bool { return c.Name == name }); axis >= 0 {
			column.Values = sites.Coordinates[axis].Values
		} else if l := t.layerNamed(name); l == nil {
			return nil, fault.Input("the %s needs the covariate %s at every site, which a grid lacks: give --raster %[2]s=FILE, or the sites with --at", part, name)
		} else if column.Values, _, err = l.sample(sites.Coordinates[0].Values, sites.Coordinates[1].Values, t.selection.Missing); err != nil {
			return nil, fault.Input("%w", err)
		}
		columns = append(columns, column)
	}
	return columns, nil
}

// keepCovered replaces the columns by their complete rows, and says which those are.
func (t *Table) keepCovered() []bool {
	covered, columns := slices.Repeat([]bool{true}, len(t.Coordinates[0].Values)), t.numbers()
	for _, column := range columns {
		for row, value := range column.Values {
			covered[row] = covered[row] && isKnown(value)
		}
	}
	if !slices.Contains(covered, false) {
		return covered
	}
	for _, column := range columns {
		kept := make([]float64, 0, len(covered))
		for row, value := range column.Values {
			if covered[row] {
				kept = append(kept, value)
			}
		}
		column.Values = kept
	}
	return covered
}
