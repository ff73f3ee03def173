package covariance

import (
	"maps"
	"math"

	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// parsimonious is the parsimonious multivariate Matérn of Gneiting, Kleiber and
// Schlather (2010). Variables a and b share a range, and have the covariance
//
//	correlation · √(variance_a·variance_b) · F · M(h/range),
//
// where M has the mean smoothness ν̄. With G(ν) = Γ(ν + d/2)/Γ(ν) in d dimensions,
// F = √(G(ν_a)·G(ν_b))/G(ν̄). It is valid whenever the correlations are a valid matrix.
type parsimonious struct {
	// pairs holds each a ≤ b, at the index b·(b + 1)/2 + a.
	pairs     []variablePair
	variables []string
}

type variablePair struct {
	matern *radial // of variance 1
	// weight multiplies it in the covariance.
	weight float64
	// slopes holds, by parameter, the multiples of M and of ∂M/∂ν̄ in the covariance's derivative.
	slopes map[string][2]float64
}

func pairIndex(a, b int) int { return max(a, b)*(max(a, b)+1)/2 + min(a, b) }

func newParsimonious(term Term, variables []string) (Kernel, error) {
	k := &parsimonious{variables: variables}
	for b, second := range variables {
		for _, first := range variables[:b+1] {
			k.pairs = append(k.pairs, newVariablePair(term, first, second))
		}
	}
	return k, checkCorrelations(term.Params, variables)
}

func newVariablePair(term Term, a, b string) variablePair {
	half := float64(term.Dimensions()) / 2
	logG := func(nu float64) float64 {
		above, _ := math.Lgamma(nu + half)
		below, _ := math.Lgamma(nu)
		return above - below
	}
	logGSlope := func(nu float64) float64 { return digamma(nu+half) - digamma(nu) }
	of := func(stem, variable string) float64 { return term.Params[nameOf(stem, variable)] }
	mean := (of("smoothness", a) + of("smoothness", b)) / 2

	unit := term
	unit.Params = maps.Clone(term.Params)
	unit.Params["variance"], unit.Params["smoothness"] = 1, mean
	p := variablePair{matern: maternFamily.radial(unit), weight: of("variance", a), slopes: map[string][2]float64{}}
	if a != b {
		factor := math.Exp((logG(of("smoothness", a))+logG(of("smoothness", b)))/2 - logG(mean))
		perCorrelation := math.Sqrt(of("variance", a)) * math.Sqrt(of("variance", b)) * factor
		p.weight = term.Params[nameOf("correlation", a, b)] * perCorrelation
		p.slopes[nameOf("correlation", a, b)] = [2]float64{perCorrelation, 0}
	}
	share := p.weight / 2 // of each of two variables
	if a == b {
		share = p.weight
	}
	for _, variable := range []string{a, b} {
		p.slopes[nameOf("variance", variable)] = [2]float64{share / of("variance", variable), 0}
		p.slopes[nameOf("smoothness", variable)] = [2]float64{share * (logGSlope(of("smoothness", variable)) - logGSlope(mean)), share}
	}
	return p
}

// pairArrays holds an array over the pairs of sites for each pair of variables.
type pairArrays [maxVariables * (maxVariables + 1) / 2][]float64

// masks returns arrays that are 1 where two sites observe that pair of variables, and otherwise 0.
func (k *parsimonious) masks(like Block, sites Sites) (masks pairArrays) {
	var observes [maxVariables][]float64
	for a := range k.variables {
		observes[a] = like.repeated(0, sites.Len())
	}
	for i, a := range sites.Attribute(VariableAttribute) {
		observes[int(a)][i] = 1
	}
	for b := range k.variables {
		for a := range b + 1 {
			mask := like.products(observes[a], observes[b])
			if a != b {
				like.addProducts(mask, observes[b], observes[a])
			}
			masks[pairIndex(a, b)] = mask
		}
	}
	return masks
}

// byPair returns the curve of each pair of variables, times its mask.
func (k *parsimonious) byPair(lags *pairs, masks *pairArrays, curveOf func(*radial) evaluator) (values pairArrays) {
	for index, pair := range k.pairs {
		values[index] = multiply(lags.evaluate(curveOf(pair.matern)), masks[index])
	}
	return values
}

// addWeighted adds to dst the values of each pair of variables, times its weight.
func (k *parsimonious) addWeighted(dst []float64, values pairArrays, weightOf func(variablePair) float64) {
	for index, pair := range k.pairs {
		if weight := weightOf(pair); weight != 0 {
			linalg.Axpy(weight, values[index], dst)
		}
	}
}

func levelOf(r *radial) evaluator { return r.curve }

func ownWeight(p variablePair) float64 { return p.weight }

// Fill implements [Kernel]. It takes the rows of one variable at a time, so that each
// covariance needs one curve.
func (k *parsimonious) Fill(dst Block, rows, cols Sites) {
	metric, origin := &k.pairs[0].matern.Metric, spatial.Points(rows).At(0)
	for a := range k.variables {
		indices, own := ofVariable(dst, rows, a)
		if indices == nil {
			continue
		}
		own, values := metric.turn(dst, own, origin), dst.scratch(own.Len())
		for j, b := range cols.Attribute(VariableAttribute) {
			pair, column := &k.pairs[pairIndex(a, int(b))], dst.Col(j)
			metric.squaredFrom(values, own, metric.turnPoint(spatial.Points(cols).At(j), origin))
			pair.matern.curve.Apply(values)
			for i, row := range indices {
				column[row] = pair.weight * values[i]
			}
		}
	}
}

// ofVariable lists the sites that observe a variable, and returns their positions in
// the block's scratch memory, with copies of the last up to a whole number of vectors.
func ofVariable(like Block, sites Sites, variable int) (indices []int32, positions spatial.Points) {
	const lanes = 8
	for i, v := range sites.Attribute(VariableAttribute) {
		if int(v) != variable {
			continue
		}
		if indices == nil {
			indices = make([]int32, 0, sites.Len()-i)
		}
		indices = append(indices, int32(i))
	}
	positions.Dim = sites.Dim
	for d := range sites.Dim {
		axis := like.scratch((len(indices) + lanes - 1) / lanes * lanes)
		for i := range axis {
			axis[i] = sites.Axes[d][indices[min(i, len(indices)-1)]]
		}
		positions.Axes[d] = axis
	}
	return indices, positions
}

// Differentiate implements [Differentiable]. The ranges and any anisotropy act as
// they do on a radial kernel, with each pair's own weight and curve.
func (k *parsimonious) Differentiate(dst Block, sites Sites, derivatives Derivatives) {
	lags, masks := newPairs(dst, k.pairs[0].matern, spatial.Points(sites)), k.masks(dst, sites)
	levels := k.byPair(&lags, &masks, levelOf)
	k.addWeighted(dst.matrix.Data, levels, ownWeight)
	var shapeSlopes pairArrays
	for parameter, block := range derivatives.All() {
		if parameter.Variable == 0 && parameter.Role != Correlation {
			if lags.slopes == nil {
				lags.slopes = dst.zeros()
				k.addWeighted(lags.slopes, k.byPair(&lags, &masks, func(r *radial) evaluator { return r.slope() }), ownWeight)
			}
			lags.differentiate(block.matrix.Data, parameter, nil)
			continue
		}
		k.addWeighted(block.matrix.Data, levels, func(p variablePair) float64 { return p.slopes[parameter.Name][0] })
		if parameter.Role == Shape {
			if shapeSlopes[0] == nil {
				shapeSlopes = k.byPair(&lags, &masks, func(r *radial) evaluator { return r.shapeSlope() })
			}
			k.addWeighted(block.matrix.Data, shapeSlopes, func(p variablePair) float64 { return p.slopes[parameter.Name][1] })
		}
	}
}

// Bound implements [Bounded].
func (k *parsimonious) Bound(near, _ float64) (bound float64, analytic bool) {
	for _, pair := range k.pairs {
		bound = max(bound, math.Abs(pair.weight)*pair.matern.curve.At(near*near))
	}
	return bound, true
}
