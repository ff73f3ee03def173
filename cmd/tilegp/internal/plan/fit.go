package plan

import (
	"math"
	"slices"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/optimize"
	"github.com/tilegp/tilegp/scheduler"
)

// coordinates counts those of a search: the free parameters, less the scale,
// which is profiled out unless a variance is fixed.
func (j *job) coordinates() int {
	free := len(j.parameters) - len(j.Options.Fix)
	if slices.ContainsFunc(j.parameters, func(p covariance.Parameter) bool { return p.IsVariance() && j.Options.Fix[p.Name] != 0 }) {
		return free
	}
	return max(0, free-1)
}

// rounds returns the number of evaluations in each round of a search from a good
// start: the start, a one-sided gradient, a step, a central stencil and a last step.
// With few coordinates the stencil has two points for each pair too, for the Hessian.
func (j *job) rounds() []int {
	p := j.coordinates()
	if p == 0 {
		return []int{1}
	}
	stencil := 2 * p
	if p <= optimize.MaxObserved {
		stencil += p * (p - 1)
	}
	return []int{1, p, 1, stencil, 1}
}

// sharingDriver returns the seconds of so many likelihoods at once, on as many groups.
// The 2-norm of one's time and the driver's for all is close to what a simulation gives.
func (f figures) sharingDriver(groups int) float64 {
	if groups == 1 {
		return f.elapsed
	}
	return math.Hypot(f.elapsed, float64(groups)*f.driver)
}

// search returns the seconds of some rounds, and the most bytes on any node. Each
// round divides the nodes into as many groups as it has evaluations, or as hold
// their tiles. One driver schedules them all, so they wait for it more as its time nears theirs.
func (s scaling) search(rounds []int, nodes int, h Hardware) (seconds, peak float64) {
	for _, evaluations := range rounds {
		groups := max(1, min(evaluations, nodes/scheduler.FewestWorkers(s.figures[0].work)))
		for groups > 1 && !h.holds(s.at(nodes/groups).peak) {
			groups--
		}
		one, turns := s.at(nodes/groups), (evaluations+groups-1)/groups
		seconds += float64(turns) * one.sharingDriver((evaluations+turns-1)/turns)
		peak = max(peak, one.peak)
	}
	return seconds, peak
}
