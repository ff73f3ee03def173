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

// pairsBetween returns the index of the pair of variables at each of a block's data.
func pairsBetween(like Block, rows, cols Sites) []uint8 {
	indices, own := make([]uint8, len(like.matrix.Data)), rows.Attribute(VariableAttribute)
	for j, other := range cols.Attribute(VariableAttribute) {
		var with [maxVariables]uint8
		for a := range with {
			with[a] = uint8(pairIndex(a, int(other)))
		}
		column := indices[j*like.matrix.Stride:][:len(own)]
		for i, a := range own {
			column[i] = with[int(a)]
		}
	}
	return indices
}

// byPair returns, at each argument, the curve that belongs to its pair of variables.
func (k *parsimonious) byPair(w *linalg.Workspace, s arguments, indices []uint8, curveOf func(*radial) evaluator) []float64 {
	var all [maxVariables * (maxVariables + 1) / 2][]float64
	for index, pair := range k.pairs {
		all[index] = s.evaluate(w, curveOf(pair.matern))
	}
	for i, index := range indices {
		all[0][i] = all[index][i]
	}
	return all[0]
}

// addWeighted adds to dst each value times the weight of its pair of variables.
func (k *parsimonious) addWeighted(dst, values []float64, indices []uint8, weightOf func(variablePair) float64) {
	var weights [maxVariables * (maxVariables + 1) / 2]float64
	for index, pair := range k.pairs {
		weights[index] = weightOf(pair)
	}
	for i, index := range indices {
		dst[i] += weights[index] * values[i]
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
	w, indices := dst.workspace, pairsBetween(dst, sites, sites)
	lags, squared := newPairs(dst, k.pairs[0].matern, spatial.Points(sites)), dst.scratch(len(indices))
	copy(squared, lags.squared.Data)
	lags.clearDiagonal(squared)
	s := newArguments(squared)
	levels := k.byPair(w, s, indices, levelOf)
	k.addWeighted(dst.matrix.Data, levels, indices, ownWeight)
	var shapeSlopes []float64
	for parameter, block := range derivatives.All() {
		if parameter.Variable == 0 && parameter.Role != Correlation {
			if lags.slopes == nil {
				lags.slopes = dst.blank().Data
				k.addWeighted(lags.slopes, k.byPair(w, s, indices, func(r *radial) evaluator { return r.slope() }), indices, ownWeight)
			}
			lags.differentiate(block.matrix.Data, parameter, levels)
			continue
		}
		k.addWeighted(block.matrix.Data, levels, indices, func(p variablePair) float64 { return p.slopes[parameter.Name][0] })
		if parameter.Role == Shape {
			if shapeSlopes == nil {
				shapeSlopes = k.byPair(w, s, indices, func(r *radial) evaluator { return r.shapeSlope() })
			}
			k.addWeighted(block.matrix.Data, shapeSlopes, indices, func(p variablePair) float64 { return p.slopes[parameter.Name][1] })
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
