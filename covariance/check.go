package covariance

import (
	"cmp"
	"math"
	"slices"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Check tries each registered kernel on a sample of the sites, and names a
// promise that it breaks: that it fills its block with finite, symmetric values,
// is proportional to its variances, and is stationary, differentiable or bounded
// as it says. The methods rely on these, and would otherwise be wrong without a word.
// It first does [Function.CheckSites].
func (f *Function) Check(sites Sites) error {
	const most = 24
	if err := f.CheckSites(sites); err != nil {
		return err
	}
	var some []int
	for i := 0; i < sites.Len(); i += 1 + sites.Len()/most {
		some = append(some, i)
	}
	sample := Sites(spatial.Points(sites).Select(some))
	for i := range f.terms {
		if t := &f.terms[i]; !t.family.builtIn {
			if err := t.check(sample); err != nil {
				return err
			}
		}
	}
	return nil
}

// CheckSites names an attribute of the model that the sites lack, or
// covariates or variables that take the variance or the range too far to compute with.
func (f *Function) CheckSites(sites Sites) error {
	for _, name := range f.model.Attributes() {
		if len(sites.Attribute(name)) != sites.Len() {
			return fault.Input("the model needs the attribute %s of every site", name)
		}
	}
	return cmp.Or(f.checkSizes(), f.model.CheckVariables(sites), f.scale.check(sites), f.stretch.check(sites))
}

func (t *term) check(sites Sites) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fault.Input("the %s kernel panicked: %v", t.name, cause)
		}
	}()
	k := filled(t.kernel, sites)
	transpose := linalg.NewMatrix(k.Rows, k.Cols)
	transpose.TransposeFrom(k)
	doubled, err := t.kernelAt(t.params.ScaleVariances(t.parameters, 2))
	if err != nil {
		return err
	}
	broken := ""
	switch {
	case !agree(k, k, 1, 0):
		broken = "fill its whole block with finite numbers"
	case !agree(transpose, k, 1, 1e-9):
		broken = "be symmetric"
	case !agree(filled(doubled, sites), k, 2, 1e-9):
		broken = "double when its variances do"
	case t.family.Stationary && !t.metric.onArcs && !agree(filled(t.kernel, shifted(sites)), k, 1, 1e-5):
		broken = "depend on the lag alone, as its family says that it is stationary"
	case !t.withinBound(k, sites):
		broken = "stay within its Bound"
	case !t.derivativesAgree(sites):
		broken = "give the derivatives of its own values"
	default:
		return nil
	}
	return fault.Input("the %s kernel must %s, and at %v it does not", t.name, broken, t.params)
}

// filled leaves NaN wherever the kernel writes nothing.
func filled(kernel Kernel, sites Sites) linalg.Matrix {
	n := sites.Len()
	k := linalg.Matrix{Rows: n, Cols: n, Stride: n, Data: slices.Repeat([]float64{math.NaN()}, n*n)}
	kernel.Fill(Block{matrix: k}, sites, sites)
	return k
}

// agree reports whether got is factor·want, within a share of want's largest element.
func agree(got, want linalg.Matrix, factor, share float64) bool {
	tolerance := share * factor * math.Abs(want.Data[linalg.Largest(want.Data)])
	for j := range got.Cols {
		for i, value := range got.Col(j) {
			if !(math.Abs(value-factor*want.At(i, j)) <= tolerance) {
				return false
			}
		}
	}
	return true
}

// shifted moves the sites by a good part of their extent.
func shifted(sites Sites) Sites {
	box := spatial.Points(sites).Box()
	for d := range sites.Dim {
		sites.Axes[d] = slices.Clone(sites.Axes[d])
		for i := range sites.Axes[d] {
			sites.Axes[d][i] += 0.618 * (box.High[d] - box.Low[d])
		}
	}
	return sites
}

func (t *term) withinBound(k linalg.Matrix, sites Sites) bool {
	kernel, bounded := t.kernel.(Bounded)
	if !bounded {
		return true
	}
	squared := linalg.NewMatrix(k.Rows, k.Cols)
	t.metric.SquaredDistances(Block{matrix: squared}, sites, sites)
	for j := range k.Cols {
		for i, s := range squared.Col(j) {
			if bound, _ := kernel.Bound(math.Sqrt(s), math.Sqrt(s)); !(math.Abs(k.At(i, j)) <= bound*(1+1e-6)+1e-12*k.At(j, j)) {
				return false
			}
		}
	}
	return true
}

// derivativesAgree compares with central differences, over a change of each
// parameter by its own size.
func (t *term) derivativesAgree(sites Sites) bool {
	own, exact := t.kernel.(Differentiable)
	if !exact {
		return true
	}
	var w linalg.Workspace
	n := sites.Len()
	for _, parameter := range t.parameters {
		differentiate := func(kernel Differentiable) (k, derivative linalg.Matrix) {
			k, derivative = w.Zeros(n, n), w.Zeros(n, n)
			kernel.Differentiate(Block{matrix: k, workspace: &w}, sites, Derivatives{by: []Parameter{parameter}, matrices: []linalg.Matrix{derivative}, term: parameter.Term})
			linalg.Axpy(1/max(math.Abs(t.params[parameter.Name]), 1e-3), k.Data, derivative.Data) // sets the scale of the comparison
			return k, derivative
		}
		k, derivative := differentiate(own)
		wantK, want := differentiate(newDifferences(t.termForm, t.params, t.kernel))
		if !agree(k, wantK, 1, 1e-9) || !agree(derivative, want, 1, 1e-3) {
			return false
		}
	}
	return true
}
