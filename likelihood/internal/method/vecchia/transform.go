package vecchia

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/parallel"
	"github.com/tilegp/tilegp/internal/small"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/likelihood/internal/method"
	"github.com/tilegp/tilegp/likelihood/internal/problem"
	"github.com/tilegp/tilegp/likelihood/tukey"
)

// inverse is a transform's inverse at every value: z, and its slopes.
type inverse struct {
	transform tukey.GH
	normal    []float64
	slopes    []tukey.Slopes
}

// invert remembers its latest result, since many sweeps share a transform.
func (s *scorer) invert(ctx context.Context, params covariance.Params) (*inverse, error) {
	const chunk = 4096
	t, _, err := tukey.Split(params)
	if err != nil || s.inverse != nil && s.inverse.transform == t {
		return s.inverse, err
	}
	n := s.Sites.Len()
	v := &inverse{t, make([]float64, n), make([]tukey.Slopes, n)}
	err = parallel.For(ctx, s.Threads(), (n+chunk-1)/chunk, func(_, part int) error {
		for i := part * chunk; i < min(n, (part+1)*chunk); i++ {
			v.normal[i] = t.Normal(s.Data.Values[i])
			v.slopes[i] = t.SlopesAt(v.normal[i])
		}
		return nil
	})
	if err == nil && !(floats.Norm(v.normal, 1) < 1e50) {
		_, err = s.Normalise(t) // which names the value
	}
	if err == nil {
		s.inverse = v
	}
	return v, err
}

// sweepTransformed is Sweep for values that are a transform of the field. The
// columns are the basis Q, then F = ∂z for each of the transform's parameters that
// the pass lists, and last z. The Jacobian counts as part of the determinant.
func (s *scorer) sweepTransformed(ctx context.Context, params covariance.Params, pass method.Pass) (*problem.Terms, error) {
	v, err := s.invert(ctx, params)
	if err != nil {
		return nil, err
	}
	ofField := slices.DeleteFunc(slices.Clone(pass.By), problem.OfTransform)
	request, err := s.request(ctx, params, ofField)
	if err != nil {
		return nil, err
	}
	var own []int // the transform's parameters in the pass, by their places in its list
	for _, parameter := range pass.By {
		if k := slices.Index(tukey.Parameters(), parameter); k >= 0 {
			column := make([]float64, len(v.normal))
			for i := range column {
				column[i] = v.slopes[i].OfNormal[k]
			}
			own, request.Values = append(own, k), append(request.Values, column)
		}
	}
	request.Values, request.Stride, request.Weighted = append(request.Values, v.normal), pass.Stride, pass.Weighted
	sums, err := s.plan.Sums(ctx, request)
	if err != nil {
		return nil, err
	}
	width := len(s.Basis) + len(request.Values)
	gram, plain := small.Square(sums.Gram, width), append(spatial.Identity(len(s.Basis)), width-1)
	ofPlain := func(m []float64) []float64 { return slices.Concat(small.Submatrix(small.Square(m, width), plain)...) }
	sums.Gram = ofPlain(sums.Gram)
	for i, slopes := range sums.GramSlopes {
		sums.GramSlopes[i] = ofPlain(slopes)
	}
	t, err := termsOf(sums, pass.Stride)
	if err != nil {
		return nil, err
	}
	jacobian := v.sum(s.plan.Predicted(request), own)
	t.LogDet -= 2 * jacobian.total
	addTransformSlopes(t, gram, jacobian)
	reorder(t, slices.Concat(ofField, slices.DeleteFunc(slices.Clone(pass.By), func(p covariance.Parameter) bool { return !problem.OfTransform(p) })), pass.By)
	if err := t.Check(); err != nil {
		return nil, err
	}
	return t, nil
}

// jacobianSums adds ℓ = log dz/dy over some sites, its derivatives ∂ℓ by some of the
// transform's parameters, and their products.
type jacobianSums struct {
	total    float64
	slopes   []float64
	products [][]float64
}

func (v *inverse) sum(sites, parameters []int) jacobianSums {
	count := len(parameters)
	sums := jacobianSums{slopes: make([]float64, count), products: small.Square(make([]float64, count*count), count)}
	for _, i := range sites {
		at := &v.slopes[i]
		sums.total += at.LogJacobian
		for a, k := range parameters {
			sums.slopes[a] += at.OfLogJacobian[k]
			for b, m := range parameters {
				sums.products[a][b] += at.OfLogJacobian[k] * at.OfLogJacobian[m]
			}
		}
	}
	return sums
}

// addTransformSlopes appends the transform's parameters to terms that have the
// field's, given the Gram matrix of (Q, F, z).
//
// With P the precision once the mean is profiled out, the quadratic form has the
// slope 2·FᵀPz. By Stein's identity the information is E[FᵀPF] + Σ ∂ℓ·∂ℓᵀ. Write
// F = c·z + R, with c the mean of ∂ℓ. The first part only rescales z, so its information
// is known: n·c·cᵀ, and −c·∂log|K| in common with a parameter of the field. R is
// uncorrelated with z, and adds RᵀPR. So the whole is positive semidefinite.
func addTransformSlopes(t *problem.Terms, gram [][]float64, jacobian jacobianSums) {
	p, z, n := len(t.Shift), len(gram)-1, float64(t.Count)
	profiled := func(a, b int) float64 {
		product := gram[a][b]
		for j, row := range t.ShiftVariance {
			product -= gram[a][j] * floats.Dot(row, gram[b][:p])
		}
		return product
	}
	c, ofField := floats.ScaleTo(make([]float64, len(jacobian.slopes)), 1/n, jacobian.slopes), slices.Clone(t.LogDetSlopes)
	for j, slope := range ofField {
		t.Information[j] = slices.Concat(t.Information[j], floats.ScaleTo(make([]float64, len(c)), -slope, c))
	}
	for a := range c {
		t.LogDetSlopes, t.QuadraticSlopes = append(t.LogDetSlopes, -2*jacobian.slopes[a]), append(t.QuadraticSlopes, 2*profiled(p+a, z))
		row := floats.ScaleTo(make([]float64, len(ofField)), -c[a], ofField)
		for b := range c {
			rest := profiled(p+a, p+b) - c[a]*profiled(z, p+b) - c[b]*profiled(p+a, z) + c[a]*c[b]*profiled(z, z)
			row = append(row, rest+n*c[a]*c[b]+jacobian.products[a][b])
		}
		t.Information = append(t.Information, row)
	}
}

// reorder puts derivatives that are in one order of the parameters into another.
func reorder(t *problem.Terms, from, to []covariance.Parameter) {
	var places []int
	for _, parameter := range to {
		places = append(places, slices.Index(from, parameter))
	}
	t.LogDetSlopes, t.QuadraticSlopes = spatial.Gather(t.LogDetSlopes, places), spatial.Gather(t.QuadraticSlopes, places)
	t.Information = small.Submatrix(t.Information, places)
}
