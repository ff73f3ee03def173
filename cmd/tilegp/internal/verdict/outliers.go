package verdict

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Outlier is a value that its neighbours contradict.
type Outlier struct {
	// Place is where it is in the file, such as "line 7". A raster's cell has only a Site.
	Place string `json:"place,omitempty"`
	Site  string `json:"site"`
	// Value is as the file has it, and Expected the median of its prediction on that scale.
	Value    float64 `json:"value"`
	Expected float64 `json:"expected"`
	// Z is the error over the standard deviation that the model gives it.
	Z float64 `json:"z"`
}

// mostListed is the most outliers that a verdict lists, and mostNamed that its evidence names.
const mostListed, mostNamed = 100, 3

// outliers takes the verdicts on two faults that make ordinary values look like outliers, and offers their remedies too.
func (j *judge) outliers(e *Errors, skew, regions Verdict) Verdict {
	count, largest := len(e.Outliers), max(slices.Max(e.Z), -slices.Min(e.Z))
	v := Verdict{
		Check: Outliers, Status: OK, Finding: "No value is an outlier",
		Evidence: fmt.Sprintf("The largest of %s errors is %.1f sd.", Count(len(e.Z)), largest),
		Test: fmt.Sprintf("Bonferroni's test of the largest error, which must be %.1f times a robust scale of all errors and of its region's, and 3 sd. "+
			"Outliers are then kept from predicting their neighbours.", e.limit),
		Figures: map[string]float64{"count": float64(count), "largest": largest, "limit": e.limit},
	}
	if count == 0 {
		return v
	}
	worst := slices.SortedStableFunc(slices.Values(e.Outliers), func(a, b int) int { return cmp.Compare(math.Abs(e.Z[b]), math.Abs(e.Z[a])) })
	var names []string
	for rank, i := range worst[:min(count, mostListed)] {
		observation := e.Indices[i]
		site := slices.Concat(j.Data.Select([]int{observation}).Coordinates...)
		o := Outlier{j.Place(observation), j.spellAll(site), j.Written[observation], j.asWritten(e.Predicted[i]), e.Z[i]}
		v.Outliers = append(v.Outliers, o)
		if rank < mostNamed {
			names = append(names, fmt.Sprintf("%s has %.6g where %.4g is expected (%+.1f sd)", cmp.Or(o.Place, "the site "+o.Site), o.Value, o.Expected, o.Z))
		}
	}
	v.Status, v.Finding = Warning, either(count == 1, "One value is an outlier", Count(count)+" values are outliers")
	v.Evidence = fmt.Sprintf("Of %s values, %s%s.", Count(len(e.Z)), strings.Join(names, "; "), either(count > mostNamed, "; and so on", ""))
	v.Remedies = []Remedy{{Why: "Check " + either(count == 1, "it", "them") + " at the source, correct or remove what is wrong, and fit again."}}
	if code := strconv.FormatFloat(v.Outliers[0].Value, 'f', -1, 64); fillValue.MatchString(code) {
		v.Remedies = append(v.Remedies, Remedy{"--missing=" + code, "That value looks like a code for a missing one."})
	}
	if skew.Status == Warning {
		v.Remedies = append(v.Remedies, Remedy{skew.Remedies[0].Flag, "The values are skewed, and these may be ordinary once that is dealt with."})
	}
	if regions.Status == Warning && j.localVariance() != nil {
		v.Remedies = append(v.Remedies, Remedy{"--local-variance", "Some regions are rougher than the model says, and such errors may be ordinary there."})
	}
	v.Remedies = append(v.Remedies, j.knownNoise()...)
	return v
}

// fillValue matches the numbers that stand for a missing one by custom.
var fillValue = regexp.MustCompile(`^(-99+|999+)(\.9+)?$|^-3276[78]$|^(32767|65535)$`)

// asWritten takes a value of the Gaussian field to the file's scale.
func (j *judge) asWritten(value float64) float64 {
	if transform, _, err := j.Options.Transform.Split(j.Params); transform != nil && err == nil {
		value = transform.Value(value)
	}
	if j.Data.Columns.Transform == "log" {
		value = math.Exp(value)
	}
	return max(-math.MaxFloat64, min(math.MaxFloat64, value))
}
