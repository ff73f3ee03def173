package netcdf

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
)

// siteDimensions lists the dimensions along which the coordinates vary, the
// first coordinate's last. Weather models repeat their grid for each time, and
// that time is not among them.
func (f *file) siteDimensions(coordinates []coordinate) (dimensions []text) {
	for _, c := range slices.Backward(coordinates) {
		for _, d := range c.Dimensions {
			if repeated := len(c.Dimensions) > 2 && f.isTime(d); !repeated && !slices.Contains(dimensions, d) {
				dimensions = append(dimensions, d)
			}
		}
	}
	return dimensions
}

func (v *variable) size(dimension text) int { return v.Shape[slices.Index(v.Dimensions, dimension)] }

// chooseSteps returns an index from 0 along each of the value's other dimensions.
// None is ever chosen for the user, unless it is the only one.
func (f *file) chooseSteps(value *variable, siteDimensions []text, r Request) (map[text]int, error) {
	others := slices.DeleteFunc(slices.Clone(value.Dimensions), func(d text) bool { return slices.Contains(siteDimensions, d) })
	given := map[text]int{}
	for _, name := range slices.Sorted(maps.Keys(r.Slices)) {
		i := slices.IndexFunc(others, func(d text) bool { return strings.EqualFold(path.Base(string(d)), name) })
		if i >= 0 {
			given[others[i]] = r.Slices[name]
		} else if !r.SitesOnly {
			return nil, fmt.Errorf("%s has no dimension %q to slice; its dimensions are %s", value.name, name, value.dimensionNames())
		}
	}
	stepped := f.steppedDimension(value, others, given)
	switch {
	case r.Step == 0 || r.SitesOnly && (stepped == "" || value.size(stepped) == 1):
	case stepped != "" && given[stepped] == 0:
		given[stepped] = r.Step
	case stepped != "" || r.Step > 1:
		return nil, fmt.Errorf("%s has no dimension left for --time to choose from; its dimensions are %s", value.name, value.dimensionNames())
	}
	steps := map[text]int{}
	for _, d := range others {
		step, size, name := given[d], value.size(d), path.Base(string(d))
		if step < 0 || step > size || step == 0 && size > 1 {
			flag := "--slice " + name + "=N"
			if d == stepped {
				flag = "--time N or " + flag
			}
			return nil, fmt.Errorf("%s has %d steps along %s: choose one with %s, counting from 1", value.name, size, name, flag)
		}
		steps[d] = max(0, step-1)
	}
	return steps, nil
}

// steppedDimension is the one that --time chooses along: time, or else the only
// one that is left to choose. It is empty if there is none.
func (f *file) steppedDimension(value *variable, others []text, given map[text]int) text {
	if i := slices.IndexFunc(others, f.isTime); i >= 0 {
		return others[i]
	}
	open := slices.DeleteFunc(slices.Clone(others), func(d text) bool { return value.size(d) == 1 || given[d] != 0 })
	if len(open) != 1 {
		return ""
	}
	return open[0]
}

func (v *variable) dimensionNames() string {
	var all []string
	for _, d := range v.Dimensions {
		all = append(all, path.Base(string(d)))
	}
	return strings.Join(all, ", ")
}
