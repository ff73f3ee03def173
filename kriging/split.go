package kriging

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// Split says which observations to predict from the others: a random share
// HoldOut of them, or each of Folds random folds in turn. The variables at one
// site are left out together.
type Split struct {
	HoldOut float64
	Folds   int
	// BlockSize, if positive, leaves out whole square blocks with this side, in the
	// units of distance. They reach through any third coordinate, and through time.
	BlockSize float64
	// Gaps, if set, are the sites that are to be predicted in the end. Each fold is
	// then the observations under a copy of them, moved at random. Folds may overlap.
	Gaps *likelihood.Data
}

func (s Split) name(fold int) string {
	if s.Folds == 0 {
		return "the hold-out"
	}
	return fmt.Sprint("fold ", fold+1)
}

// parts lists the observations of each fold, ascending. A hold-out is the only one.
func (s Split) parts(data likelihood.Data, options likelihood.Options) ([][]int, error) {
	set, err := sites.New(data.Coordinates, options.Distance.Spherical(), data.Lines)
	switch {
	case err != nil:
		return nil, err
	case (s.HoldOut == 0) == (s.Folds == 0):
		return nil, fault.Input("give either a share to hold out or a number of folds")
	case !(s.BlockSize >= 0):
		return nil, fault.Input("the side of a block must be positive, and is %g", s.BlockSize)
	case s.Gaps != nil && (s.Folds < 1 || s.Folds > 1000 || s.BlockSize > 0):
		return nil, fault.Input("copies of the gaps take 1 to 1000 folds, and neither a share to hold out nor a size of blocks")
	case s.Gaps != nil:
		return underGaps(set, *s.Gaps, s.Folds, options.Seed)
	}
	groups, kind := spatial.Identity(set.Len()), "observations"
	if s.BlockSize > 0 {
		groups, kind = blocksOf(set, s.BlockSize, options.Model.SpaceTime()), "blocks"
	} else if options.Model.Variables != "" {
		groups, kind = numbered(set.Len(), set.Points.At), "sites"
	}
	folds, err := s.assign(slices.Max(groups)+1, kind, options.Seed)
	if err != nil {
		return nil, err
	}
	parts := make([][]int, max(1, s.Folds))
	for i, group := range groups {
		if fold := folds[group]; fold < len(parts) {
			parts[fold] = append(parts[fold], i)
		}
	}
	return parts, nil
}

// assign returns the fold of each of n groups of some kind. A hold-out is fold 0.
func (s Split) assign(n int, kind string, seed uint64) ([]int, error) {
	held := int(math.Round(s.HoldOut * float64(n)))
	switch {
	case s.Folds != 0 && (s.Folds < 2 || s.Folds > n):
		return nil, fault.Input("%d %s make 2 to %[1]d folds, not %[3]d", n, kind, s.Folds)
	case s.Folds == 0 && !(s.HoldOut > 0 && s.HoldOut < 1 && held >= 1 && held < n):
		return nil, fault.Input("holding out a share of %g of %d %s leaves nothing to predict, or to predict from", s.HoldOut, n, kind)
	}
	folds := rand.New(rand.NewPCG(seed, splitStream)).Perm(n)
	for i, rank := range folds {
		folds[i] = rank % max(1, s.Folds)
		if s.Folds == 0 {
			folds[i] = rank / held
		}
	}
	return folds, nil
}

// numbered counts the distinct keys of n items from 0, and returns each item's number.
func numbered(n int, key func(i int) spatial.Point) []int {
	numbers, known := make([]int, n), map[spatial.Point]int{}
	for i := range numbers {
		own := key(i)
		if _, seen := known[own]; !seen {
			known[own] = len(known)
		}
		numbers[i] = known[own]
	}
	return numbers
}

// blocksOf returns the number of each site's block. On the sphere, blocks are cut
// from bands of latitude, each into equal parts that are about as wide as it is high.
func blocksOf(set *sites.Set, side float64, spaceTime bool) []int {
	const kmPerDegree = spatial.EarthRadius * math.Pi / 180
	axes := set.Coordinates
	if spaceTime && len(axes) > 1 {
		axes = axes[:len(axes)-1]
	}
	x, y := axes[0], axes[min(1, len(axes)-1)]
	left, bottom := slices.Min(x), slices.Min(y)
	return numbered(set.Len(), func(i int) spatial.Point {
		if set.Globe == nil {
			return spatial.Point{math.Floor((x[i] - left) / side), math.Floor((y[i] - bottom) / side)}
		}
		height := side / kmPerDegree
		band := math.Floor((y[i] - bottom) / height)
		around := max(1, math.Round(360*math.Cos(min(90, bottom+(band+0.5)*height)*math.Pi/180)/height))
		return spatial.Point{math.Floor(wrapped(x[i], 0, 360) / 360 * around), band}
	})
}

// wrapped returns the value from low up to low + period that is a whole number of periods from x.
func wrapped(x, low, period float64) float64 { return x - period*math.Floor((x-low)/period) }

// underGaps lists the observations under each of some copies of the gaps. A copy is
// moved by a random offset, and what leaves the region's box on one side enters it
// on the other. An observation is under it if the opposite move takes it nearer to a
// site of the gaps than to any observation. Copies that cover nothing or all are passed over.
func underGaps(observed *sites.Set, gaps likelihood.Data, copies int, seed uint64) (parts [][]int, err error) {
	if _, err := observed.Beside(gaps.Coordinates, nil, gaps.Lines); err != nil {
		return nil, fmt.Errorf("in the gaps: %w", err)
	}
	all, n := jointPositions(observed, gaps.Coordinates), observed.Len()
	box, tree, found := all.Box(), spatial.NewTree(all), make([]spatial.Neighbor, 1)
	random := rand.New(rand.NewPCG(seed, splitStream))
	for try := 0; len(parts) < copies && try < 10*copies; try++ {
		shares := spatial.Point{random.Float64(), random.Float64(), random.Float64()}
		part := slices.DeleteFunc(spatial.Identity(n), func(i int) bool {
			site := all.At(i)
			for d := range all.Dim {
				if extent := box.High[d] - box.Low[d]; extent > 0 {
					site[d] = wrapped(site[d]-shares[d]*extent, box.Low[d], extent)
				}
			}
			return tree.Nearest(found[:0], site, all.Len())[0].Index < n
		})
		if len(part) > 0 && len(part) < n {
			parts = append(parts, part)
		}
	}
	if len(parts) < copies {
		return nil, fault.Input("copies of the gaps cover no observations, or all of them: give sites that lie between the observations, or use blocks")
	}
	return parts, nil
}

// jointPositions returns the coordinates of the observations and then of the gaps.
// Longitudes are unwrapped together. A third coordinate has units of its own, and is
// stretched to the extent of the first.
func jointPositions(observed *sites.Set, gaps [][]float64) spatial.Points {
	all := spatial.FromAxes(observed.Coordinates...).Join(spatial.FromAxes(gaps...))
	if observed.Globe != nil {
		all.Axes[0] = spatial.WidestGap(all.Axes[0]).Unwrap(all.Axes[0])
	}
	if box := all.Box(); box.High[2] > box.Low[2] && box.High[0] > box.Low[0] {
		for i, v := range all.Axes[2] {
			all.Axes[2][i] = (v - box.Low[2]) / (box.High[2] - box.Low[2]) * (box.High[0] - box.Low[0])
		}
	}
	return all
}
