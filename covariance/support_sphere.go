package covariance

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// placeOnSphere lays a block's nodes along the meridians and parallels of some frame:
// the globe's own for a support in degrees, and otherwise one whose equator runs east
// through the centre. A node's weight has the cosine of its latitude there, for the area,
// and is 0 beyond a pole.
func (a *averaging) placeOnSphere(nodes spatial.Points, weights []float64, centre spatial.Point) {
	up, pole := a.verticals(centre)
	east, latitude := r3.Vec{X: 1}, 0.0 // at a pole, any direction serves
	if across := r3.Cross(pole, up); r3.Norm(across) > 1e-12 {
		east = r3.Unit(across)
	}
	if a.Degrees {
		latitude = math.Asin(max(-1, min(1, r3.Dot(pole, up))))
	} else {
		pole = r3.Cross(up, east)
	}
	outward, total := r3.Cross(east, pole), 0.0
	var meridians [MostNodes]r3.Vec
	for i, across := range a.offsets[0] {
		sin, cos := math.Sincos(across)
		meridians[i] = r3.Add(r3.Scale(cos, outward), r3.Scale(sin, east))
	}
	for j, north := range a.offsets[1] {
		sin, cos := math.Sincos(latitude + north)
		for i, share := range a.weights[0] {
			k, node := j*len(a.weights[0])+i, r3.Add(r3.Scale(earthRadius*cos, meridians[i]), r3.Scale(earthRadius*sin, pole))
			nodes.Axes[0][k], nodes.Axes[1][k], nodes.Axes[2][k] = node.X, node.Y, node.Z
			weights[k] = share * a.weights[1][j] * max(cos, 1e-300)
			total += weights[k]
		}
	}
	linalg.Scale(1/total, weights)
}

// verticals returns the unit vectors to a site and to the north pole, which is at right angles to the first axis.
func (a *averaging) verticals(site spatial.Point) (up, pole r3.Vec) {
	sin, cos := math.Sincos(a.space.Latitude * degree)
	return r3.Unit(r3.Vec{X: site[0], Y: site[1], Z: site[2]}), r3.Vec{Y: cos, Z: sin}
}

// representative returns one site for all whose blocks have the same shape:
// those of a parallel, to within 6 mm, for a support in degrees, and otherwise all.
func (a *averaging) representative(centre spatial.Point) spatial.Point {
	const step = 1e-9 // radians
	up, pole := a.verticals(centre)
	latitude := 0.0
	if a.Degrees {
		latitude = step * math.Round(math.Atan2(r3.Dot(pole, up), r3.Norm(r3.Cross(pole, up)))/step)
	}
	sin, cos := math.Sincos(latitude)
	return spatial.Point{earthRadius * cos, earthRadius * sin * pole.Y, earthRadius * sin * pole.Z}
}
