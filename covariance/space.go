package covariance

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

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
	earthRadius = spatial.EarthRadius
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
	// Typical, which may be nil, describes the sites' attributes; see [Space.Around].
	Typical *Typical
}

// Typical holds the means of the attributes of some sites, by name.
type Typical struct{ Means map[string]float64 }

// Around returns the space with the means of the sites' attributes. They change no
// covariance, and tell [Function.Variance] at which covariates to take the variance.
func (s Space) Around(sites Sites) Space {
	if len(sites.Names) > 0 {
		s.Typical = &Typical{map[string]float64{}}
	}
	for i, name := range sites.Names {
		s.Typical.Means[name] = stat.Mean(sites.Attributes[i], nil)
	}
	return s
}

// Mean returns that of an attribute, or 0 if it is not known.
func (s Space) Mean(attribute string) float64 {
	if s.Typical == nil {
		return 0
	}
	return s.Typical.Means[attribute]
}

// NewSpace describes the sites, given as one non-empty slice per coordinate.
func NewSpace(distance Distance, coordinates [][]float64) (Space, error) {
	space := Space{Distance: distance, Coordinates: len(coordinates)}
	if err := space.check(); err != nil {
		return Space{}, err
	}
	if distance.Spherical() {
		globe := spatial.GlobeAround(coordinates[0], coordinates[1])
		space.Longitude, space.Latitude = globe.Longitude, globe.Latitude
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

// Embed is [Space.Sites] without attributes, for this module's own packages.
func (s Space) Embed(coordinates [][]float64) spatial.Points {
	if !s.Distance.Spherical() {
		return spatial.FromAxes(coordinates...)
	}
	return spatial.Globe{Longitude: s.Longitude, Latitude: s.Latitude}.Embed(coordinates)
}

// Sites returns Cartesian positions, which may share the coordinates' memory.
// On the sphere the axes are east, north and up at the region's centre,
// followed by any third coordinate. The attributes may be nil.
func (s Space) Sites(coordinates [][]float64, attributes map[string][]float64) Sites {
	sites := Sites(s.Embed(coordinates))
	sites.Names = slices.Sorted(maps.Keys(attributes))
	for _, name := range sites.Names {
		sites.Attributes = append(sites.Attributes, attributes[name])
	}
	return sites
}

// Axes returns the Cartesian axes of [Space.Sites] that a coordinate moves along.
func (s Space) Axes(coordinate int) []int { return spatial.AxesOf(coordinate, s.Distance.Spherical()) }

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
