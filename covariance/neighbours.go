package covariance

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/spatial"
)

// ForNeighbours is [Function.Isotropic] for conditioning on a few of the given sites.
//
// Under Gneiting's covariance fine detail in space persists through time, so a site at the
// next time says much that no nearer site of the same time does. If the sites come in steps
// of time that are correlated, a step therefore counts for no more than the reach of a few neighbours.
func (f *Function) ForNeighbours(sites Sites) (transform func(spatial.Points) spatial.Points, key string) {
	const leastCorrelation = 0.1
	m := *f.leadingMetric()
	for i := range f.terms {
		t := &f.terms[i]
		if !t.family.spaceTime || t.metric != m {
			continue
		}
		time := f.dimensions - 1
		step, reach, stepped := m.timeSteps(spatial.Points(sites), time)
		psi := 1 + math.Pow(step/t.params["time_range"], t.params["time_power"])
		if stepped && math.Pow(psi, -float64(t.withoutTime().Dimensions())/2) >= leastCorrelation {
			m.scales[time] = min(m.scales[time], reach/step)
		}
	}
	return m.coarse()
}

// timeSteps returns medians over a few sites: of the lag to the nearest other time, and of the
// distance to the eighth nearest site of the same time. It fails unless most have both.
func (m *Metric) timeSteps(points spatial.Points, time int) (step, reach float64, ok bool) {
	const tried, few = 16, 8
	var steps, reaches []float64
	times, count := points.Axes[time], 0
	for i := 0; i < len(times); i += 1 + len(times)/tried {
		count++
		lag, centre, squares := math.Inf(1), m.mapPoint(points.At(i)), []float64{}
		for j, other := range times {
			if other != times[i] {
				lag = min(lag, math.Abs(other-times[i]))
			} else if square := m.mapPoint(points.At(j)).SquaredDistance(centre); square > 0 && (len(squares) < few || square < squares[few-1]) {
				at, _ := slices.BinarySearch(squares, square)
				squares = slices.Insert(squares[:min(len(squares), few-1)], at, square)
			}
		}
		if len(squares) == few && !math.IsInf(lag+squares[few-1], 1) {
			steps, reaches = append(steps, lag), append(reaches, math.Sqrt(squares[few-1]))
		}
	}
	if 2*len(steps) <= count {
		return 0, 0, false
	}
	slices.Sort(steps)
	slices.Sort(reaches)
	return steps[len(steps)/2], reaches[len(reaches)/2], true
}
