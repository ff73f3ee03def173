package problem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
)

// ToFit is [New], and also names data from which no covariance can be estimated.
func ToFit(data Data, spec Spec) (*Problem, error) {
	p, err := OfSites(data, spec)
	if err != nil {
		return nil, err
	}
	n, free := p.Sites.Len(), 0
	for _, parameter := range p.Parameters {
		_, held := p.Held()[parameter.Name]
		if _, fixed := p.Fix[parameter.Name]; !fixed && !held {
			free++
		}
	}
	if n > 1 && p.Space.Diameter < 1e-100 {
		return nil, fault.Input("all %d points are at a single location, which says nothing about spatial covariance", n)
	}
	if n <= max(1, free) {
		return nil, tooFew(n, free+1)
	}
	if err := p.Regress(); err != nil {
		return nil, err
	}
	rest := floats.Norm(p.Residuals, 2)
	switch {
	case n <= free+len(p.Basis):
		return nil, tooFew(n, free+len(p.Basis))
	case slices.Min(data.Values) == slices.Max(data.Values):
		return nil, fault.Input("the values are constant (all %g), so there is no covariance to estimate", data.Values[0])
	case rest <= 1e-14*floats.Norm(p.Fitted, 2) || rest < 1e-100:
		return nil, fault.Input("the values are constant once the mean is removed, so there is no covariance to estimate")
	}
	if p.Transformed() {
		return p, p.guessTransform()
	}
	return p, p.measureVariables()
}

// measureVariables finds the VarianceShares, and names a variable that leaves no residual.
func (p *Problem) measureVariables() error {
	for v, name := range p.Model.Variables.List() {
		var squares, ofValues, count float64
		for i, residual := range p.Residuals {
			if p.Sites.Variables[i] == float64(v) {
				squares, ofValues, count = squares+residual*residual, ofValues+p.Data.Values[i]*p.Data.Values[i], count+1
			}
		}
		if count < 3 || squares <= 1e-26*ofValues {
			return fault.Input("the %g values of %s are too few, or constant once the mean is removed, so there is no covariance to estimate", count, name)
		}
		p.VarianceShares = append(p.VarianceShares, squares/count/p.ResidualVariance())
	}
	return nil
}

// Held returns the parameters that a fit does not estimate, at the values that they
// have unless they are fixed. A transform's scale does the work of the field's
// variance, and an intercept that of its location.
func (p *Problem) Held() covariance.Params {
	held := covariance.Params{}
	if p.Model.NoiseSD != "" {
		held[covariance.NoiseFactor] = 1
	}
	if p.Transformed() {
		held[p.Parameters[0].Name] = 1
	}
	if p.Transformed() && p.Mean != ZeroMean {
		held["location"] = p.Guess.Location
	}
	return held
}

func tooFew(n, parameters int) error {
	return fault.Input("too few points: estimating %d parameters needs at least %d, and there are %d", parameters, parameters+1, n)
}
