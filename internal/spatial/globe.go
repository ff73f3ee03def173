package spatial

import (
	"math"
	"slices"
)

// EarthRadius is that of the sphere on which longitude and latitude lie, in km.
const EarthRadius = 6371

const degree = math.Pi / 180

// Globe is the sphere, with axes that point east, north and up at a centre
// given in degrees.
type Globe struct{ Longitude, Latitude float64 }

// GlobeAround centres the globe on the mean direction of some sites, rounded so
// that it does not depend on the order of the sum.
func GlobeAround(longitudes, latitudes []float64) Globe {
	var x, y, z float64
	for i := range longitudes {
		sinLon, cosLon := math.Sincos(longitudes[i] * degree)
		sinLat, cosLat := math.Sincos(latitudes[i] * degree)
		x, y, z = x+cosLat*cosLon, y+cosLat*sinLon, z+sinLat
	}
	round := func(angle float64) float64 { return math.Round(angle/degree*64) / 64 }
	return Globe{round(math.Atan2(y, x)), round(math.Atan2(z, math.Hypot(x, y)))}
}

// Embed turns longitude and latitude into three Cartesian axes, and keeps any
// third coordinate as a fourth.
func (g Globe) Embed(coordinates [][]float64) Points {
	n := len(coordinates[0])
	east, north, up := make([]float64, n), make([]float64, n), make([]float64, n)
	sinCentre, cosCentre := math.Sincos(g.Latitude * degree)
	for i := range n {
		sinLon, cosLon := math.Sincos(math.Remainder(coordinates[0][i]-g.Longitude, 360) * degree)
		sinLat, cosLat := math.Sincos(coordinates[1][i] * degree)
		east[i] = EarthRadius * cosLat * sinLon
		north[i] = EarthRadius * (cosCentre*sinLat - sinCentre*cosLat*cosLon)
		up[i] = EarthRadius * (sinCentre*sinLat + cosCentre*cosLat*cosLon)
	}
	return FromAxes(append([][]float64{east, north, up}, coordinates[2:]...)...)
}

// AxesOf returns the Cartesian axes that a coordinate moves along.
func AxesOf(coordinate int, onGlobe bool) []int {
	switch {
	case !onGlobe:
		return []int{coordinate}
	case coordinate == 2:
		return []int{3}
	}
	return []int{0, 1, 2}
}

// Seam is the meridian at which longitudes start, in degrees east.
type Seam float64

// WidestGap returns the seam in the middle of the widest gap between longitudes.
// If they are in one piece as they are given, unwrapping them changes none.
func WidestGap(longitudes []float64) Seam {
	west, east := slices.Min(longitudes), slices.Max(longitudes)
	given := Seam((west+east)/2 - 180)
	if east-west <= 180 {
		return given
	}
	circle := Seam(-180).Unwrap(longitudes)
	slices.Sort(circle)
	widest, middle := circle[0]+360-circle[len(circle)-1], (circle[0]+circle[len(circle)-1])/2-180
	for i := range circle[1:] {
		if gap := circle[i+1] - circle[i]; gap > widest {
			widest, middle = gap, circle[i]+gap/2
		}
	}
	const rounding = 1e-4 // as of a regular grid's steps in single precision
	if 360-(east-west) >= widest-rounding {
		return given
	}
	if middle > 0 {
		middle -= 360 // so that the longitudes are centred within ±180
	}
	return Seam(middle)
}

// Unwrap returns the longitudes, each moved by whole turns to within 360° east of the seam.
func (s Seam) Unwrap(longitudes []float64) []float64 {
	unwrapped := make([]float64, len(longitudes))
	for i, longitude := range longitudes {
		unwrapped[i] = longitude - 360*math.Floor((longitude-float64(s))/360)
	}
	return unwrapped
}
