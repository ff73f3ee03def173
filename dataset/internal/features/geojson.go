// Package features reads points with their properties: GeoJSON by itself, and
// GeoPackages and shapefiles through GDAL's tools.
package features

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"

	"github.com/tilegp/tilegp/dataset/crs"
)

// Layer is a list of points, in the file's order.
type Layer struct {
	// CRS is the coordinate reference system, if there is one.
	CRS string
	// Assumed says that the file names none, and that CRS is the format's default.
	Assumed bool
	// Positions hold x, y and z, with NaN for what a feature lacks.
	Positions [][3]float64
	// Names are those of the properties, in the order met.
	Names []string
	// Properties has a row for each point, as text. It ends at the last one that the point has.
	Properties [][]string

	// Polygons are those of a layer that is read for them. Its Positions are their extremes.
	Polygons orb.MultiPolygon

	columns map[string]int // of each name
}

// InDegrees reports whether every position could be a longitude and a latitude.
func (l *Layer) InDegrees() bool {
	return !slices.ContainsFunc(l.Positions, func(p [3]float64) bool { return math.Abs(p[0]) > 360 || math.Abs(p[1]) > 90 })
}

// ReadGeoJSON reads a collection of features, or one feature after another. Its
// system is the one that its "crs" member names. Without one it is WGS 84, as RFC
// 7946 has it, unless the numbers cannot be degrees.
func (k Kind) ReadGeoJSON(source io.Reader) (*Layer, error) {
	l, err := k.decode(transform.NewReader(source, runes.Remove(runes.Predicate(func(r rune) bool {
		return r == '\ufeff' || r == '\x1e' // a byte-order mark, and the separator of a sequence
	}))))
	if err == nil && l.CRS == "" && l.InDegrees() {
		l.CRS, l.Assumed = crs.WGS84, true
	}
	return l, err
}

func decode(source io.Reader) (*Layer, error) {
	l, decoder := &Layer{columns: map[string]int{}}, json.NewDecoder(source)
	for {
		switch token, err := decoder.Token(); {
		case errors.Is(err, io.EOF):
			return l, nil
		case err != nil:
			return nil, damaged(decoder, err)
		case token == json.Delim('{'):
			if err := l.readObject(decoder); err != nil {
				return nil, err
			}
		case token != json.Delim('[') && token != json.Delim(']'):
			return nil, damaged(decoder, errors.New("a feature or a collection should start here"))
		}
	}
}

func damaged(decoder *json.Decoder, cause error) error {
	return fmt.Errorf("the GeoJSON is damaged near byte %d: %w", decoder.InputOffset(), cause)
}

type feature struct {
	Geometry *struct {
		Type        string
		Coordinates json.RawMessage
	}
	Properties json.RawMessage
}

// readObject reads the members of a collection or of a feature, after its brace.
func (l *Layer) readObject(decoder *json.Decoder) error {
	var kind string
	var single feature
	var system *struct {
		Properties struct {
			Name string
			Code json.Number
		}
	}
	for decoder.More() {
		key, err := decoder.Token()
		switch {
		case err != nil:
		case key == "features":
			if err := l.readFeatures(decoder); err != nil {
				return err
			}
		case key == "type":
			err = decoder.Decode(&kind)
		case key == "crs":
			err = decoder.Decode(&system)
		case key == "geometry":
			err = decoder.Decode(&single.Geometry)
		case key == "properties":
			err = decoder.Decode(&single.Properties)
		default:
			err = decoder.Decode(new(json.RawMessage))
		}
		if err != nil {
			return damaged(decoder, err)
		}
	}
	if _, err := decoder.Token(); err != nil {
		return damaged(decoder, err)
	}
	if system != nil {
		var err error
		if l.CRS, err = crs.Parse(cmp.Or(system.Properties.Name, system.Properties.Code.String())); err != nil {
			return errors.New(`the member "crs" names no known coordinate reference system: remove it, and give --crs`)
		}
	}
	switch kind {
	case "Feature":
		return l.add(single)
	case "FeatureCollection":
		return nil
	}
	return fmt.Errorf("this JSON is of the type %.40q, and not a GeoJSON FeatureCollection: save its points as one, or as CSV", kind)
}

func (l *Layer) readFeatures(decoder *json.Decoder) error {
	if token, err := decoder.Token(); err != nil || token != json.Delim('[') {
		return damaged(decoder, errors.New("the features are no list"))
	}
	for decoder.More() {
		var f feature
		if err := decoder.Decode(&f); err != nil {
			return damaged(decoder, err)
		}
		if err := l.add(f); err != nil {
			return err
		}
	}
	if _, err := decoder.Token(); err != nil {
		return damaged(decoder, err)
	}
	return nil
}

func (l *Layer) add(f feature) error {
	position, err := f.position()
	if err != nil {
		return fmt.Errorf("feature %d %w", len(l.Positions)+1, err)
	}
	row, err := l.properties(f.Properties)
	if err != nil {
		return fmt.Errorf("feature %d has damaged properties: %w", len(l.Positions)+1, err)
	}
	l.Positions, l.Properties = append(l.Positions, position), append(l.Properties, row)
	return nil
}

// position is all NaN for an empty geometry. Its errors continue "feature N".
func (f feature) position() (position [3]float64, err error) {
	position = [3]float64{math.NaN(), math.NaN(), math.NaN()}
	if f.Geometry == nil {
		return position, nil
	}
	points := make([][]*float64, 1)
	switch f.Geometry.Type {
	case "Point":
		err = json.Unmarshal(f.Geometry.Coordinates, &points[0])
	case "MultiPoint":
		err = json.Unmarshal(f.Geometry.Coordinates, &points)
	default:
		return position, fmt.Errorf("is a %.40q, and only points are read: take its centroid in a GIS", f.Geometry.Type)
	}
	switch {
	case len(points) > 1:
		return position, fmt.Errorf("has %d points: make a feature of each, as ogr2ogr -explodecollections does", len(points))
	case err != nil || len(points) == 1 && len(points[0]) == 1:
		return position, errors.New("has coordinates that are not two or three numbers")
	}
	for _, point := range points {
		for axis, number := range point[:min(3, len(point))] {
			if number != nil {
				position[axis] = *number
			}
		}
	}
	return position, nil
}

// mostProperties keeps a file whose features all have names of their own from filling the memory.
const mostProperties = 4096

// properties keeps the order of the names, and each number's spelling. Null is empty, and a list or an object stays JSON.
func (l *Layer) properties(object json.RawMessage) (row []string, err error) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if token, _ := decoder.Token(); token != json.Delim('{') { // there are none
		return nil, nil
	}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return nil, err
		}
		name := fmt.Sprint(key)
		column, known := l.columns[name]
		if !known {
			if column = len(l.Names); column == mostProperties {
				return nil, fmt.Errorf("there are over %d names", mostProperties)
			}
			l.columns[name], l.Names = column, append(l.Names, name)
		}
		row = append(row, make([]string, max(0, column+1-len(row)))...)
		if row[column] = string(value); value[0] == '"' || value[0] == 'n' {
			row[column] = ""
			err = json.Unmarshal(value, &row[column])
			row[column] = strings.ReplaceAll(row[column], "\x00", "")
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}
