package verdict

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// The verdicts of this file restate what the fit file records of the search.

func (j *judge) convergence() Verdict {
	v := Verdict{
		Check: Convergence, Status: OK, Finding: "The fit converged",
		Evidence: fmt.Sprintf("The %s method stopped after %s.", j.Fit.Method, either(j.Fit.Evaluations == 1, "one evaluation", Count(j.Fit.Evaluations)+" evaluations")),
		Figures:  map[string]float64{"evaluations": float64(j.Fit.Evaluations)},
	}
	if j.Fit.Converged {
		return v
	}
	v.Status, v.Finding = Warning, "The fit did not converge"
	v.Evidence += " The estimates are only the best so far, and so is all that follows from them."
	v.Remedies = slices.Concat(
		remedyIf(j.reads("start") && j.estimates(j.Fit.Params) != "", "--start "+j.estimates(j.Fit.Params), "Continues from these estimates."),
		remedyIf(j.reads("max-evaluations"), "--max-evaluations "+strconv.Itoa(max(1000, 2*j.Fit.Evaluations)), "Lets the search go on for longer."),
		j.byLikelihood())
	return v
}

// estimates writes the parameters that are not fixed, as --start reads them.
func (j *judge) estimates(params covariance.Params) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if !slices.Contains(j.Fit.Fixed, name) {
			items = append(items, fmt.Sprintf("%s=%.6g", name, params[name]))
		}
	}
	return strings.Join(items, ",")
}

// parameter returns one of the field or of the transform. One that the model lacks has no limit.
func (j *judge) parameter(name string) covariance.Parameter {
	parameter, err := covariance.Find(slices.Concat(j.parameters, tukey.Parameters()), name)
	if err != nil || parameter.Max == 0 {
		parameter.Name, parameter.Max = name, math.Inf(1)
	}
	return parameter
}

// bounds warns of an estimate that a bound of the search holds back. One at the end of
// its valid values, such as a nugget of 0, is a maximum all the same, and gets a note.
func (j *judge) bounds() Verdict {
	v := Verdict{Check: Bounds, Status: OK, Finding: "No estimate is on a bound", Evidence: "Each lies inside the interval that was searched."}
	if len(j.Fit.AtBound) == 0 {
		return v
	}
	var sentences, held, ends []string
	v.Figures = map[string]float64{}
	for _, name := range j.Fit.AtBound {
		parameter, value, upper := j.parameter(name), j.Fit.Params[name], j.onUpperBound(name)
		v.Figures[name] = value
		switch {
		case j.atValidEnd(parameter, value, upper):
			sentences = append(sentences, fmt.Sprintf("%s is %.4g, as %s as it can be", name, value, either(upper, "high", "low")))
			ends = append(ends, fmt.Sprintf("%s=%.6g", name, value))
		case upper && strings.HasPrefix(name, "smoothness") && value >= nearlyGaussian:
			sentences = append(sentences, fmt.Sprintf("%s stopped at its upper bound, %.6g, beyond which a Matérn hardly changes", name, value))
			v.Remedies = append(v.Remedies, j.gaussianKernel()...)
			v.Remedies = append(v.Remedies, j.beyondBound(parameter, value, upper)...)
		default:
			sentences, held = append(sentences, fmt.Sprintf("%s stopped at its %s bound, %.6g", name, either(upper, "upper", "lower"), value)), append(held, name)
			v.Remedies = append(v.Remedies, j.beyondBound(parameter, value, upper)...)
		}
	}
	v.Evidence = "The estimate of " + strings.Join(sentences, "; ") + ". An estimate on a bound has no standard error."
	v.Status, v.Finding = Warning, "A bound holds back "+strings.Join(held, ", ")
	if held == nil {
		v.Status, v.Finding = Note, "On a harmless bound: "+strings.Join(j.Fit.AtBound, ", ")
		v.Remedies = append(v.Remedies, remedyIf(ends != nil, "--fix "+strings.Join(ends, ","), "Gives the same model with fewer parameters to search.")...)
	}
	return v
}

// nearlyGaussian is the smoothness at which a Matérn correlation is within 0.03 of a Gaussian one.
const nearlyGaussian = 10

// onUpperBound tells the side from the fit's note, since a fit file does not keep its bounds.
func (j *judge) onUpperBound(name string) bool {
	return slices.ContainsFunc(j.Fit.Notes, func(note string) bool { return strings.HasPrefix(note, name+" is at its upper bound") })
}

// atValidEnd reports that no wider bounds would change the model. Duplicate
// sites keep a nugget just above 0, and correlations stay just inside ±1.
func (j *judge) atValidEnd(parameter covariance.Parameter, value float64, upper bool) bool {
	switch {
	case parameter.Role == covariance.Correlation:
		return math.Abs(value) > 0.99
	case upper:
		return value >= parameter.Max*(1-1e-6) || parameter.Role == covariance.Ratio && value == 1
	case parameter.Role == covariance.Nugget:
		return value <= 1e-6*j.valueVariance()
	}
	return value == 0 && !parameter.Signed()
}

// valueVariance is half the mean square difference of successive values, or the fitted variance if that is more.
func (j *judge) valueVariance() (variance float64) {
	values := j.Data.Values
	for i := 1; i < len(values); i++ {
		variance += math.Pow(values[i]-values[i-1], 2) / float64(2*(len(values)-1))
	}
	return max(variance, j.Fit.Params["variance"])
}

// beyondBound returns what lets an estimate go where it tends.
func (j *judge) beyondBound(parameter covariance.Parameter, value float64, upper bool) (remedies []Remedy) {
	if upper && parameter.Name == "range" && value > j.space.Diameter && j.Options.Mean != likelihood.LinearMean {
		remedies = append(remedies, Remedy{"--mean linear", "A range beyond the region often stands for a trend."})
	}
	low, high := value/10, min(parameter.Max, 10*value)
	if parameter.Signed() {
		width := max(1, 2*math.Abs(value))
		if parameter.Role == covariance.Angle {
			width = 90
		}
		low, high = max(-parameter.Max, value-width), min(parameter.Max, value+width)
	} else if parameter.Role == covariance.Ratio {
		high = min(1, high)
	}
	if parameter.Attribute != "" && slices.ContainsFunc(j.Fit.Notes, func(note string) bool { return strings.Contains(note, "which limits "+parameter.Name+":") }) {
		return []Remedy{{Why: "Subtract its mean from " + parameter.Attribute + ", whose distance from 0 is the limit."}}
	}
	return append(remedies, Remedy{boundsFlag(parameter.Name, low, high), "Lets it go further. If it follows, the data do not determine it."})
}

// boundsFlag writes four digits of each bound, and no exponent for a number of everyday size.
func boundsFlag(name string, low, high float64) string {
	round := func(value float64) float64 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 4, 64), 64)
		return rounded
	}
	return fmt.Sprintf("--bounds %s=%.9g:%.9g", name, round(low), round(high))
}

func (j *judge) rivals() Verdict {
	v := Verdict{Check: Rivals, Status: OK, Finding: "The search met no rival peak", Evidence: "It found no other maximum within about 2 of this log-likelihood."}
	if !j.hasLikelihood() || !j.Fit.Converged && j.Fit.Rivals == nil {
		v.Status, v.Finding, v.Evidence = Skipped, "Rival peaks are not known", "Only a finished search of the likelihood records them."
	}
	if len(j.Fit.Rivals) == 0 {
		return v
	}
	rival := j.Fit.Rivals[0]
	gap := max(0, j.Fit.LogLik-rival.LogLik)
	v.Status, v.Finding = Warning, either(len(j.Fit.Rivals) == 1, "The likelihood has a rival peak", fmt.Sprintf("The likelihood has %d rival peaks", len(j.Fit.Rivals)))
	v.Evidence = fmt.Sprintf("The log-likelihood is only %.2f lower at %s. The data support that model about as well, and the standard errors do not allow for it.",
		gap, strings.ReplaceAll(j.estimates(rival.Params), ",", ", "))
	v.Figures = map[string]float64{"count": float64(len(j.Fit.Rivals)), "gap": gap}
	v.Remedies = []Remedy{{"--start " + j.estimates(rival.Params) + j.boundsAround(rival.Params), "Fits the rival, for tilegp compare to set beside this fit."}}
	return v
}

// boundsAround returns a flag that keeps a search from the estimates and near a rival,
// by the range or the shape in which they differ most. It is "" if there is none.
func (j *judge) boundsAround(rival covariance.Params) (flag string) {
	widest := 1.05
	for _, parameter := range j.parameters {
		own, other := j.Fit.Params[parameter.Name], rival[parameter.Name]
		if factor := math.Sqrt(max(own/other, other/own)); (parameter.Role == covariance.Range || parameter.Role == covariance.Shape) && factor > widest {
			widest, flag = factor, " "+boundsFlag(parameter.Name, other/factor, min(parameter.Max, other*factor))
		}
	}
	return flag
}
