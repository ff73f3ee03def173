package report

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/dataset/crs"
)

// axis is a coordinate of a map.
type axis struct {
	Name string `json:"name"`
	Unit string `json:"unit"`
	// Kind is longitude, latitude, date or number.
	Kind string `json:"kind"`
}

// axesOf describes the first two coordinates, which have a unit of length if they are not degrees.
func axesOf(table *dataset.Table) (axes []axis) {
	unit := ""
	if !table.Geographic {
		unit = lengthUnit(table.CRS)
	}
	for d, column := range table.Coordinates[:min(2, len(table.Coordinates))] {
		switch {
		case table.Geographic:
			axes = append(axes, axis{column.Name, "degrees", []string{"longitude", "latitude"}[d]})
		case table.Dates[column.Name] != nil:
			axes = append(axes, axis{column.Name, "", "date"})
		default:
			axes = append(axes, axis{column.Name, unit, "number"})
		}
	}
	return axes
}

var (
	// unitOfSystem matches one in well-known text or in a PROJ string. The last is that of the axes.
	unitOfSystem = regexp.MustCompile(`UNIT\["([^"]*)"|\+units=([\w-]+)`)
	// inMetres matches the systems whose unit is known without GDAL: UTM, and the Web's Mercator.
	inMetres    = regexp.MustCompile(`^EPSG:(32[67]\d\d|3857)$`)
	unitSymbols = map[string]string{"metre": "m", "Meter": "m", "meter": "m", "kilometre": "km", "foot": "ft", "US survey foot": "US ft", "Foot_US": "US ft", "us-ft": "US ft"}
)

// lengthUnit returns that of a coordinate reference system, or "" if it is not known.
func lengthUnit(system string) string {
	if inMetres.MatchString(system) {
		return "m"
	}
	units := unitOfSystem.FindAllStringSubmatch(system, -1)
	if units == nil && system != "" {
		text, _ := crs.WKT(system) // without GDAL, the axes go without a unit
		units = unitOfSystem.FindAllStringSubmatch(text, -1)
	}
	if units == nil {
		return ""
	}
	name := cmp.Or(units[len(units)-1][1], units[len(units)-1][2])
	return cmp.Or(unitSymbols[name], name)
}

// distanceUnit is that of the model's ranges, or "".
func (p *page) distanceUnit() string {
	if p.Options.Distance.Spherical() {
		return "km"
	}
	if p.Atlas.Axes[0].Kind == "date" {
		return "days"
	}
	return p.Atlas.Axes[0].Unit
}

func withUnit(name, unit string) string {
	if unit == "" {
		return name
	}
	return name + " (" + unit + ")"
}

// spell writes a value of a coordinate, and a date as the file does.
func (p *page) spell(axis int, value float64) string {
	dates := p.Table.Dates[p.Data.Columns.Coordinates[axis]]
	if dates == nil {
		return strconv.FormatFloat(value, 'g', 9, 64)
	}
	return cmp.Or(dates[value], time.Unix(int64(math.Round(value*24*60*60)), 0).UTC().Format("2006-01-02 15:04"))
}

func number(value float64) string { return significant(value, 5) }

// significant writes so many digits, or all of a whole part that has up to ten.
func significant(value float64, digits int) string {
	if size := math.Abs(value); size >= math.Pow10(digits)-0.5 && size < 1e10 {
		return fmt.Sprintf("%.0f", value)
	}
	return strconv.FormatFloat(value, 'g', digits, 64)
}
