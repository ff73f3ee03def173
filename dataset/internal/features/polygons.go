package features

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/paulmach/orb"

	"github.com/tilegp/tilegp/dataset/crs"
)

// Kind is the geometry that a layer is read for.
type Kind struct {
	name string
	// endings are those of ogrinfo's names for it.
	endings []string
	decode  func(io.Reader) (*Layer, error)
}

// The kinds.
var (
	Points   = Kind{"points", []string{"Point"}, decode}
	Polygons = Kind{"polygons", []string{"Polygon", "Surface"}, decodePolygons}
)

// includes takes one of ogrinfo's names for a layer's geometry.
func (k Kind) includes(geometry string) bool {
	for _, ending := range k.endings {
		if strings.HasSuffix(geometry, ending) {
			return true
		}
	}
	return false
}

// node is any object of GeoJSON: a collection, a feature or a geometry.
type node struct {
	Type                 string
	Features, Geometries []node
	Geometry             *node
	Coordinates          json.RawMessage
	CRS                  *struct {
		Properties struct {
			Name string
			Code json.Number
		}
	}
}

// decodePolygons gathers those of any objects that follow each other.
func decodePolygons(source io.Reader) (*Layer, error) {
	l, decoder := &Layer{}, json.NewDecoder(source)
	for decoder.More() {
		var root node
		if err := decoder.Decode(&root); err != nil {
			return nil, damaged(decoder, err)
		}
		if err := l.addPolygons(root); err != nil {
			return nil, err
		}
	}
	if l.Polygons == nil {
		return nil, errors.New("it holds no polygons; to predict near points or lines, buffer them in a GIS, or use --max-distance")
	}
	bound := l.Polygons.Bound()
	l.Positions = [][3]float64{{bound.Min[0], bound.Min[1]}, {bound.Max[0], bound.Max[1]}}
	return l, nil
}

// loneNumber matches a position without its y, which decoding would take as 0.
var loneNumber = regexp.MustCompile(`\[\s*[-\d][^\[\],]*\]`)

func (l *Layer) addPolygons(n node) (err error) {
	if n.CRS != nil {
		if l.CRS, err = crs.Parse(n.CRS.Properties.Name + n.CRS.Properties.Code.String()); err != nil {
			return errors.New(`the member "crs" names no known coordinate reference system`)
		}
	}
	children := append(n.Features, n.Geometries...) //nolint:gocritic // a node has one or the other
	if n.Geometry != nil {
		children = append(children, *n.Geometry)
	}
	for _, child := range children {
		if err := l.addPolygons(child); err != nil {
			return err
		}
	}
	if n.Type != "Polygon" && n.Type != "MultiPolygon" {
		return nil
	}
	polygons := make(orb.MultiPolygon, 1)
	if n.Type == "Polygon" {
		err = json.Unmarshal(n.Coordinates, &polygons[0])
	} else {
		err = json.Unmarshal(n.Coordinates, &polygons)
	}
	if err != nil || bytes.Contains(n.Coordinates, []byte("null")) || loneNumber.Match(n.Coordinates) {
		return fmt.Errorf("polygon %d has coordinates that are no rings of points", len(l.Polygons)+1)
	}
	for _, polygon := range polygons {
		if len(polygon) > 0 && len(polygon[0]) > 2 {
			l.Polygons = append(l.Polygons, polygon)
		}
	}
	return nil
}
