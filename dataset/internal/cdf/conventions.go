package cdf

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// MappingName is that of the variable which holds the grid mapping.
const MappingName = "crs"

// Reference is a coordinate reference system in the terms of CF.
type Reference struct {
	// X and Y are the attributes of the horizontal coordinates.
	X, Y []Attribute
	// Mapping has those of the grid mapping, or is nil if the system is not known.
	Mapping []Attribute
}

const wgs84 = `GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],` +
	`UNIT["degree",0.0174532925199433],AXIS["Latitude",NORTH],AXIS["Longitude",EAST],AUTHORITY["EPSG","4326"]]`

// ReferenceOf takes an EPSG code, well-known text or nothing, which for longitude and
// latitude means WGS 84. Any other system needs GDAL, which knows CF's names for its parameters.
func ReferenceOf(crs string, geographic bool) (r Reference, err error) {
	r.X = []Attribute{Text("axis", "X"), Text("standard_name", "projection_x_coordinate")}
	r.Y = []Attribute{Text("axis", "Y"), Text("standard_name", "projection_y_coordinate")}
	if geographic {
		r.X = []Attribute{Text("axis", "X"), Text("standard_name", "longitude"), Text("units", "degrees_east")}
		r.Y = []Attribute{Text("axis", "Y"), Text("standard_name", "latitude"), Text("units", "degrees_north")}
		crs = cmp.Or(crs, "EPSG:4326")
	}
	switch crs {
	case "":
		return r, nil
	case "EPSG:4326":
		r.Mapping = []Attribute{
			Text("grid_mapping_name", "latitude_longitude"), {Name: "semi_major_axis", Numbers: []float64{6378137}},
			{Name: "inverse_flattening", Numbers: []float64{298.257223563}}, Text("crs_wkt", wgs84), Text("spatial_ref", wgs84),
		}
		return r, nil
	}
	items, err := sampleAttributes(crs)
	if err != nil {
		return r, fmt.Errorf("describing the coordinate reference system: %w", err)
	}
	if units := items["x#units"]; units != "" && !geographic {
		r.X, r.Y = append(r.X, Text("units", units)), append(r.Y, Text("units", units))
	}
	for _, key := range slices.Sorted(maps.Keys(items)) {
		if name, ofMapping := strings.CutPrefix(key, items["Band1#grid_mapping"]+"#"); ofMapping && name != "GeoTransform" {
			r.Mapping = append(r.Mapping, parseAttribute(name, items[key]))
		}
	}
	if r.Mapping == nil {
		return r, fmt.Errorf("GDAL cannot describe the coordinate reference system %.60q for NetCDF", crs)
	}
	return r, nil
}

// sampleAttributes returns those of a file that GDAL writes in a system, by VARIABLE#NAME.
func sampleAttributes(crs string) (items map[string]string, err error) {
	err = gdal.Sample(crs, "sample.nc", "netCDF", func(path string) error {
		var info struct{ Metadata map[string]json.RawMessage }
		output, err := gdal.Run("gdalinfo", "-json", path)
		if err := cmp.Or(err, json.Unmarshal(output, &info)); err != nil {
			return err
		}
		return json.Unmarshal(info.Metadata[""], &items)
	})
	return items, err
}

// parseAttribute reads gdalinfo's spelling: a number, {a,list} of them, or text.
func parseAttribute(name, text string) Attribute {
	a := Attribute{Name: name}
	for word := range strings.SplitSeq(strings.Trim(text, "{}"), ",") {
		number, err := strconv.ParseFloat(word, 64)
		if err != nil {
			return Text(name, text)
		}
		a.Numbers = append(a.Numbers, number)
	}
	return a
}

// Variables returns the one that holds the grid mapping, if there is one.
func (r Reference) Variables(more ...Attribute) []Variable {
	if r.Mapping == nil {
		return nil
	}
	return []Variable{{Name: MappingName, Attributes: slices.Concat(r.Mapping, more), Characters: true, Content: bytes.NewReader([]byte{0})}}
}

// OfValues returns the attributes of a variable of values, with NaN for those that are missing.
func (r Reference) OfValues(title string) []Attribute {
	attributes := []Attribute{Text("long_name", title), {Name: "_FillValue", Numbers: []float64{math.NaN()}}}
	if r.Mapping != nil {
		attributes = append(attributes, Text("grid_mapping", MappingName))
	}
	return attributes
}

// OfThird returns the attributes of a third coordinate. Dates are days since 1970.
func OfThird(title string, dates bool) []Attribute {
	if !dates {
		return []Attribute{Text("long_name", title)}
	}
	return []Attribute{
		Text("long_name", title), Text("axis", "T"), Text("standard_name", "time"),
		Text("units", "days since 1970-01-01 00:00:00"), Text("calendar", "proleptic_gregorian"),
	}
}

// OfFile returns a file's own attributes, with a title if that is not empty.
func OfFile(title string) []Attribute {
	attributes := []Attribute{Text("Conventions", "CF-1.8"), Text("source", "tilegp")}
	if title != "" {
		attributes = append(attributes, Text("title", title))
	}
	return attributes
}
