package verdict

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood"
)

// mayAddAnisotropy reports that the plane is isotropic in the model, and need not be.
func (j *judge) mayAddAnisotropy() bool {
	ownRanges := j.Options.Model.AxisRanges && !j.Options.Distance.Spherical()
	return j.planeAxes() == 2 && !ownRanges && j.Data.Len() >= fewestErrors && j.allows(func(m *covariance.Model) { m.Anisotropy = true })
}

// anisotropy is a likelihood-ratio test with two degrees of freedom, on a coarse grid of
// angles and ratios. The ranges keep their geometric mean and the other parameters stay,
// which can only lower the gain.
//
// Any stretch also roughens the field a little, which a misfit of the variance may reward.
// Near a maximum of a quadratic, the gain is a quarter of the lead over the perpendicular
// direction, which has no such bias. So the gain counts only up to that. Errors larger than
// the model claims raise the score's variance by mean(Z⁴)/3, so the test divides the gain by that.
func (j *judge) anisotropy(ctx context.Context, errors []*Errors) Verdict {
	const directions, mostRatio = 8, 0.6
	sample, dispersion := withDispersion(j.patches(), errors)
	s, err := j.newStretcher(ctx, sample)
	if err != nil {
		return Verdict{Check: Anisotropy, Status: Skipped, Finding: "Directions are not compared", Evidence: "The likelihood of a sample fails: " + err.Error() + "."}
	}
	angle, highest := 0.0, math.Inf(-1)
	for k := range directions {
		if gain := s.gain(ctx, 180*float64(k)/directions, mostRatio); gain > highest {
			angle, highest = 180*float64(k)/directions, gain
		}
	}
	ratio, best := 1.0, 0.0
	for _, candidate := range []float64{0.8, mostRatio, 0.4, 0.25} {
		along := s.gain(ctx, angle, candidate)
		if along <= best {
			break
		}
		if gain := min(along, (along-s.gain(ctx, math.Mod(angle+90, 180), candidate))/4); gain > best {
			ratio, best = candidate, gain
		}
	}
	p := math.Exp(-best / dispersion)
	v := Verdict{
		Check: Anisotropy, Status: OK, Finding: "No direction stands out",
		Evidence: fmt.Sprintf("No anisotropy that was tried raises the log-likelihood of %s values.", Count(s.data.Len())),
		Test:     fmt.Sprintf("Likelihood-ratio test over a grid of angles and ratios, with the other parameters held. Warns at a ratio of %g.", mostRatio),
		Figures:  map[string]float64{"angle": angle, "ratio": ratio, "gain": best, "p": p},
	}
	if best > 0 {
		v.Evidence = fmt.Sprintf("A range that is longest along about %.0f° clockwise from %s, and %g of that across, raises the log-likelihood of %s values by %.1f (%s).",
			angle, either(j.Options.Distance.Spherical(), "north", "the y axis"), ratio, Count(s.data.Len()), best, formatP(p))
	}
	if p < level && ratio <= mostRatio {
		v.Status, v.Finding = Warning, "The correlation depends on the direction"
		v.Remedies = append(remedyIf(j.hasLikelihood() || j.reads("directions"), "--anisotropy", "Estimates the direction and the ratio."), j.byLikelihood()...)
	}
	return v
}

// stretcher evaluates anisotropic versions of the fit, on a sample.
type stretcher struct {
	data       likelihood.Data
	options    likelihood.Options
	params     covariance.Params
	parameters []covariance.Parameter
	isotropic  float64 // the log-likelihood of the fit itself
}

func (j *judge) newStretcher(ctx context.Context, sample []int) (s *stretcher, err error) {
	s = &stretcher{data: j.Data.Select(sample).WithAttributes(j.Options), params: j.Params}
	o := j.Options
	s.options = likelihood.Options{
		Model: o.Model, Distance: o.Distance, Mean: o.Mean, REML: o.REML, Transform: o.Transform, Surface: o.Surface, Seed: o.Seed,
		Method: likelihood.Vecchia, Cluster: cluster.Config{Threads: o.Cluster.Threads},
	}
	s.options.Model.Anisotropy = true
	if s.parameters, err = s.options.Model.Parameters(j.space); err != nil {
		return nil, err
	}
	estimable, err := likelihood.EstimableCovariates(s.data, s.options)
	if err != nil {
		return nil, err
	}
	covariates := s.data.Covariates
	s.data.Covariates, s.data.Columns.Covariates = nil, nil
	for _, i := range estimable {
		s.data.Covariates = append(s.data.Covariates, covariates[i])
	}
	s.isotropic, err = s.logLik(ctx, 0, 1)
	return s, err
}

// patches lists up to 2,000 observations, in compact groups spread over the region.
// A random sample of many would lack the short distances.
func (j *judge) patches() (sample []int) {
	const count, size = 20, 100
	n := j.Data.Len()
	if n <= count*size {
		return spatial.Identity(n)
	}
	order := spatial.TileOrder(j.plane(), size)
	for k := range count {
		sample = append(sample, order[k*(n/size)/count*size:][:size]...)
	}
	slices.Sort(sample)
	return sample
}

// withDispersion drops the outliers from a sample, and returns mean(Z⁴)/3 of the rest, or 1 if that is more.
func withDispersion(sample []int, errors []*Errors) (others []int, dispersion float64) {
	for _, observation := range sample {
		for _, e := range errors {
			position, own := slices.BinarySearch(e.Indices, observation)
			if own && !e.isOutlier(position) {
				others, dispersion = append(others, observation), dispersion+math.Pow(e.Z[position], 4)/3
			}
		}
	}
	return others, max(1, dispersion/float64(max(1, len(others))))
}

func (s *stretcher) logLik(ctx context.Context, angle, ratio float64) (float64, error) {
	params, stretched := maps.Clone(s.params), map[int]bool{}
	for _, parameter := range s.parameters {
		switch parameter.Role {
		case covariance.Angle:
			params[parameter.Name] = angle
		case covariance.Ratio:
			params[parameter.Name], stretched[parameter.Term] = ratio, true
		}
	}
	for _, parameter := range s.parameters {
		if parameter.Role == covariance.Range && parameter.Axis == 0 && stretched[parameter.Term] {
			params[parameter.Name] /= math.Sqrt(ratio)
		}
	}
	e, err := likelihood.Evaluate(ctx, s.data, params, s.options)
	if err != nil {
		return 0, err
	}
	return e.LogLik, nil
}

// gain is that over the isotropic fit, and −Inf for a stretch that makes the covariance singular.
func (s *stretcher) gain(ctx context.Context, angle, ratio float64) float64 {
	logLik, err := s.logLik(ctx, angle, ratio)
	if err != nil {
		return math.Inf(-1)
	}
	return logLik - s.isotropic
}
