package kriging

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// spread returns the sd of a new observation, or with latent that of the field.
func (p *Prediction) spread(latent bool) []float64 {
	if latent {
		return p.LatentSD
	}
	return p.SD
}

// Exceedance returns, at each site, the probability that a new observation is above
// a threshold. With latent it leaves out the noise.
func (p *Prediction) Exceedance(threshold float64, latent bool) []float64 {
	if p.Transform != nil {
		threshold = p.Transform.Normal(threshold)
	}
	normal := p.normal()
	probabilities := make([]float64, len(normal.Mean))
	for i, sd := range normal.spread(latent) {
		if excess := normal.Mean[i] - threshold; excess != 0 || sd > 0 { // a certain value is not above itself
			probabilities[i] = distuv.UnitNormal.CDF(excess / sd)
		}
	}
	return probabilities
}

// Lognormal returns the mean and the sd of the exponential of a normal prediction
// N(m, s²): exp(m + s²/2), and that times √(exp(s²) − 1). With latent, s leaves out the noise.
func (p *Prediction) Lognormal(latent bool) (means, sds []float64) {
	means, sds = make([]float64, len(p.Mean)), make([]float64, len(p.Mean))
	for i, sd := range p.spread(latent) {
		means[i] = math.Exp(p.Mean[i] + sd*sd/2)
		sds[i] = means[i] * math.Sqrt(math.Expm1(sd*sd))
	}
	return means, sds
}
