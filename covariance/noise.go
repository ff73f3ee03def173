package covariance

import "math"

// NoiseFactor names the parameter that multiplies the known variances of
// [Model.NoiseSD]. It is 1 unless it is given, and is never estimated. With it,
// the covariance matrix stays proportional to its variances together.
const NoiseFactor = "noise_factor"

// noiseParameters lists those of the independent noise.
func (m Model) noiseParameters() (list []Parameter) {
	if m.NoiseSD != "" {
		list = append(list, Parameter{Name: NoiseFactor, Role: Nugget, Max: math.Inf(1), Attribute: m.NoiseSD})
	}
	for i, name := range m.Variables.List() {
		list = append(list, Parameter{Name: nameOf("nugget", name), Role: Nugget, Max: math.Inf(1), Variable: i + 1})
	}
	if m.Variables != "" {
		return list
	}
	return append(list, Parameter{Name: "nugget", Role: Nugget, Max: math.Inf(1)})
}

// Nugget returns the parameter of that name, or 0 for several variables. [Function.AddNoise] applies it.
func (f *Function) Nugget() float64 { return f.params["nugget"] }

// AddNoise adds the variance of the independent noise in an observation at site
// i to variances[i·stride]: to a vector, or to the diagonal of a matrix. Every
// method takes its nugget, and any known noise, from here.
func (f *Function) AddNoise(variances []float64, stride int, sites Sites) {
	for _, parameter := range f.noise {
		f.addNoiseOf(parameter, f.params[parameter.Name], variances, stride, sites)
	}
}

// addNoiseOf adds the part of the noise that is proportional to one parameter, at a value.
func (f *Function) addNoiseOf(parameter Parameter, value float64, variances []float64, stride int, sites Sites) {
	if parameter.Attribute != "" {
		for i, sd := range sites.Attribute(parameter.Attribute) {
			variances[i*stride] += value * sd * sd
		}
		return
	}
	variables, logSD := sites.Attribute(VariableAttribute), sites.Attribute(LocalAttribute)
	for i := 0; value != 0 && i < sites.Len(); i++ {
		switch {
		case parameter.Variable > 0 && int(variables[i])+1 != parameter.Variable:
		case f.model.LocalVariance:
			variances[i*stride] += value * math.Exp(2*logSD[i])
		default:
			variances[i*stride] += value
		}
	}
}

// Noise returns the variance of the independent noise at each site.
func (f *Function) Noise(sites Sites) []float64 {
	noise := make([]float64, sites.Len())
	f.AddNoise(noise, 1, sites)
	return noise
}
