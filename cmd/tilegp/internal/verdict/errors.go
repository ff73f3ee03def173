package verdict

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// fewestErrors is the least number that any test is run on.
const fewestErrors = 20

// Errors are those of one variable's observations, each predicted from its neighbours
// but for the outliers. Under a transform they are those of the Gaussian field.
type Errors struct {
	// Indices lists the observations that can be predicted. The other slices follow it.
	Indices []int
	// Z is the error over SD, and Predicted the value less the error.
	Predicted, SD, Z []float64
	// Outliers are positions in the slices.
	Outliers []int
	// Regions are compact groups of about equal size.
	Regions [][]int

	kept []int // the positions of all but the outliers
	// limit is the least |Z| of an outlier, where the errors have the size that the model claims.
	limit float64
	// designEffect is the factor by which the errors' correlation divides their number.
	designEffect float64
}

// crossValidate returns each variable's errors. An outlier spoils the predictions of its
// neighbours, which then look like outliers too. So each round excludes only the suspects
// that are the worst of their neighbourhoods, and clears those that are no longer suspect.
func (j *judge) crossValidate(ctx context.Context) (all []*Errors, err error) {
	const mostRounds = 8
	leftOut, err := likelihood.LeaveOneOut(ctx, j.Data, j.Params, j.Options)
	if err != nil {
		return nil, err
	}
	values, err := j.fieldValues()
	if err != nil {
		return nil, err
	}
	if all, err = j.layOut(leftOut); err != nil {
		return nil, err
	}
	excluded := map[int]bool{}
	for round := 1; ; round++ {
		misses, sd := leftOut.Errors()
		suspects := map[int]float64{}
		for _, e := range all {
			e.update(values, misses, sd, excluded)
			for _, i := range e.suspects() {
				suspects[e.Indices[i]] = math.Abs(e.Z[i])
			}
		}
		next := worstAround(leftOut, suspects, excluded)
		settled := len(next) == len(excluded) && !slices.ContainsFunc(next, func(i int) bool { return !excluded[i] })
		if settled || round == mostRounds {
			return all, nil
		}
		clear(excluded)
		for _, i := range next {
			excluded[i] = true
		}
		if err := leftOut.Exclude(ctx, next); err != nil {
			return nil, err
		}
	}
}

// worstAround lists the suspects that are excluded already, or that have no worse one
// among the neighbours that still predict them. Of equals, the first is the worse.
func worstAround(leftOut *likelihood.LeftOut, suspects map[int]float64, excluded map[int]bool) (worst []int) {
	for i, size := range suspects {
		worse := func(other int) bool {
			return !excluded[other] && (suspects[other] > size || suspects[other] == size && other < i)
		}
		if excluded[i] || !slices.ContainsFunc(leftOut.Neighbors(i), worse) {
			worst = append(worst, i)
		}
	}
	return worst
}

// fieldValues returns the values on the scale on which the model is Gaussian.
func (j *judge) fieldValues() ([]float64, error) {
	transform, _, err := j.Options.Transform.Split(j.Params)
	if transform == nil || err != nil {
		return j.Data.Values, err
	}
	values := make([]float64, len(j.Data.Values))
	for i, value := range j.Data.Values {
		values[i] = transform.Normal(value)
	}
	return values, nil
}

// layOut returns each variable's observations and regions, without errors.
func (j *judge) layOut(leftOut *likelihood.LeftOut) (all []*Errors, err error) {
	const mostRegions, fewestInRegion = 64, 30
	_, sd := leftOut.Errors()
	designEffect, plane := leftOut.DesignEffect(), j.plane()
	for v := range max(1, len(j.Options.Model.Variables.List())) {
		e := &Errors{designEffect: designEffect}
		e.Indices = slices.DeleteFunc(j.Data.OfVariable(v), func(i int) bool { return math.IsInf(sd[i], 1) })
		n := len(e.Indices)
		if n == 0 {
			return nil, fault.Input("too few points: no observation of a variable can be predicted from the others")
		}
		e.Predicted, e.SD, e.Z = make([]float64, n), make([]float64, n), make([]float64, n)
		count := max(1, min(mostRegions, n/fewestInRegion, int(math.Round(math.Sqrt(float64(n))/3))))
		size := (n + count - 1) / count
		e.Regions = slices.Collect(slices.Chunk(spatial.TileOrder(plane.Select(e.Indices), size), size))
		all = append(all, e)
	}
	return all, nil
}

// planeAxes counts the first two coordinates that are not time.
func (j *judge) planeAxes() int {
	if j.Options.Model.SpaceTime() {
		return min(2, len(j.Data.Coordinates)-1)
	}
	return min(2, len(j.Data.Coordinates))
}

// plane returns the sites in those coordinates, with longitudes unwrapped.
func (j *judge) plane() spatial.Points {
	axes := slices.Clone(j.Data.Coordinates[:j.planeAxes()])
	if j.Options.Distance.Spherical() {
		axes[0] = spatial.WidestGap(axes[0]).Unwrap(axes[0])
	}
	return spatial.FromAxes(axes...)
}

// update takes the values, errors and standard deviations of all variables.
// An observation that only outliers can predict keeps the prediction that it had.
func (e *Errors) update(values, misses, sd []float64, excluded map[int]bool) {
	e.Outliers, e.kept = e.Outliers[:0], e.kept[:0]
	for position, i := range e.Indices {
		if !math.IsInf(sd[i], 1) {
			e.Predicted[position], e.SD[position], e.Z[position] = values[i]-misses[i], sd[i], misses[i]/sd[i]
		}
		if excluded[i] {
			e.Outliers = append(e.Outliers, position)
		} else {
			e.kept = append(e.kept, position)
		}
	}
}

// suspects lists the errors that are too large for the largest of n, by Bonferroni's bound
// on Student's t. They are measured against a robust scale of all errors, or of their
// region's if that is larger, since outliers inflate the fitted variances.
func (e *Errors) suspects() (positions []int) {
	const least = 3 // of the model's own standard deviations
	n := float64(len(e.Z))
	if n < fewestErrors {
		return nil
	}
	e.limit = -distuv.UnitNormal.Quantile(level / (2 * n))
	if freedom := n / e.designEffect; freedom < 1000 { // above that the two are within 1%, and gonum's t loses its far tail
		e.limit = -distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(level / (2 * n))
	}
	overall := robustScale(e.Z)
	for _, region := range e.Regions {
		limit := max(least, e.limit*max(overall, robustScale(spatial.Gather(e.Z, region))))
		for _, i := range region {
			if math.Abs(e.Z[i]) > limit {
				positions = append(positions, i)
			}
		}
	}
	return positions
}

// robustScale returns the root mean square of the values within 3.5 scales of 0, starting
// from the median of their sizes. It is the standard deviation of normal values, to 0.4%.
func robustScale(values []float64) float64 {
	const reach, rounds = 3.5, 3
	var sizes []float64
	for i := 0; i < len(values); i += 1 + len(values)/5000 {
		sizes = append(sizes, math.Abs(values[i]))
	}
	slices.Sort(sizes)
	scale := stat.Quantile(0.5, stat.Empirical, sizes, nil) / distuv.UnitNormal.Quantile(0.75)
	for range rounds {
		sum, count := 0.0, 0.0
		for _, size := range sizes {
			if size <= reach*scale {
				sum, count = sum+size*size, count+1
			}
		}
		scale = math.Sqrt(sum / count)
	}
	return scale
}

func (e *Errors) isOutlier(position int) bool {
	_, found := slices.BinarySearch(e.Outliers, position)
	return found
}

// withoutOutliers returns the other members of each group that has any.
func (e *Errors) withoutOutliers(groups [][]int) (others [][]int) {
	for _, group := range groups {
		group = slices.DeleteFunc(slices.Clone(group), e.isOutlier)
		if len(group) > 0 {
			others = append(others, group)
		}
	}
	return others
}

// meanSize returns the mean of |Z| at some positions, over that of a standard normal variable.
func (e *Errors) meanSize(positions []int) (mean float64) {
	for _, i := range positions {
		mean += math.Abs(e.Z[i]) / float64(len(positions))
	}
	return mean * math.Sqrt(math.Pi/2)
}

// RegionSizes returns, for each error, the mean size of its region's as a multiple of what the model claims.
func (e *Errors) RegionSizes() []float64 {
	sizes := make([]float64, len(e.Z))
	for _, region := range e.Regions {
		size := e.meanSize(slices.Concat(e.withoutOutliers([][]int{region})...))
		for _, i := range region {
			sizes[i] = size
		}
	}
	return sizes
}

// effective returns the number of independent errors that the kept ones are worth.
func (e *Errors) effective() float64 { return float64(len(e.kept)) / e.designEffect }
