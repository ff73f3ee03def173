package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/raster"
)

// systemOf returns the file's system if the coordinates are its own, which are its first two columns.
func (s *source) systemOf(chosen choice) string {
	if s.format == NetCDF || len(chosen.coordinates) > 1 && chosen.coordinates[0] == 0 && chosen.coordinates[1] == 1 {
		return s.crs
	}
	return ""
}

// applySystem gives the table the selection's coordinate reference system, unless the
// file names another, and goes by the system to tell degrees from a projection.
func (t *Table) applySystem() error {
	if t.selection.CRS != "" {
		given, err := crs.Parse(t.selection.CRS)
		if err != nil {
			return err
		}
		if len(t.Coordinates) < 2 {
			return errors.New("a coordinate reference system needs two coordinates")
		}
		if err := t.requireSystem(given); err != nil {
			return err
		}
		t.CRS = given
	} else if t.CRS == "" || t.Geographic || t.Format.isGrid() {
		return nil
	}
	switch degrees, known, err := crs.IsGeographic(t.CRS); {
	case err != nil:
		return err
	case !known && !t.Geographic && !t.selection.Degrees && t.couldBeDegrees():
		t.notef("without GDAL, %s is taken as a projection; if it is in degrees, give --distance chordal", crs.Name(t.CRS))
	case known && degrees && !t.Geographic:
		t.Geographic, t.origin.assumedDegrees = true, true
		if roleOf(t.Coordinates[0].Name) != xRole {
			t.takeAsDegrees()
		}
		if !t.couldBeDegrees() {
			return fmt.Errorf("%s is in degrees, and %s and %s are no longitudes and latitudes: check --crs and the order of --coords",
				crs.Name(t.CRS), t.Coordinates[0].Name, t.Coordinates[1].Name)
		}
	case known && !degrees && (t.Geographic || t.selection.Degrees):
		return fmt.Errorf("%s is a projection, but the coordinates' names or --distance say that they are longitude and latitude: "+
			"--crs names the system that the data are in, such as EPSG:4326", crs.Name(t.CRS))
	}
	return nil
}

// requireSystem refuses a file that names a system in which its sites lie elsewhere.
func (t *Table) requireSystem(given string) error {
	transform, err := crs.Between(t.CRS, given)
	if err != nil {
		return err
	}
	const few = 100
	rows := min(few, len(t.Lines))
	moves, err := transform.Moves(t.Coordinates[0].Values[:rows], t.Coordinates[1].Values[:rows])
	if moves {
		return fmt.Errorf("the file's coordinate reference system is %s, and --crs or the fit says %s: they cannot be reconciled; "+
			"reproject the file with ogr2ogr or gdalwarp, or give its own with --crs", crs.Name(t.CRS), crs.Name(given))
	}
	return err
}

func (t *Table) couldBeDegrees() bool {
	beyond := func(limit float64) func(float64) bool { return func(v float64) bool { return math.Abs(v) > limit } }
	return len(t.Coordinates) > 1 && !slices.ContainsFunc(t.Coordinates[0].Values, beyond(720)) && !slices.ContainsFunc(t.Coordinates[1].Values, beyond(90))
}

// adoptSystem takes sites in the plane that name no system to be in that of their rasters.
func (t *Table) adoptSystem() error {
	if t.CRS != "" || t.Geographic {
		return nil
	}
	var first *layer
	for _, l := range t.layers {
		if l.file.CRS == "" {
			continue
		}
		if first != nil && l.file.CRS != first.file.CRS {
			return fmt.Errorf("the sites name no coordinate reference system, %v is in %s, and %v is in %s: give the sites' with --crs",
				first, crs.Name(first.file.CRS), l, crs.Name(l.file.CRS))
		}
		first = cmp.Or(first, l)
	}
	switch {
	case first == nil:
	case !first.file.Geographic:
		t.CRS = first.file.CRS
		t.notef("the sites name no coordinate reference system, and are taken to be in that of %v, %s; --crs says so, or names another", first, crs.Name(t.CRS))
	case t.couldBeDegrees():
		t.notef("%v is in degrees, and the sites are taken to be so too, but with distances in the plane; for the sphere, give --crs %s", first, crs.WGS84)
	}
	return nil
}

// System is the CRS, or else WGS 84 for longitude and latitude. It is empty if the sites could be anywhere.
func (t *Table) System() string { return systemOf(t.CRS, t.Geographic) }

func systemOf(named string, geographic bool) string {
	if named == "" && geographic {
		return crs.WGS84
	}
	return named
}

// Reconcile returns the transform from the table's coordinates to a grid's, which
// is nil if they are the same. A side that names no system is taken to share the
// other's, if it could, and such a grid becomes Geographic if the table is.
// For the way back, use [crs.Between] on the grid's CRS and the table's System.
func (t *Table) Reconcile(grid *raster.Grid) (*crs.Transform, error) {
	switch {
	case t.Geographic && grid.Geographic && (t.CRS == "" || grid.CRS == ""):
		return nil, nil
	case grid.CRS == "" && !grid.Geographic:
		grid.Geographic = t.Geographic
	case t.System() == "" && grid.Geographic && !t.couldBeDegrees():
		return nil, errors.New("it is in degrees, and the data are not and name no coordinate reference system, so the two cannot be reconciled: give the data's with --crs")
	}
	return crs.Between(t.System(), systemOf(grid.CRS, grid.Geographic))
}

// reproject takes sites to the data's system, if they have another.
// They then have the data's names for their coordinates.
func (r *siteReader) reproject(sites *Table) error {
	if r.toData == nil {
		return nil
	}
	x, y, err := r.toData.Apply(sites.Coordinates[0].Values, sites.Coordinates[1].Values)
	if err != nil {
		return err
	}
	if row := slices.IndexFunc(x, math.IsNaN); row >= 0 {
		return fmt.Errorf("the site %s%s has no place in the data's coordinate reference system, %s", sites.site(row), sites.lineOf(row), crs.Name(r.data.System()))
	}
	if r.data.Geographic && slices.Max(r.data.Coordinates[0].Values) > 180 { // the data's convention, which a distance in the plane needs
		centre := (r.region.extent[0] + r.region.extent[2]) / 2
		for row := range x {
			x[row] += 360 * math.Round((centre-x[row])/360)
		}
	}
	if r.parts == 0 {
		sites.notef("the sites are transformed from %s to the data's %s", crs.Name(sites.System()), crs.Name(r.data.System()))
	}
	sites.Coordinates[0], sites.Coordinates[1] = Column{r.data.Coordinates[0].Name, x}, Column{r.data.Coordinates[1].Name, y}
	sites.Geographic = r.data.Geographic
	// A coordinate that is also a covariate moves with it.
	for _, column := range slices.Concat(pointersTo(sites.Covariates), pointersTo(sites.Attributes)) {
		if axis := slices.IndexFunc(sites.Coordinates[:2], func(c Column) bool { return sameName(c.Name, column.Name) }); axis >= 0 {
			column.Values = sites.Coordinates[axis].Values
		}
	}
	return nil
}

// reconcile finds the way from the sites' system to the data's, given the columns of their coordinates.
func (r *siteReader) reconcile(named string, chosen *choice, l layout) (err error) {
	data := r.data
	if named == "" {
		chosen.geographic = chosen.geographic || data.origin.assumedDegrees
	}
	from := systemOf(named, chosen.geographic)
	sameKind := chosen.geographic == data.Geographic
	switch {
	case len(chosen.coordinates) != len(data.Coordinates) || !sameKind && from == "":
		return fmt.Errorf("the coordinates (%s) are not of the data's kind: name them as the data's are named", l.list(chosen.coordinates))
	case sameKind && (named == "" || data.CRS == ""):
		return nil
	case data.System() == "":
		return fmt.Errorf("the coordinates (%s) are not of the data's kind, and the data name no coordinate reference system: give theirs with --crs", l.list(chosen.coordinates))
	}
	r.toData, err = crs.Between(from, data.System())
	return err
}
