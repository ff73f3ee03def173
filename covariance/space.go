package covariance

import (
	"math"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Distance says how coordinates turn into distances.
type Distance string

// The distances. The spherical ones take longitude and latitude in degrees, in
// that order, and measure in km on a sphere of radius 6371.
const (
	Euclidean   Distance = "euclidean"
	Chordal     Distance = "chordal"
	GreatCircle Distance = "great-circle"
)

const (
	earthRadius = 6371
	degree      = math.Pi / 180
	// regionalSpread is how far from a region's centre, in degrees, its north
	// is still a fair direction for anisotropy.
	regionalSpread = 45
)

// Spherical reports whether the distance takes longitude and latitude.
func (d Distance) Spherical() bool { return d == Chordal || d == GreatCircle }

// Space is the region that a set of sites occupies.
type Space struct {
	Distance    Distance
	Coordinates int     // 1 to 3
	Diameter    float64 // of the sites' bounding box, in units of distance
	// On the sphere: the region's centre, and the largest angle from it to a
	// site, all in degrees.
	Longitude, Latitude, Spread float64
}

// NewSpace describes the sites, given as one non-empty slice per coordinate.
func NewSpace(distance Distance, coordinates [][]float64) (Space, error) {
	space := Space{Distance: distance, Coordinates: len(coordinates)}
	if err := space.check(); err != nil {
		return Space{}, err
	}
	if distance.Spherical() {
		space.Longitude, space.Latitude = meanDirection(coordinates[0], coordinates[1])
	}
	box := space.Embed(coordinates).Box()
	space.Diameter = box.Diameter()
	if distance.Spherical() {
		space.Spread = math.Acos(max(-1, min(1, box.Low[2]/earthRadius))) / degree
	}
	return space, nil
}

func (s Space) check() error {
	switch {
	case s.Distance != Euclidean && !s.Distance.Spherical():
		return fault.Input("unknown distance %q: choose from auto, euclidean, chordal, great-circle", s.Distance)
	case s.Coordinates < 1 || s.Coordinates > 3:
		return fault.Input("sites need 1 to 3 coordinates, not %d", s.Coordinates)
	case s.Distance.Spherical() && s.Coordinates < 2:
		return fault.Input("%s distance needs two coordinates, longitude and latitude", s.Distance)
	case s.Distance == GreatCircle && s.Coordinates > 2:
		return fault.Input("great-circle distance takes longitude and latitude alone: use chordal distance with a third coordinate")
	}
	return nil
}

// meanDirection is rounded so that it does not depend on the order of the sum.
func meanDirection(longitudes, latitudes []float64) (longitude, latitude float64) {
	var x, y, z float64
	for i := range longitudes {
		sinLon, cosLon := math.Sincos(longitudes[i] * degree)
		sinLat, cosLat := math.Sincos(latitudes[i] * degree)
		x, y, z = x+cosLat*cosLon, y+cosLat*sinLon, z+sinLat
	}
	round := func(angle float64) float64 { return math.Round(angle/degree*64) / 64 }
	return round(math.Atan2(y, x)), round(math.Atan2(z, math.Hypot(x, y)))
}

// Embed returns Cartesian positions, which may share the coordinates' memory.
// On the sphere the axes are east, north and up at the region's centre,
// followed by any third coordinate.
func (s Space) Embed(coordinates [][]float64) spatial.Points {
	if !s.Distance.Spherical() {
		return spatial.FromAxes(coordinates...)
	}
	n := len(coordinates[0])
	east, north, up := make([]float64, n), make([]float64, n), make([]float64, n)
	sinCentre, cosCentre := math.Sincos(s.Latitude * degree)
	for i := range n {
		sinLon, cosLon := math.Sincos(math.Remainder(coordinates[0][i]-s.Longitude, 360) * degree)
		sinLat, cosLat := math.Sincos(coordinates[1][i] * degree)
		east[i] = earthRadius * cosLat * sinLon
		north[i] = earthRadius * (cosCentre*sinLat - sinCentre*cosLat*cosLon)
		up[i] = earthRadius * (sinCentre*sinLat + cosCentre*cosLat*cosLon)
	}
	return spatial.FromAxes(append([][]float64{east, north, up}, coordinates[2:]...)...)
}

// Axes returns the Cartesian axes of [Space.Embed] that a coordinate moves along.
func (s Space) Axes(coordinate int) []int {
	switch {
	case !s.Distance.Spherical():
		return []int{coordinate}
	case coordinate == 2:
		return []int{3}
	}
	return []int{0, 1, 2}
}

// Length returns the distance between two sites whose positions are a chord apart.
func (s Space) Length(chord float64) float64 {
	if s.Distance == GreatCircle {
		return arc(chord)
	}
	return chord
}

// arc returns the great-circle distance that a chord spans.
func arc(chord float64) float64 {
	return 2 * earthRadius * math.Asin(min(1, chord/(2*earthRadius)))
}
