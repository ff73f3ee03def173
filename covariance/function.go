package covariance

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/spatial"
)

// Function is a model with values for its parameters: the sum of its terms'
// kernels, and the noise. Its methods may be called concurrently.
//
// At, Fill, Among, AmongEach, Between and Isotropic serve this module's own methods, which
// are the only callers that can name their arguments.
type Function struct {
	terms      []term
	dimensions int // of the sites' positions
	model      Model
	params     Params
	variance   float64
	// ofVariables holds the variance of each, if there are several.
	ofVariables []float64
	// scale multiplies the field at each site, and stretch its ranges.
	scale, stretch logLinear
	noise          []Parameter
	blocks         *averaging // nil without a support
}

// term is one kernel of the sum.
type term struct {
	termForm
	params Params // under the family's names
	metric Metric
	kernel Kernel
	// variance is the kernel's typical one.
	variance float64
	// differentiable is the kernel itself, or its central differences.
	differentiable Differentiable
}

// New returns the function, or an error that names an invalid model or parameter.
func New(model Model, space Space, params Params) (*Function, error) {
	forms, err := model.parse(space)
	if err != nil {
		return nil, err
	}
	list, err := model.parametersOf(forms)
	if err != nil {
		return nil, err
	}
	if params, err = params.Complete(list); err != nil {
		return nil, err
	}
	last := space.Axes(space.Coordinates - 1)
	f := &Function{
		dimensions: last[len(last)-1] + 1, model: model, params: params, noise: model.noiseParameters(),
		scale: newLogLinear(list, params, Variance), stretch: newLogLinear(list, params, Range),
	}
	for _, name := range model.Variables.List() {
		f.ofVariables = append(f.ofVariables, params[nameOf("variance", name)])
	}
	if model.LocalVariance {
		f.scale = append(f.scale, logLinearTerm{Parameter{Name: "the weight of the local variance", Attribute: LocalAttribute}, 1})
	}
	for _, form := range forms {
		t, err := newTerm(form, params)
		if err != nil {
			return nil, err
		}
		t.variance = f.typicalVariance(&t)
		if f.stretch != nil {
			kernel := t.kernel.(stretchable).stretchedBy(paciorek{f.stretch, form.Dimensions()})
			t.kernel, t.differentiable = kernel, kernel
		}
		f.terms = append(f.terms, t)
		f.variance += t.variance
	}
	f.variance *= math.Pow(f.scale.typical(space), 2)
	return f.withSupport(space), nil
}

func newTerm(form termForm, params Params) (t term, err error) {
	t = term{termForm: form, params: Params{}}
	for _, parameter := range form.parameters {
		t.params[parameter.Name] = params[parameter.Name+form.suffix]
	}
	t.metric = newMetric(form.Form, form.parameters, t.params)
	if t.kernel, err = form.kernelAt(t.params); err != nil {
		return t, err
	}
	var exact bool
	t.differentiable, exact = t.kernel.(Differentiable)
	if !exact {
		t.differentiable = newDifferences(form, t.params, t.kernel)
	}
	return t, nil
}

// kernelAt takes parameters under the family's names.
func (t termForm) kernelAt(params Params) (Kernel, error) {
	kernel, err := t.family.New(Term{Form: t.Form, Params: params, Metric: newMetric(t.Form, t.parameters, params)})
	if err != nil {
		return nil, fault.Input("the %s kernel: %w", t.name, err)
	}
	if kernel == nil {
		return nil, fmt.Errorf("the %s kernel's New returned neither a kernel nor an error", t.name)
	}
	return kernel, nil
}

// typicalVariance is a stationary kernel's own, and otherwise the sum of the
// parameters with that role. Of several variables it is the least, so that an
// accuracy holds for them all.
func (f *Function) typicalVariance(t *term) (variance float64) {
	if f.ofVariables != nil {
		return slices.Min(f.ofVariables)
	}
	if t.family.Stationary {
		origin := f.single(spatial.Point{})
		return between(t.kernel, origin, origin)
	}
	for _, parameter := range t.parameters {
		if parameter.Role == Variance {
			variance += t.params[parameter.Name]
		}
	}
	return variance
}

func (f *Function) single(p spatial.Point) Sites {
	site := Sites{Dim: f.dimensions}
	for d := range site.Dim {
		site.Axes[d] = p[d : d+1]
	}
	return site
}

// between returns a kernel's covariance between two single sites.
func between(kernel Kernel, a, b Sites) float64 {
	value := make([]float64, 1)
	kernel.Fill(Block{matrix: linalg.Column(value)}, a, b)
	return value[0]
}

// Variance returns the variance of a stationary field, without the nugget. For
// any other it is the sum of the variance parameters, at the space's mean of any
// covariates, and serves as a scale.
func (f *Function) Variance() float64 { return f.variance }

// Variances returns the variance of the field at each site, without the nugget.
func (f *Function) Variances(sites Sites) []float64 {
	if f.blocks != nil {
		return f.blocks.variances(sites)
	}
	variances := make([]float64, sites.Len())
	for k := range f.terms {
		t := &f.terms[k]
		for i := range variances {
			switch {
			case t.family.Stationary:
				variances[i] += t.variance
			case f.ofVariables != nil:
				variances[i] += f.ofVariables[int(sites.Attribute(VariableAttribute)[i])]
			default:
				site := sites.Slice(i, i+1)
				variances[i] += between(t.kernel, site, site)
			}
		}
	}
	if f.scale != nil {
		factors := f.scale.factors(make([]float64, sites.Len()), sites)
		multiply(multiply(variances, factors), factors)
	}
	return variances
}

// Matrix returns the field's covariances between two sets of sites that are not empty.
func (f *Function) Matrix(rows, cols Sites) *mat.Dense {
	// A matrix stored by rows is its transpose stored by columns.
	transpose := linalg.Matrix{Rows: cols.Len(), Cols: rows.Len(), Stride: cols.Len(), Data: make([]float64, rows.Len()*cols.Len())}
	f.Fill(&linalg.Workspace{}, transpose, spatial.Points(cols), spatial.Points(rows))
	return mat.NewDense(rows.Len(), cols.Len(), transpose.Data)
}

// At returns the covariance of the field at two points, for a model that reads no attributes.
func (f *Function) At(a, b spatial.Point) (sum float64) {
	left, right := f.single(a), f.single(b)
	for i := range f.terms {
		sum += between(f.terms[i].kernel, left, right)
	}
	return sum
}

// Fill overwrites dst with the field's covariances between two sets of points.
// It is fastest when consecutive points of rows are near each other.
func (f *Function) Fill(w *linalg.Workspace, dst linalg.Matrix, rows, cols spatial.Points) {
	const band = 32 // columns of a later term that are held at a time
	if f.blocks != nil {
		f.blocks.fill(w, dst, rows, cols)
		return
	}
	mark := w.Mark()
	f.terms[0].kernel.Fill(Block{matrix: dst, workspace: w}, Sites(rows), Sites(cols))
	w.Release(mark)
	for i := 1; i < len(f.terms); i++ {
		for from := 0; from < dst.Cols; from += band {
			part := w.Matrix(dst.Rows, min(band, dst.Cols-from))
			f.terms[i].kernel.Fill(Block{matrix: part, workspace: w}, Sites(rows), Sites(cols.Slice(from, from+part.Cols)))
			for j := range part.Cols {
				linalg.Axpy(1, part.Col(j), dst.Col(from+j))
			}
			w.Release(mark)
		}
	}
	if f.scale != nil {
		scaleBoth(dst, f.scale.factors(w.Floats(rows.Len()), Sites(rows)), f.scale.factors(w.Floats(cols.Len()), Sites(cols)))
		w.Release(mark)
	}
}
