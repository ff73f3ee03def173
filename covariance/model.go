package covariance

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/internal/fault"
)

// Model is the form of a covariance function. The zero value is an isotropic Matérn.
type Model struct {
	// Kernel names a family, or a sum such as "matern+exponential". A term may
	// be limited to some coordinates, called x, y and z by position: "power:x".
	// The parameters of the second term end in 2, and so on.
	Kernel string `json:"kernel"`
	// Anisotropy stretches the first two coordinates: range holds along the
	// azimuth "angle", in degrees clockwise from the y axis or north, and
	// range·ratio across it.
	Anisotropy bool `json:"anisotropy,omitempty"`
	// AxisRanges gives the coordinates after the first their own ranges,
	// "range_y" and "range_z". Longitude and latitude, or an anisotropic pair,
	// count as one coordinate.
	AxisRanges bool `json:"axis_ranges,omitempty"`

	// Variables names two or three that share a covariance: the parsimonious Matérn, or
	// any other kernel's correlation function. Each site observes the one that its [VariableAttribute] says.
	Variables Names `json:"variables,omitempty"`

	// LocalVariance multiplies the field and the nugget's noise by the exponential of
	// each site's [LocalAttribute], which package likelihood learns from the data.
	LocalVariance bool `json:"local_variance,omitempty"`

	// Support makes the sites of a prediction blocks. The observations stay points.
	Support Support `json:"support,omitzero"`

	// The remaining fields name attributes of the sites.

	// NoiseSD is the known standard deviation of each observation's error. Its
	// square is added to the nugget.
	NoiseSD string `json:"noise_sd,omitempty"`
	// VarianceCovariates multiply the field, and not the noise, by exp(Σ scale_a·a).
	VarianceCovariates Names `json:"variance_covariates,omitempty"`
	// RangeCovariates multiply every range by exp(Σ stretch_a·a), in Paciorek's
	// nonstationary covariance.
	RangeCovariates Names `json:"range_covariates,omitempty"`
}

// termForm is one parsed term of a Model.
type termForm struct {
	Form
	family Family
	// parameters have the family's names; the model's end in suffix.
	parameters []Parameter
	suffix     string
}

func (m Model) parse(space Space) ([]termForm, error) {
	if err := cmp.Or(m.checkGeometry(space), m.checkVariables(space), m.checkSupport(space)); err != nil {
		return nil, err
	}
	var forms []termForm
	for index, text := range strings.Split(cmp.Or(m.Kernel, "matern"), "+") {
		form, err := m.parseTerm(text, space)
		if err != nil {
			return nil, err
		}
		if index > 0 {
			form.suffix = strconv.Itoa(index + 1)
		}
		forms = append(forms, form)
	}
	return forms, nil
}

// splitTerm reads "name" or "name:letters".
func splitTerm(text string) (name, letters string, limited bool) {
	return strings.Cut(strings.ToLower(strings.TrimSpace(text)), ":")
}

func (m Model) parseTerm(text string, space Space) (t termForm, err error) {
	name, letters, limited := splitTerm(text)
	family, known := findFamily(name)
	if !known {
		return t, fault.Input("unknown kernel %q: choose from %s, or add them with +", name, strings.Join(Families(), ", "))
	}
	if m.RangeCovariates != "" && !family.stretches {
		return t, fault.Input("--range-covariates need a kernel of distance alone that is positive definite in every dimension, "+
			"and %s is not known to be one: choose from exponential, gaussian, matern, powered-exponential", name)
	}
	if m.VarianceVaries() && family.intrinsic {
		return t, fault.Input("--variance-covariates and --local-variance need a field with a variance, and the %s kernel has only a variogram", name)
	}
	if m.Variables != "" {
		family = jointFamily(name, family, m.Variables.List())
	}
	t.family = family
	t.Form = Form{Space: space, Anisotropy: m.Anisotropy, AxisRanges: m.AxisRanges, name: name, intrinsic: family.intrinsic}
	for axis := range space.Coordinates {
		if !limited || strings.Contains(letters, axisLetters[axis:axis+1]) {
			t.Coordinates = append(t.Coordinates, axis)
		}
	}
	if limited && (letters == "" || len(t.Coordinates) != len(letters)) {
		return t, fault.Input("kernel %q: after the colon, list some of the coordinates %q", text, axisLetters[:space.Coordinates])
	}
	if space.Distance.Spherical() && t.Coordinates[0] < 2 && !t.planar() {
		return t, fault.Input("kernel %s: longitude and latitude cannot be separated on the sphere; use Euclidean distance", name)
	}
	if t.parameters, err = family.Parameters(t.Form); err != nil {
		return t, fault.Input("%w", err)
	}
	return t, t.checkParameters()
}

// checkParameters holds a family to the contract of [Family.Parameters].
func (t termForm) checkParameters() error {
	if len(t.parameters) == 0 || t.parameters[0].Role != Variance {
		return fault.Input("the first parameter of the %s kernel must be its variance", t.name)
	}
	if !t.honouredBy(t.parameters) {
		return fault.Input("the %s kernel has no parameters for anisotropy, axis ranges or a choice of coordinates", t.name)
	}
	if t.family.builtIn { // whose names and roles may be the model's own
		return nil
	}
	for i, p := range t.parameters {
		repeated := slices.ContainsFunc(t.parameters[:i], func(other Parameter) bool { return other.Name == p.Name })
		switch {
		case !parameterName.MatchString(p.Name) || repeated:
			return fault.Input("the %s kernel's parameter %q needs a name of its own, in lower case, that does not end in a digit", t.name, p.Name)
		case p.Role == Nugget || p.Name == "nugget":
			return fault.Input("the %s kernel must not list a nugget: the model adds it", t.name)
		case p.Role > Proportion || p.Attribute != "" || p.Variable != 0 || !(p.Max >= 0) || p.Axis < 0 || p.Axis >= t.Space.Coordinates:
			return fault.Input("the %s kernel's parameter %s has no valid role, axis or maximum", t.name, p.Name)
		}
	}
	return nil
}

func (m Model) checkGeometry(space Space) error {
	if err := space.check(); err != nil {
		return err
	}
	switch {
	case m.RangeCovariates != "" && space.Distance == GreatCircle:
		return fault.Input("--range-covariates are not positive definite with great-circle distance: use chordal distance")
	case m.Anisotropy && space.Coordinates < 2:
		return fault.Input("anisotropy needs at least two coordinates")
	case m.Anisotropy && space.Distance == GreatCircle:
		return fault.Input("anisotropy is not positive definite with great-circle distance: use chordal distance")
	case m.Anisotropy && space.Distance == Chordal && space.Spread > regionalSpread:
		return fault.Input("anisotropy on longitude and latitude needs one north for the whole region, "+
			"but sites lie up to %.0f° from its centre (the limit is %d°): fit regions separately", space.Spread, regionalSpread)
	case m.AxisRanges && space.Coordinates < 3 && (m.Anisotropy || space.Distance.Spherical() || space.Coordinates < 2):
		return fault.Input("no coordinate is left to have a range of its own: longitude and latitude, " +
			"or an anisotropic pair, share one; add a depth or time coordinate, or use anisotropy alone")
	}
	return nil
}

// Parameters lists the model's parameters: term by term, then the coefficients of
// any covariates, and last those of the noise.
// It fails if the model is not valid in the space, and says why.
func (m Model) Parameters(space Space) ([]Parameter, error) {
	forms, err := m.parse(space)
	if err != nil {
		return nil, err
	}
	return m.parametersOf(forms)
}

func (m Model) parametersOf(forms []termForm) (list []Parameter, err error) {
	for index, form := range forms {
		for _, p := range form.parameters {
			p.Name, p.Term, p.Max = p.Name+form.suffix, index, cmp.Or(p.Max, math.Inf(1))
			list = append(list, p)
		}
	}
	list = slices.Concat(list, m.covariateParameters(), m.noiseParameters())
	for i, p := range list {
		if slices.ContainsFunc(list[:i], func(other Parameter) bool { return other.Name == p.Name }) {
			return nil, fault.Input("two parameters would be named %s: list each column once, or rename one", p.Name)
		}
	}
	return list, nil
}

// Families lists the families that the model's terms name, known or not. A
// process can compute the model if all of them are among its own [Families].
func (m Model) Families() (names []string) {
	for text := range strings.SplitSeq(cmp.Or(m.Kernel, "matern"), "+") {
		name, _, _ := splitTerm(text)
		names = append(names, name)
	}
	return names
}

// Term returns the family of a term of the sum, counting from 0. It is the zero
// value if there is no such family.
func (m Model) Term(index int) Family {
	family, _ := findFamily(m.Families()[index])
	return family
}

func (m Model) anyTerm(test func(Family) bool) bool {
	for index := range m.Families() {
		if test(m.Term(index)) {
			return true
		}
	}
	return false
}

// Intrinsic reports whether the model is given only by a variogram, so that it
// defines the distribution of contrasts alone.
func (m Model) Intrinsic(Space) bool {
	return m.anyTerm(func(f Family) bool { return f.intrinsic })
}

// Stationary reports whether the covariance of two observations depends only on the lag between their sites.
func (m Model) Stationary() bool {
	return len(m.Attributes()) == 0 && !m.anyTerm(func(f Family) bool { return !f.Stationary })
}

// VarianceVaries reports whether covariates or a local variance scale the field.
func (m Model) VarianceVaries() bool { return m.VarianceCovariates != "" || m.LocalVariance }

// SpaceTime reports whether a term takes the last coordinate as time.
func (m Model) SpaceTime() bool {
	return m.anyTerm(func(f Family) bool { return f.spaceTime })
}

// Extensions lists the flags that take the model beyond its kernel, each with its columns.
func (m Model) Extensions() (flags []string) {
	for _, extension := range []struct {
		flag    string
		columns Names
	}{{"value", m.Variables}, {"noise-sd", Names(m.NoiseSD)}, {"variance-covariates", m.VarianceCovariates}, {"range-covariates", m.RangeCovariates}} {
		if extension.columns != "" {
			flags = append(flags, "--"+extension.flag+" "+extension.columns.String())
		}
	}
	if m.LocalVariance {
		flags = append(flags, "--local-variance")
	}
	return flags
}

// Describe names the kernel and any extensions.
func (m Model) Describe() string {
	return strings.Join(append([]string{cmp.Or(m.Kernel, "matern")}, m.Extensions()...), " ")
}

// Attributes lists, in alphabetical order, those that the model reads of each site.
func (m Model) Attributes() []string {
	names := slices.Concat(Names(m.NoiseSD).List(), m.VarianceCovariates.List(), m.RangeCovariates.List())
	if m.LocalVariance {
		names = append(names, LocalAttribute)
	}
	if m.Variables != "" {
		names = append(names, VariableAttribute)
	}
	if m.Support.Given() {
		names = append(names, BlockAttribute)
	}
	for index := range m.Families() {
		names = append(names, m.Term(index).Attributes...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// MicroergodicName stands for [Model.Microergodic] where results list it among the parameters.
const MicroergodicName = "microergodic"

// Microergodic returns variance/range^2ν, which governs a Matérn or exponential
// field at short distances, and its derivatives. They are 0 and nil for any other
// model, and where the value overflows.
func (m Model) Microergodic(params Params) (value float64, gradient Params) {
	smoothness := map[string]float64{"matern": params["smoothness"], "exponential": 0.5}[cmp.Or(m.Kernel, "matern")]
	variance, length := params["variance"], params["range"]
	value = variance / math.Pow(length, 2*smoothness)
	if smoothness == 0 || m.VarianceVaries() || m.RangeCovariates != "" || !(value > 0 && value < math.Inf(1)) {
		return 0, nil
	}
	return value, Params{"variance": value / variance, "range": -2 * smoothness * value / length, "smoothness": -2 * math.Log(length) * value}
}
