// Package sites checks a set of locations and words the errors that concern them.
package sites

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Set is a valid, non-empty set of sites.
type Set struct {
	Coordinates [][]float64
	// Globe is nil unless the first two coordinates are longitude and latitude.
	Globe *spatial.Globe
	// Points are the Cartesian positions, and Diameter that of their bounding box.
	Points   spatial.Points
	Diameter float64
	// Variables, if set, says which variable each site observes. Those of two variables never coincide.
	Variables []float64
	lines     []int
}

// largest bounds every input, so that no square or sum of squares overflows.
const largest = 1e100

// New checks the coordinates, one slice each. lines, if not nil, gives the line
// of the file that each site came from.
func New(coordinates [][]float64, onGlobe bool, lines []int) (*Set, error) {
	s := &Set{Coordinates: coordinates, lines: lines}
	if err := s.check(onGlobe); err != nil {
		return nil, err
	}
	if onGlobe {
		s.Globe = new(spatial.GlobeAround(coordinates[0], coordinates[1]))
	}
	s.place()
	return s, nil
}

// Beside checks further sites, and places them on the same axes with the same attributes.
func (s *Set) Beside(coordinates [][]float64, attributes map[string][]float64, lines []int) (*Set, error) {
	if len(coordinates) != len(s.Coordinates) {
		return nil, fault.Input("the sites have %d coordinates, and the data %d", len(coordinates), len(s.Coordinates))
	}
	other := &Set{Coordinates: coordinates, Globe: s.Globe, lines: lines}
	if err := other.check(s.Globe != nil); err != nil {
		return nil, err
	}
	other.place()
	return other, other.Attach(s.Points.Names, attributes)
}

func (s *Set) place() {
	s.Points = s.Embed(s.Coordinates)
	s.Diameter = s.Points.Box().Diameter()
}

// Embed returns the positions of any coordinates, on the set's axes.
func (s *Set) Embed(coordinates [][]float64) spatial.Points {
	if s.Globe == nil {
		return spatial.FromAxes(coordinates...)
	}
	return s.Globe.Embed(coordinates)
}

// Attach checks the named attributes, and gives them to the points.
func (s *Set) Attach(names []string, attributes map[string][]float64) error {
	for _, name := range names {
		values, given := attributes[name]
		if !given {
			return fault.Input("the model needs the attribute %s of every site", name)
		}
		if err := s.CheckColumn("the attribute "+name, values); err != nil {
			return err
		}
		s.Points.Names, s.Points.Attributes = append(s.Points.Names, name), append(s.Points.Attributes, values)
	}
	return nil
}

func (s *Set) check(onGlobe bool) error {
	switch count := len(s.Coordinates); {
	case count == 0 || s.Len() == 0:
		return fault.Input("too few points: there are no sites")
	case count > 3:
		return fault.Input("sites need 1 to 3 coordinates, not %d", count)
	case onGlobe && count < 2:
		return fault.Input("distance on the sphere needs two coordinates, longitude and latitude")
	case s.lines != nil && len(s.lines) != s.Len():
		return fault.Input("there are %d line numbers for %d sites", len(s.lines), s.Len())
	}
	for axis, column := range s.Coordinates {
		if err := s.CheckColumn(fmt.Sprintf("coordinate %d", axis+1), column); err != nil {
			return err
		}
	}
	if onGlobe {
		return s.checkDegrees()
	}
	return nil
}

func (s *Set) checkDegrees() error {
	for i, latitude := range s.Coordinates[1] {
		if longitude := s.Coordinates[0][i]; math.Abs(latitude) > 90 || math.Abs(longitude) > 720 {
			return fault.Input("%s: longitude %g and latitude %g are not on the globe: "+
				"are the columns swapped, or projected (then use --distance euclidean)?", s.Name(i), longitude, latitude)
		}
	}
	return nil
}

// Len returns the number of sites.
func (s *Set) Len() int { return len(s.Coordinates[0]) }

// Name returns how the user knows site i.
func (s *Set) Name(i int) string {
	if s.lines != nil {
		return fmt.Sprintf("line %d", s.lines[i])
	}
	return fmt.Sprintf("point %d", i+1)
}

// CheckColumn requires one finite number per site.
func (s *Set) CheckColumn(name string, column []float64) error {
	if len(column) != s.Len() {
		return fault.Input("%s has %d values for %d sites", name, len(column), s.Len())
	}
	for i, v := range column {
		if !(math.Abs(v) <= largest) {
			return fault.Input("%s: %s is %g; numbers must be finite and within ±%g", s.Name(i), name, v, largest)
		}
	}
	return nil
}

// Spacing returns the distance between neighbours if the sites were spread evenly.
func (s *Set) Spacing() float64 {
	return s.Diameter / math.Pow(float64(s.Len()), 1/float64(len(s.Coordinates)))
}

// Extent returns the length of the region along a coordinate.
func (s *Set) Extent(coordinate int) float64 {
	box, sum := s.Points.Box(), 0.0
	for _, d := range spatial.AxesOf(coordinate, s.Globe != nil) {
		sum += (box.High[d] - box.Low[d]) * (box.High[d] - box.Low[d])
	}
	return math.Sqrt(sum)
}

// Coincident lists pairs of sites that are the same or as good as: within a
// ten-millionth of the spacing, along every coordinate by its own extent.
func (s *Set) Coincident(ctx context.Context, threads int) ([][2]int, error) {
	const chunk = 4096
	scaled := s.Points
	for coordinate := range s.Coordinates {
		extent := s.Extent(coordinate)
		for _, d := range spatial.AxesOf(coordinate, s.Globe != nil) {
			scaled.Axes[d] = make([]float64, s.Len())
			for i, v := range s.Points.Axes[d] {
				scaled.Axes[d][i] = (v - s.Points.Axes[d][0]) / max(extent, 1e-300)
			}
		}
	}
	for i, variable := range s.Variables {
		scaled.Axes[0][i] += 4 * variable // which is beyond the scaled extent
	}
	tree, radius := spatial.NewParallelTree(scaled, threads), 1e-7/math.Pow(float64(s.Len()), 1/float64(len(s.Coordinates)))
	parts := make([][][2]int, (s.Len()+chunk-1)/chunk)
	err := parallel.For(ctx, threads, len(parts), func(_, part int) error {
		for i := part * chunk; i < min(s.Len(), (part+1)*chunk); i++ {
			if earlier, found := tree.AnyWithin(scaled.At(i), radius, i); found {
				parts[part] = append(parts[part], [2]int{earlier, i})
			}
		}
		return nil
	})
	return slices.Concat(parts...), err
}

const nuggetRemedy = "estimate the nugget or give it a positive value"

// RequireDistinct refuses coincident sites of which neither has noise, given each site's variance of noise.
func (s *Set) RequireDistinct(ctx context.Context, threads int, noise []float64) error {
	if slices.Min(noise) > 0 {
		return nil
	}
	pairs, err := s.Coincident(ctx, threads)
	pairs = slices.DeleteFunc(pairs, func(pair [2]int) bool { return noise[pair[0]] > 0 || noise[pair[1]] > 0 })
	if err != nil || len(pairs) == 0 {
		return err
	}
	var named []string
	for _, pair := range pairs[:min(3, len(pairs))] {
		named = append(named, s.Name(pair[0])+" and "+s.Name(pair[1]))
	}
	if more := len(pairs) - len(named); more > 0 {
		named = append(named, fmt.Sprintf("%d more", more))
	}
	return fault.Input("duplicate or nearly coincident sites (%s) make the covariance matrix singular when the nugget is 0: "+
		"%s, or merge those rows", strings.Join(named, "; "), nuggetRemedy)
}

// Explain words a [fault.SingularError] in the user's terms, and passes other errors on.
func (s *Set) Explain(err error) error {
	singular, ok := errors.AsType[fault.SingularError](err)
	if !ok {
		return err
	}
	nearest, gap := singular.Site, math.Inf(1)
	for i := range s.Len() {
		if distance := s.Points.At(i).SquaredDistance(s.Points.At(singular.Site)); i != singular.Site && distance < gap {
			nearest, gap = i, distance
		}
	}
	return fault.Input("the covariance matrix is not positive definite to working precision: under these parameters %s "+
		"is determined by its neighbours (%s is %.3g away); %s, or lower the smoothness or range",
		s.Name(singular.Site), s.Name(nearest), math.Sqrt(gap), nuggetRemedy)
}

// ClosePairs returns some sites, spread through the set, each with its nearest other
// site that does not coincide with it.
func (s *Set) ClosePairs() (pairs [][2]int) {
	const count = 48
	squares := make([]float64, s.Len())
	for i := 0; i < s.Len(); i += 1 + s.Len()/count {
		s.Points.SquaredDistances(squares, s.Points.At(i), 1)
		nearest, least := i, math.Inf(1)
		for j, square := range squares {
			if square < least && square > 0 {
				nearest, least = j, square
			}
		}
		pairs = append(pairs, [2]int{i, nearest})
	}
	return pairs
}

// CloseDistance estimates the lowest decile of the distances from sites to their nearest neighbours.
func (s *Set) CloseDistance() float64 {
	var squares []float64
	for _, pair := range s.ClosePairs() {
		squares = append(squares, s.Points.At(pair[0]).SquaredDistance(s.Points.At(pair[1])))
	}
	slices.Sort(squares)
	return math.Sqrt(squares[len(squares)/10])
}
