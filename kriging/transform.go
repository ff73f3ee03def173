package kriging

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// transformed takes a normal prediction to the scale of the values. A nil transform leaves it.
func (p *Prediction) transformed(t *tukey.GH) (*Prediction, error) {
	if t == nil {
		return p, nil
	}
	values := &Prediction{Normal: p, Transform: t}
	for i, z := range p.Mean {
		mean, sd := t.Moments(z, p.SD[i])
		_, latent := t.Moments(z, p.LatentSD[i])
		if !(math.Abs(mean+sd) < math.Inf(1)) {
			return nil, fault.Input("with tail %g, a prediction whose z has the mean %.3g and the sd %.3g has no finite variance: "+
				"tail·sd² must be below 0.5, so fit with a bound such as --bounds tail=0:0.3", t.Tail, z, p.SD[i])
		}
		values.Mean, values.SD, values.LatentSD = append(values.Mean, mean), append(values.SD, sd), append(values.LatentSD, latent)
	}
	return values, nil
}

// normal returns the prediction on the scale on which it is normal.
func (p *Prediction) normal() *Prediction {
	if p.Normal != nil {
		return p.Normal
	}
	return p
}

// Quantiles returns, at each site, the value that a new observation stays below
// with a probability. With latent it leaves out the noise.
func (p *Prediction) Quantiles(probability float64, latent bool) []float64 {
	normal, deviate := p.normal(), distuv.UnitNormal.Quantile(probability)
	sd, quantiles := normal.spread(latent), make([]float64, len(p.Mean))
	for i, mean := range normal.Mean {
		quantiles[i] = mean + deviate*sd[i]
		if p.Transform != nil {
			quantiles[i] = p.Transform.Value(quantiles[i])
		}
	}
	return quantiles
}

// Standardised returns the error of the prediction of a value at site i, on the
// scale where the model says that it is standard normal.
func (p *Prediction) Standardised(i int, value float64) float64 {
	if p.Transform != nil {
		value = p.Transform.Normal(value)
	}
	return (value - p.normal().Mean[i]) / p.normal().SD[i]
}

// AddPredicted scores the prediction at site i against the value observed, on the value's scale.
func (s *Scores) AddPredicted(value float64, p *Prediction, i int) {
	if p.Transform == nil || p.Normal.SD[i] == 0 {
		s.Add(value, p.Mean[i], p.SD[i])
		return
	}
	at := func(deviate float64) float64 { return p.Transform.Value(p.Normal.Mean[i] + deviate*p.Normal.SD[i]) }
	low, high := at(-quantile95), at(quantile95)
	s.add(value, math.Abs(value-p.Mean[i]), crpsOf(at, value, p.Standardised(i, value)), high-low, max(0, low-value, value-high))
}

// legendre holds the nodes and weights of Gauss's rule on [0, 1].
var legendre = func() (rule struct{ nodes, weights [48]float64 }) {
	quad.Legendre{}.FixedLocations(rule.nodes[:], rule.weights[:], 0, 1)
	return rule
}()

// crpsOf returns the CRPS of q(u), for a rising q and a standard normal u, against
// the value q(own). It is twice the mean quantile loss,
// 2·∫ (1{u > own} − Φ(u))·(q(u) − value)·φ(u) du, which is smooth on each side of own.
func crpsOf(q func(u float64) float64, value, own float64) (crps float64) {
	const reach = 10
	own = max(-reach, min(reach, own))
	for _, end := range []float64{-reach, reach} {
		for k, node := range legendre.nodes {
			u := own + node*(end-own)
			beyond := distuv.UnitNormal.CDF(-u * end / reach) // the probability between u and this end
			crps += 2 * legendre.weights[k] * (end - own) * beyond * (q(u) - value) * distuv.UnitNormal.Prob(u)
		}
	}
	return crps
}
