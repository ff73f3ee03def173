package search

import (
	"math"
	"strings"

	"github.com/tilegp/tilegp/likelihood/internal/stored"
)

// inherited returns the best evaluation that an earlier release's search left in
// the checkpoint, or nil. One at the full accuracy beats any at a loose one.
func (f *fitter) inherited() (best *stored.Entry) {
	for _, entry := range f.checkpoint.Inherited() {
		if _, err := entry.Params.Complete(f.Parameters); err != nil || math.IsInf(f.value(entry.Terms), -1) {
			continue
		}
		if best == nil || best.Loose() && !entry.Loose() || best.Loose() == entry.Loose() && f.value(entry.Terms) > f.value(best.Terms) {
			best = entry
		}
	}
	return best
}

// resumeFrom puts an inherited evaluation in the place of the guide's peak that it
// belongs to, and goes on at its accuracy. Its value is kept, unless it may be one
// that the first release got wrong: with a linear mean across the seam of the
// longitudes, or with tiles compressed in another metric than the model's.
func (f *fitter) resumeFrom(entry *stored.Entry, peaks []peak) []peak {
	if !entry.Loose() {
		f.setLoose(false)
	}
	start := peak{shift: peaks[0].shift}
	f.shift = start.shift
	start.X = f.Point(entry.Params)
	start.params = f.Params(start.X)
	ownMetric := f.Model.Anisotropy || f.Model.AxisRanges || strings.Contains(f.Model.Kernel, ":")
	stale := f.Unwrapped || ownMetric && entry.Terms.Accuracy > 0
	for name, value := range entry.Params { // this search's box may not hold it
		stale = stale || math.Abs(start.params[name]-value) > 1e-13*(math.Abs(value)+start.shift)
	}
	if !stale && f.checkpoint.Find(entry.Source, start.params) == nil {
		f.checkpoint.Add(entry.Source, start.params, entry.Terms)
	}
	return f.distinct(append([]peak{start}, peaks...))
}
