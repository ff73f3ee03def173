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
		if _, fixed := p.Fix[parameter.Name]; !fixed && parameter.Name != covariance.NoiseFactor {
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
	return p, nil
}

func tooFew(n, parameters int) error {
	return fault.Input("too few points: estimating %d parameters needs at least %d, and there are %d", parameters, parameters+1, n)
}
