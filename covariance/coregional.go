package covariance

import (
	"maps"
	"math"
)

// coregional is the intrinsic coregionalisation of several variables, which share
// one correlation function ρ. Variables a and b have the covariance
//
//	correlation · √(variance_a·variance_b) · ρ.
//
// By Schur's product theorem it is valid wherever ρ is, if the correlations are a valid matrix.
type coregional struct {
	shared builtInKernel // of variance 1
	// level holds the multiples of ρ in the covariance, and slopes those in its
	// derivatives by the variances and the correlations.
	level  pairValues
	slopes map[string]*pairValues
}

// pairValues holds a number for each two variables.
type pairValues [maxVariables][maxVariables]float64

// coregionalFamily takes a built-in family with a variance.
func coregionalFamily(shared Family, variables []string) Family {
	family := shared
	family.Stationary, family.Attributes = false, []string{VariableAttribute}
	family.Parameters = func(form Form) ([]Parameter, error) {
		list, err := shared.Parameters(form)
		if err != nil {
			return nil, err
		}
		return ofVariables(list, variables), nil
	}
	family.New = func(term Term) (Kernel, error) {
		unit := term
		unit.Params = maps.Clone(term.Params)
		unit.Params["variance"] = 1
		kernel, err := shared.New(unit)
		if err != nil {
			return nil, err
		}
		return newCoregional(kernel.(builtInKernel), variables, term.Params), checkCorrelations(term.Params, variables)
	}
	return family
}

func newCoregional(shared builtInKernel, variables []string, params Params) coregional {
	k := coregional{shared: shared, slopes: map[string]*pairValues{}}
	addSlope := func(name string, a, b int, slope float64) {
		if k.slopes[name] == nil {
			k.slopes[name] = new(pairValues)
		}
		k.slopes[name][a][b] += slope
	}
	for a, first := range variables {
		for b, second := range variables {
			variances := []string{nameOf("variance", first), nameOf("variance", second)}
			weight := math.Sqrt(params[variances[0]]) * math.Sqrt(params[variances[1]])
			if a != b {
				correlation := nameOf("correlation", variables[min(a, b)], variables[max(a, b)])
				addSlope(correlation, a, b, weight)
				weight *= params[correlation]
			}
			k.level[a][b] = weight
			for _, variance := range variances {
				addSlope(variance, a, b, weight/(2*params[variance]))
			}
		}
	}
	return k
}

// among returns, for each two sites, the value for their pair of variables.
func (v *pairValues) among(like Block, sites Sites) []float64 {
	values, rows, cols := like.zeros(), like.scratch(sites.Len()), like.scratch(sites.Len())
	for a := range v {
		if v[a] == [maxVariables]float64{} {
			continue
		}
		for i, b := range sites.Attribute(VariableAttribute) {
			rows[i], cols[i] = 0, v[a][int(b)]
			if int(b) == a {
				rows[i] = 1
			}
		}
		like.addProducts(values, rows, cols)
	}
	return values
}

// Fill implements [Kernel].
func (k coregional) Fill(dst Block, rows, cols Sites) {
	k.shared.Fill(dst, rows, cols)
	own := rows.Attribute(VariableAttribute)
	for j, b := range cols.Attribute(VariableAttribute) {
		with, column := &k.level[int(b)], dst.Col(j)
		for i, a := range own {
			column[i] *= with[int(a)]
		}
	}
}

// Differentiate implements [Differentiable].
func (k coregional) Differentiate(dst Block, sites Sites, derivatives Derivatives) {
	ofShared := derivatives.where(func(p Parameter) bool { return k.slopes[p.Name] == nil })
	k.shared.Differentiate(dst, sites, ofShared)
	level := k.level.among(dst, sites)
	for parameter, block := range derivatives.All() {
		if slopes := k.slopes[parameter.Name]; slopes != nil {
			copy(block.matrix.Data, multiply(slopes.among(dst, sites), dst.matrix.Data))
		} else {
			multiply(block.matrix.Data, level)
		}
	}
	multiply(dst.matrix.Data, level)
}

// Bound implements [Bounded].
func (k coregional) Bound(near, far float64) (bound float64, analytic bool) {
	bound, analytic = k.shared.Bound(near, far)
	return bound * max(k.level[0][0], k.level[1][1], k.level[2][2]), analytic
}

func (k coregional) stretchedBy(modulation paciorek) builtInKernel {
	k.shared = k.shared.(stretchable).stretchedBy(modulation)
	return k
}
