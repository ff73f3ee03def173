package verdict

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/internal/spatial"
)

// levelled returns the kept errors over the mean size of their region's, less their mean.
// A mixture of calm and rough regions then does not pass for heavy tails.
func (e *Errors) levelled() (u []float64) {
	sizes := e.RegionSizes()
	for _, i := range e.kept {
		if sizes[i] > 0 {
			u = append(u, e.Z[i]/sizes[i])
		}
	}
	floats.AddConst(-stat.Mean(u, nil), u)
	return u
}

// skew runs two tests, each at half the level. Skewed noise makes the errors asymmetric.
// A skewed field hardly does, since its errors are differences, but makes their size follow the prediction.
func (j *judge) skew(e *Errors) Verdict {
	const mostSkewness = 0.5
	u := e.levelled()
	skewness, pSymmetry := stat.Skew(u, nil), twoSided(asymmetry(u))
	low, high := e.sizesByThirds()
	trend := e.sizeTrend()
	pTrend := twoSided(trend)
	p := min(1, 2*min(pSymmetry, pTrend))
	v := Verdict{
		Check: Skew, Status: OK, Finding: "No skew shows",
		Evidence: fmt.Sprintf("The skewness is %.2f for the %s and %.2f for the errors. The errors are %.2f times the claimed size where the prediction is lowest, "+
			"and %.2f times where it is highest (%s).", e.valueSkewness(), either(j.transformed(), "transformed values", "values"), skewness, low, high, formatP(p)),
		Test: fmt.Sprintf("Score tests of the errors' symmetry, and of a trend in their size with the prediction, within regions. "+
			"Warns at a skewness of %g, or if the lowest and the highest third differ by a factor of %g.", mostSkewness, mostSpread),
		Figures: map[string]float64{"skewness": skewness, "lowest_third": low, "highest_third": high, "p": p},
	}
	var right bool
	switch {
	case pTrend < level/2 && (trend > 0 && high >= mostSpread*low || trend < 0 && low >= mostSpread*high):
		right = trend > 0
	case pSymmetry < level/2 && math.Abs(skewness) >= mostSkewness:
		right = skewness > 0
	default:
		return v
	}
	v.Status, v.Finding = Warning, "The values are skewed to the "+either(right, "right", "left")
	if j.transformed() {
		v.Finding += ", after the transform"
	}
	if right && j.positive(e) {
		v.Remedies = j.logarithm()
	}
	v.Remedies = append(v.Remedies, j.tukey("Fits a skew of either sign with the field.")...)
	if v.Remedies == nil {
		v.Remedies = append(j.localVariance(), Remedy{Why: "Transform the column before the fit, as by a root or a logit."})
	}
	return v
}

// valueSkewness is that of the kept values themselves. It is no test: a Gaussian field with a long range may have much.
func (e *Errors) valueSkewness() float64 {
	var values []float64
	for _, i := range e.kept {
		values = append(values, e.Predicted[i]+e.Z[i]*e.SD[i])
	}
	if slices.Min(values) == slices.Max(values) {
		return 0
	}
	return stat.Skew(values, nil)
}

// positive reports whether all values have a logarithm, and would be changed by it:
// over a span of less than a factor of two it is nearly a line.
func (j *judge) positive(e *Errors) bool {
	values := spatial.Gather(j.Data.Values, e.Indices)
	return slices.Min(j.Data.Values) > 0 && slices.Max(values) > 2*slices.Min(values)
}

// asymmetry returns Σh/√Σh² for h = u·|u| − 2·mean|u|·u, whose second term allows for
// the centring of u. It is about standard normal for any symmetric errors, however heavy
// their tails. Nearby errors have negative correlations, which make it conservative.
func asymmetry(u []float64) float64 {
	size, sum, squares := floats.Norm(u, 1)/float64(len(u)), 0.0, math.SmallestNonzeroFloat64
	for _, value := range u {
		h := value * (math.Abs(value) - 2*size)
		sum, squares = sum+h, squares+h*h
	}
	return sum / math.Sqrt(squares)
}

// sizesByThirds returns the mean size of the errors of the lowest and of the highest third of the predictions.
func (e *Errors) sizesByThirds() (low, high float64) {
	order := e.byPrediction(e.kept)
	return e.meanSize(order[:len(order)/3]), e.meanSize(order[len(order)-len(order)/3:])
}

// byPrediction returns positions in ascending order of their predictions.
func (e *Errors) byPrediction(positions []int) []int {
	order := make([]int, len(positions))
	floats.Argsort(spatial.Gather(e.Predicted, positions), order)
	return spatial.Gather(positions, order)
}

// sizeTrend returns a standard normal statistic: the correlation, within regions, of |Z|
// with the rank of the prediction, times the root of the effective number of errors.
// A rough region that happens to lie high therefore does not pass for skew.
func (e *Errors) sizeTrend() float64 {
	rank := make([]float64, len(e.Z))
	for r, i := range e.byPrediction(e.kept) {
		rank[i] = float64(r)
	}
	var ranks, sizes []float64
	for _, region := range e.withoutOutliers(e.Regions) {
		middle, size := stat.Mean(spatial.Gather(rank, region), nil), e.meanSize(region)
		for _, i := range region {
			if size > 0 {
				ranks, sizes = append(ranks, rank[i]-middle), append(sizes, math.Abs(e.Z[i])/size)
			}
		}
	}
	if correlation := stat.Correlation(ranks, sizes, nil); !math.IsNaN(correlation) {
		return correlation * math.Sqrt(e.effective())
	}
	return 0
}

// tails is Geary's test: for normal errors, mean|u|/√(mean u²) has the mean √(2/π) and the variance (1 − 3/π)/n.
func (j *judge) tails(e *Errors) Verdict {
	const mostKurtosis = 1
	u := e.levelled()
	ratio := floats.Norm(u, 1) / floats.Norm(u, 2) / math.Sqrt(float64(len(u)))
	z := (math.Sqrt(2/math.Pi) - ratio) * math.Sqrt(e.effective()/(1-3/math.Pi))
	kurtosis, p := stat.ExKurtosis(u, nil), math.Erfc(z/math.Sqrt2)/2
	v := Verdict{
		Check: Tails, Status: OK, Finding: "The errors' tails are not heavy",
		Evidence: fmt.Sprintf("Within regions%s, the errors have an excess kurtosis of %.2f, where normal ones have 0 (%s).",
			either(len(e.Outliers) > 0, " and outliers apart", ""), kurtosis, formatP(p)),
		Test:    fmt.Sprintf("Geary's test of normality, one-sided. Warns at an excess kurtosis of %d.", mostKurtosis),
		Figures: map[string]float64{"excess_kurtosis": kurtosis, "p": p},
	}
	if p < level && kurtosis >= mostKurtosis {
		v.Status, v.Finding = Warning, "The errors have heavy tails"
		v.Remedies = slices.Concat(j.tukey("Fits the weight of the tails with the field."), j.localVariance(), j.knownNoise())
		if v.Remedies == nil {
			v.Remedies = []Remedy{{Why: "Expect more large errors than the intervals imply, and trust no quantile far out."}}
		}
	}
	return v
}
