// Package sites checks a set of locations and words the errors that concern them.
package sites

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Set is a valid, non-empty set of sites.
type Set struct {
	Coordinates [][]float64
	Space       covariance.Space
	Points      spatial.Points
	lines       []int
}

// largest bounds every input, so that no square or sum of squares overflows.
const largest = 1e100

// New checks the coordinates, one slice each. lines, if not nil, gives the line
// of the file that each site came from.
func New(coordinates [][]float64, distance covariance.Distance, lines []int) (*Set, error) {
	if len(coordinates) == 0 || len(coordinates[0]) == 0 {
		return nil, fault.Input("too few points: there are no sites")
	}
	s := &Set{Coordinates: coordinates, lines: lines}
	if lines != nil && len(lines) != s.Len() {
		return nil, fault.Input("there are %d line numbers for %d sites", len(lines), s.Len())
	}
	for axis, column := range coordinates {
		if err := s.CheckColumn(fmt.Sprintf("coordinate %d", axis+1), column); err != nil {
			return nil, err
		}
	}
	if distance.Spherical() && len(coordinates) > 1 {
		if err := s.checkDegrees(); err != nil {
			return nil, err
		}
	}
	var err error
	if s.Space, err = covariance.NewSpace(distance, coordinates); err != nil {
		return nil, err
	}
	s.Points = s.Space.Embed(coordinates)
	return s, nil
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
	return s.Space.Diameter / math.Pow(float64(s.Len()), 1/float64(s.Space.Coordinates))
}

// Extent returns the length of the region along a coordinate.
func (s *Set) Extent(coordinate int) float64 {
	box, sum := s.Points.Box(), 0.0
	for _, d := range s.Space.Axes(coordinate) {
		sum += (box.High[d] - box.Low[d]) * (box.High[d] - box.Low[d])
	}
	return math.Sqrt(sum)
}

// Coincident lists pairs of sites that are the same or as good as: within a
// ten-millionth of the spacing, along every coordinate by its own extent.
func (s *Set) Coincident(ctx context.Context, threads int) ([][2]int, error) {
	const chunk = 4096
	scaled := s.Points
	for coordinate := range s.Space.Coordinates {
		extent := s.Extent(coordinate)
		for _, d := range s.Space.Axes(coordinate) {
			scaled.Axes[d] = make([]float64, s.Len())
			for i, v := range s.Points.Axes[d] {
				scaled.Axes[d][i] = (v - s.Points.Axes[d][0]) / max(extent, 1e-300)
			}
		}
	}
	tree, radius := spatial.NewTree(scaled), 1e-7/math.Pow(float64(s.Len()), 1/float64(s.Space.Coordinates))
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

// RequireDistinct refuses coincident sites, for a model without a nugget.
func (s *Set) RequireDistinct(ctx context.Context, threads int) error {
	pairs, err := s.Coincident(ctx, threads)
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
