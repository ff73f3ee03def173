package netcdf

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// coordinate is a variable that places the values, and its column's name.
type coordinate struct {
	*variable
	column string
}

// The units of longitude and latitude (CF 4.1, 4.2), and the names that files
// without units give them.
var (
	eastUnits     = regexp.MustCompile(`^degrees?[_ ]?(east|e)$`)
	northUnits    = regexp.MustCompile(`^degrees?[_ ]?(north|n)$`)
	longitudeName = regexp.MustCompile(`(?i)^(nav_|x)?(lon|lons|long|longitudes?)$`)
	latitudeName  = regexp.MustCompile(`(?i)^(nav_|x)?(lat|lats|latitudes?)$`)
	angleUnits    = regexp.MustCompile(`^(deg.*|decimal.degrees?|°.?|rad|radians?|)$`)
	lengthUnits   = regexp.MustCompile(`^(k?m|(kilo)?met(er|re)s?|ft|feet|foot)$`)
)

func (v *variable) isLongitude() bool { return v.isAngle("longitude", eastUnits, longitudeName) }
func (v *variable) isLatitude() bool  { return v.isAngle("latitude", northUnits, latitudeName) }

func (v *variable) isAngle(standardName string, units, name *regexp.Regexp) bool {
	if units.MatchString(v.text("units")) {
		return true
	}
	if declared := v.text("standard_name"); declared != "" {
		return declared == standardName
	}
	return (name.MatchString(path.Base(v.name)) || v.text("long_name") == standardName) && angleUnits.MatchString(v.text("units"))
}

func (v *variable) isX() bool { return v.isPlaneAxis("x", "easting", "grid_longitude") }
func (v *variable) isY() bool { return v.isPlaneAxis("y", "northing", "grid_latitude") }

func (v *variable) isPlaneAxis(letter, word, rotated string) bool {
	name, standardName := strings.ToLower(path.Base(v.name)), v.text("standard_name")
	return v.text("axis") == letter || name == letter || name == word ||
		standardName == "projection_"+letter+"_coordinate" || standardName == rotated
}

// isProjected tells an axis of a map projection from one that only counts cells.
func (v *variable) isProjected() bool {
	return lengthUnits.MatchString(v.text("units")) || v.text("units") == "" && strings.HasPrefix(v.text("standard_name"), "projection_")
}

// locate returns the coordinate of a kind for a value's variable, or nil. One of
// its axes comes first, then one that its coordinates attribute lists (CF 5).
func (f *file) locate(value *variable, isKind func(*variable) bool) *variable {
	candidates := slices.DeleteFunc(slices.Clone(f.variables), func(v *variable) bool { return v == value || !v.within(value) || !isKind(v) })
	if i := slices.IndexFunc(candidates, (*variable).isAxis); i >= 0 {
		return candidates[i]
	}
	if i := slices.IndexFunc(candidates, func(v *variable) bool { return value.lists("coordinates", v) }); i >= 0 {
		return candidates[i]
	}
	if len(candidates) == 1 {
		return candidates[0]
	}
	return nil
}

// horizontal returns the two coordinates of a variable, or nil. A projection's
// own axes are preferred to the longitudes and latitudes derived from them.
func (f *file) horizontal(value *variable) []coordinate {
	lon, lat := f.locate(value, (*variable).isLongitude), f.locate(value, (*variable).isLatitude)
	x, y := f.locate(value, (*variable).isX), f.locate(value, (*variable).isY)
	hasPlane := x != nil && y != nil
	projected := hasPlane && x.isAxis() && x.isProjected() && y.isProjected()
	switch {
	case lon != nil && lat != nil && !projected:
		return []coordinate{{lon, "lon"}, {lat, "lat"}}
	case hasPlane && gdal.IsGeographic(value.SRS.WKT):
		return []coordinate{{x, "lon"}, {y, "lat"}}
	case hasPlane:
		return []coordinate{{x, "x"}, {y, "y"}}
	}
	return nil
}

// coordinates returns those that are wanted, or else the horizontal ones. The
// names of a table's columns, lon, lat, x and y, serve as well as the file's own.
func (f *file) coordinates(value *variable, r Request) (chosen []coordinate, err error) {
	horizontal := f.horizontal(value)
	for _, name := range r.Coordinates {
		c := f.coordinateNamed(value, horizontal, name, r.Borrowed)
		if c.variable != nil && c.within(value) {
			chosen = append(chosen, c)
		} else if !r.Borrowed {
			return nil, fmt.Errorf("there is no coordinate %q on the dimensions of %s; the variables are %s", name, value.name, names(f.variables))
		}
	}
	switch {
	case chosen != nil && len(chosen) == len(r.Coordinates):
		return chosen, nil
	case horizontal != nil:
		return horizontal, nil
	}
	return nil, fmt.Errorf("no variables on the dimensions of %s are marked as longitude and latitude, or as x and y: "+
		"name them with --coords, from %s; or export the data as a table", value.name, names(f.variables))
}

// coordinateNamed has no variable if there is none. Only this file's user can
// mean its longitude and latitude by x and y.
func (f *file) coordinateNamed(value *variable, horizontal []coordinate, name string, borrowed bool) coordinate {
	for i, c := range horizontal {
		if strings.EqualFold(name, c.column) || name == fmt.Sprint(i+1) {
			return c
		}
	}
	v, axis := find(f.variables, name), slices.Index([]string{"x", "y"}, strings.ToLower(name))
	switch {
	case v != nil:
	case longitudeName.MatchString(name):
		v = f.locate(value, (*variable).isLongitude)
	case latitudeName.MatchString(name):
		v = f.locate(value, (*variable).isLatitude)
	case axis >= 0 && horizontal != nil && !borrowed:
		return coordinate{horizontal[axis].variable, name}
	}
	switch {
	case v == nil:
		return coordinate{}
	case v.isLongitude():
		return coordinate{v, "lon"}
	case v.isLatitude():
		return coordinate{v, "lat"}
	}
	return coordinate{v, v.name}
}

// isAuxiliary reports whether a variable only describes others.
func (f *file) isAuxiliary(v *variable) bool {
	if v.isAxis() || v.isLongitude() || v.isLatitude() || v.isX() || v.isY() || strings.HasSuffix(v.name, "_bnds") || v.text("cf_role") != "" {
		return true
	}
	return slices.ContainsFunc(f.variables, func(other *variable) bool {
		return other.lists("coordinates", v) || other.lists("bounds", v) || other.lists("climatology", v)
	})
}

// isTime goes by a dimension's name, or by its axis's attributes (CF 4.4).
func (f *file) isTime(dimension text) bool {
	if strings.EqualFold(path.Base(string(dimension)), "time") {
		return true
	}
	axis := find(f.variables, string(dimension))
	return axis != nil && (axis.text("axis") == "t" || axis.text("standard_name") == "time" || strings.Contains(axis.text("units"), " since "))
}

// systemOf returns the variable's coordinate reference system, if it is that of the coordinates.
// A projected grid may be read by the longitudes and latitudes beside it, or by other variables.
func (v *variable) systemOf(coordinates []coordinate) string {
	has := func(column string) bool {
		return slices.ContainsFunc(coordinates, func(c coordinate) bool { return c.column == column })
	}
	own := has("lon") && has("lat")
	if !gdal.IsGeographic(v.SRS.WKT) {
		own = !own && len(coordinates) > 1 && coordinates[0].isX() && coordinates[1].isY() && !v.mixesUnits(coordinates[0])
	}
	if !own {
		return ""
	}
	return gdal.ShortCRS(v.SRS.WKT)
}

// mixesUnits reports an axis in kilometres under a system in metres, as GDAL takes all of CF's to be.
func (v *variable) mixesUnits(axis coordinate) bool {
	return strings.HasPrefix(axis.text("units"), "k") && v.SRS.WKT != "" && !strings.Contains(strings.ToLower(v.SRS.WKT), `"kilomet`)
}
