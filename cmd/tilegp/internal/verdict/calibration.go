package verdict

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/internal/spatial"
)

// calibration tests the errors' mean square against χ², and the coverage of the 95%
// intervals against the binomial distribution, each at half the level. Heavy tails can
// leave the coverage right while most errors are small, so the coverage must bear the first out.
func (j *judge) calibration(e *Errors) Verdict {
	const nominal, slack, mostRatio = 0.95, 0.03, 1.2
	covered, squares, n := 0, 0.0, e.effective()
	for _, z := range e.Z {
		if math.Abs(z) <= distuv.UnitNormal.Quantile((1+nominal)/2) {
			covered++
		}
	}
	for _, i := range e.kept {
		squares += e.Z[i] * e.Z[i] / float64(len(e.kept))
	}
	coverage, rms := float64(covered)/float64(len(e.Z)), math.Sqrt(squares)
	chi := distuv.ChiSquared{K: n}
	pSize := 2 * min(chi.CDF(n*squares), chi.Survival(n*squares))
	// The arcsine of its root gives a proportion the variance 1/4n.
	pCoverage := twoSided(2 * math.Sqrt(n) * (math.Asin(math.Sqrt((coverage*n+0.375)/(n+0.75))) - math.Asin(math.Sqrt(nominal))))
	p := min(1, 2*min(pSize, pCoverage))
	v := Verdict{
		Check: Calibration, Status: OK, Finding: "The intervals have about the right width",
		Evidence: fmt.Sprintf("The 95%% intervals hold %.1f%% of %s values, each left out in turn%s. The errors%s are %.2f times as large as the model claims (%s).",
			100*coverage, Count(len(e.Z)), either(j.Options.Model.LocalVariance, ", though the local variance has seen them, which flatters it", ""),
			either(len(e.Outliers) > 0, ", outliers apart,", ""), rms, formatP(p)),
		Test:    "χ² test of the mean square of error/sd, and binomial test of the coverage. Warns if the coverage is off by 3 points, or by 1.5 with the errors off by a factor of 1.2.",
		Figures: map[string]float64{"coverage": coverage, "rms": rms, "n": float64(len(e.Z)), "p": p},
	}
	var narrow bool
	switch {
	case pSize < level/2 && rms >= mostRatio && coverage < nominal-slack/2:
		narrow = true
	case pSize < level/2 && rms <= 1/mostRatio && coverage > nominal+slack/2:
	case pCoverage < level/2 && math.Abs(coverage-nominal) >= slack:
		narrow = coverage < nominal
	default:
		return v
	}
	v.Status, v.Finding = Warning, "The intervals are too "+either(narrow, "narrow", "wide")
	if !narrow && len(e.Outliers) > 0 {
		v.Remedies = []Remedy{{Why: "Deal with the outliers first: they inflate the fitted variances."}}
	}
	if j.Fit.N != j.Data.Len() {
		v.Remedies = append(v.Remedies, Remedy{Why: "The fit is of other data: fit these."})
	}
	v.Remedies = slices.Concat(v.Remedies, j.freeFixed(), j.byLikelihood(), j.richerKernel())
	return v
}

// spread compares the size of the errors among groups.
type spread struct {
	groups          [][]int
	sizes           []float64 // by [Errors.meanSize]
	largest, lowest int
	p               float64
}

// mostSpread is the least ratio of two groups' errors that matters.
const mostSpread = 1.5

// spreadAmong is Levene's test: an analysis of variance of |Z|. It returns false for fewer than two groups.
func (e *Errors) spreadAmong(groups [][]int) (s spread, ok bool) {
	s.groups = e.withoutOutliers(groups)
	if len(s.groups) < 2 {
		return s, false
	}
	overall, between, within := e.meanSize(e.kept), 0.0, 0.0
	for _, group := range s.groups {
		size := e.meanSize(group)
		s.sizes, between = append(s.sizes, size), between+float64(len(group))*math.Pow(size-overall, 2)
		for _, i := range group {
			within += math.Pow(math.Abs(e.Z[i])*math.Sqrt(math.Pi/2)-size, 2)
		}
	}
	k, n := float64(len(s.groups)), float64(len(e.kept))
	s.largest, s.lowest = floats.MaxIdx(s.sizes), floats.MinIdx(s.sizes)
	if within > 0 {
		s.p = distuv.F{D1: k - 1, D2: n - k}.Survival(between / (k - 1) / (within / (n - k)) / e.designEffect)
	}
	return s, true
}

// verdict words a spread among groups of some kind, which where names.
func (s spread) verdict(check Check, kind string, where func(group []int) string) Verdict {
	high, low := s.sizes[s.largest], s.sizes[s.lowest]
	v := Verdict{
		Check: check, Status: OK,
		Evidence: fmt.Sprintf("Among %d %s, the errors run from %.2f times the claimed size, %s, to %.2f times, %s (%s).",
			len(s.groups), kind, low, where(s.groups[s.lowest]), high, where(s.groups[s.largest]), formatP(s.p)),
		Test:    fmt.Sprintf("Levene's test of error/sd among the %s. Warns if two differ by a factor of %g.", kind, mostSpread),
		Figures: map[string]float64{"groups": float64(len(s.groups)), "lowest": low, "highest": high, "p": s.p},
	}
	if s.p < level && high >= mostSpread*low {
		v.Status = Warning
	}
	return v
}

func (j *judge) byRegion(e *Errors) Verdict {
	s, ok := e.spreadAmong(e.Regions)
	if !ok {
		return Verdict{Check: ByRegion, Status: Skipped, Finding: "Regions are not compared", Evidence: "That needs 60 values."}
	}
	v := s.verdict(ByRegion, "regions", func(group []int) string { return "around " + j.centre(spatial.Gather(e.Indices, group)) })
	v.Finding = "No region stands out"
	if v.Status == Warning {
		v.Finding = "The intervals suit some regions and not others"
		v.Remedies = slices.Concat(j.localVariance(), j.varianceCovariates(), j.knownNoise(), j.byLikelihood())
		if v.Remedies == nil {
			v.Remedies = []Remedy{{Why: "Fit the regions separately."}}
		}
	}
	return v
}

// centre names the mean place of some observations in the plane, to about a tenth of their spread.
func (j *judge) centre(observations []int) string {
	var centre []float64
	for axis, values := range j.Data.Coordinates[:j.planeAxes()] {
		own := spatial.Gather(values, observations)
		longitude := axis == 0 && j.Options.Distance.Spherical()
		if longitude {
			own = spatial.WidestGap(own).Unwrap(own)
		}
		mean := stat.Mean(own, nil)
		if longitude {
			mean = math.Remainder(mean, 360)
		}
		if step := math.Pow(10, math.Floor(math.Log10((slices.Max(own)-slices.Min(own))/5))); step > 0 {
			mean = step*math.Round(mean/step) + 0
		}
		centre = append(centre, mean)
	}
	if j.Options.Distance.Spherical() {
		return fmt.Sprintf("%.9g°%s %.9g°%s", math.Abs(centre[1]), either(centre[1] < 0, "S", "N"), math.Abs(centre[0]), either(centre[0] < 0, "W", "E"))
	}
	return j.spellAll(centre)
}

// spellAll writes the first coordinates of a site.
func (j *judge) spellAll(coordinates []float64) string {
	var texts []string
	for axis, value := range coordinates {
		texts = append(texts, j.Spell(axis, value))
	}
	return "(" + strings.Join(texts, ", ") + ")"
}

// byLevel compares spans of the last coordinate, which regions reach through.
func (j *judge) byLevel(e *Errors) Verdict {
	const mostSpans = 12
	axis := len(j.Data.Coordinates) - 1
	name, levels := j.Data.Columns.Coordinates[axis], spatial.Gather(j.Data.Coordinates[axis], e.Indices)
	s, ok := e.spreadAmong(Spans(levels, min(mostSpans, len(e.Regions))))
	if !ok {
		return Verdict{Check: ByLevel, Status: Skipped, Finding: "Spans of " + name + " are not compared", Evidence: "That needs 60 values, in two spans."}
	}
	v := s.verdict(ByLevel, "spans of "+name, func(group []int) string {
		first, last := levels[group[0]], levels[group[len(group)-1]]
		return either(first == last, "at ", "from "+j.Spell(axis, first)+" to ") + j.Spell(axis, last)
	})
	v.Finding = "No span of " + name + " stands out"
	if v.Status == Warning {
		v.Finding = "The intervals suit some spans of " + name + " and not others"
		v.Remedies = slices.Concat(j.varianceCovariates(), j.knownNoise(), j.byLikelihood(), []Remedy{{Why: "Fit the spans separately."}})
	}
	return v
}

// Spans cuts the positions of some values, in ascending order of value, into at most
// so many runs of about equal length. Equal values stay together.
func Spans(values []float64, most int) (spans [][]int) {
	sorted, order := slices.Clone(values), make([]int, len(values))
	floats.ArgsortStable(sorted, order)
	for from, n := 0, len(order); from < n; {
		share := (n - from) / (most - len(spans))
		to := from + max(1, share)
		first, _ := slices.BinarySearch(sorted, sorted[to-1])
		for to < n && sorted[to] == sorted[to-1] {
			to++
		}
		if first > from && from+share-first < to-(from+share) { // the start of that run of equal values is nearer than its end
			to = first
		}
		spans, from = append(spans, order[from:to:to]), to
	}
	return spans
}
