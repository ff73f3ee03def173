package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// role is the coordinate that a column's name stands for.
type role uint8

const (
	noRole role = iota
	xRole
	yRole
	longitudeRole
	latitudeRole
	eastingRole
	northingRole
)

var roles = map[string]role{
	"x": xRole, "y": yRole, "xlocation": xRole, "ylocation": yRole, // as in GSLIB
	"lon": longitudeRole, "long": longitudeRole, "lng": longitudeRole, "longitude": longitudeRole,
	"lat": latitudeRole, "latitude": latitudeRole,
	"easting": eastingRole, "northing": northingRole,
}

// roleOf ignores letter case and a unit in brackets.
func roleOf(name string) role {
	if bracket := strings.IndexAny(name, "(["); bracket > 0 {
		name = strings.TrimSpace(name[:bracket])
	}
	return roles[strings.ToLower(name)]
}

// label returns a column's name, or its position if it has none.
func (l layout) label(index int) string {
	if l.names[index] == "" {
		return strconv.Itoa(index + 1)
	}
	return l.names[index]
}

func (l layout) list(indices []int) string {
	var labels []string
	for _, index := range indices {
		labels = append(labels, l.label(index))
	}
	return strings.Join(labels, ", ")
}

func (l layout) matching(match func(index int, name string) bool) (indices []int) {
	for index, name := range l.names {
		if match(index, name) {
			indices = append(indices, index)
		}
	}
	return indices
}

func (l layout) all() string { return l.list(l.matching(func(int, string) bool { return true })) }

// find takes a name, in any letter case if none matches exactly, or a position from 1.
func (l layout) find(wanted string) (int, error) {
	wanted = strings.TrimSpace(wanted)
	found := l.matching(func(_ int, name string) bool { return name == wanted })
	if found == nil {
		found = l.matching(func(_ int, name string) bool { return strings.EqualFold(name, wanted) })
	}
	if position, err := strconv.Atoi(wanted); found == nil && err == nil && position >= 1 && position <= len(l.names) {
		return position - 1, nil
	}
	switch len(found) {
	case 0:
		return 0, fmt.Errorf("there is no column %q; the columns are %s", wanted, l.all())
	case 1:
		return found[0], nil
	}
	return 0, fmt.Errorf("%d columns are named %q: give the position of one, counting from 1", len(found), wanted)
}

func (l layout) findAll(wanted []string) (indices []int, err error) {
	for _, name := range wanted {
		index, err := l.find(name)
		if err != nil {
			return nil, err
		}
		indices = append(indices, index)
	}
	return indices, nil
}

// nameColumns names a table without a header as ExaGeoStat's are laid out.
func (l *layout) nameColumns(sitesOnly bool) {
	names := map[int][]string{2: {"x", "value"}, 3: {"x", "y", "value"}}
	if sitesOnly {
		names[1], names[2] = []string{"x"}, []string{"x", "y"}
	}
	copy(l.names, names[len(l.names)])
	if !sitesOnly && len(l.names) == 2 && len(l.sample) > 0 && len(l.sample[0].fields) > 2 {
		l.notes = append(l.notes, "there is no header and column 3 is empty, so column 1 is taken as the only coordinate and column 2 as the value")
	}
}

// choice is the columns to read. values lists the candidates for the value.
type choice struct {
	coordinates, covariates, attributes, noise, values []int
	geographic                                         bool
	several                                            bool // the values are variables, and not candidates
}

// fixed lists all but the candidates for the value.
func (c choice) fixed() []int {
	return slices.Concat(c.coordinates, c.covariates, c.attributes, c.noise)
}

func (l layout) choose(s Selection) (c choice, err error) {
	if c.covariates, err = l.findAll(s.Covariates); err != nil {
		return c, err
	}
	classes, err := l.findAll(s.Categorical)
	if err != nil {
		return c, err
	}
	if c.attributes, err = l.findAll(s.Attributes); err != nil {
		return c, err
	}
	if s.NoiseSD != "" {
		if c.noise, err = l.findAll([]string{s.NoiseSD}); err != nil {
			return c, err
		}
	}
	if s.Value != "" && !s.SitesOnly {
		if c.values, err = l.findValues(s.Value); err != nil {
			return c, err
		}
		c.several = len(c.values) > 1
	}
	// A covariate may well be a coordinate too.
	others := slices.DeleteFunc(c.fixed(), func(index int) bool { return roleOf(l.names[index]) != noRole })
	if c.coordinates, c.geographic, err = l.coordinates(s.Coordinates, slices.Concat(c.values, others)); err != nil {
		return c, err
	}
	taken := c.fixed()
	if c.values == nil && !s.SitesOnly {
		// A copy of the geometry, a column that a raster replaces and one of classes are not the value.
		c.values = l.valueCandidates(slices.Concat(taken, classes, l.matching(func(_ int, name string) bool {
			return l.placed && roleOf(strings.TrimPrefix(name, "input_")) != noRole || s.rasterNamed(name) >= 0
		})))
	}
	for i, index := range taken {
		if slices.Contains(c.values, index) || i < len(c.coordinates) && slices.Contains(taken[:i], index) {
			return c, fmt.Errorf("column %s is chosen twice", l.label(index))
		}
	}
	return c, nil
}

// coordinates returns their columns, longitude first, and whether they are degrees.
func (l layout) coordinates(wanted []string, taken []int) (indices []int, geographic bool, err error) {
	if len(wanted) > 3 {
		return nil, false, errors.New("sites have at most three coordinates")
	}
	if len(wanted) == 0 {
		indices, err = l.namedCoordinates(taken)
	} else {
		indices, err = l.findAll(wanted)
	}
	if err != nil {
		return nil, false, err
	}
	position := func(r role) int {
		return slices.IndexFunc(indices, func(index int) bool { return roleOf(l.names[index]) == r })
	}
	if position(longitudeRole) < 0 || position(latitudeRole) < 0 {
		return indices, false, nil
	}
	for place, r := range []role{longitudeRole, latitudeRole} {
		at := position(r)
		indices[place], indices[at] = indices[at], indices[place]
	}
	return indices, true, nil
}

func (l layout) namedCoordinates(taken []int) ([]int, error) {
	if l.placed {
		return []int{0, 1}, nil
	}
	with := func(r role) []int {
		return l.matching(func(index int, name string) bool { return roleOf(name) == r && !slices.Contains(taken, index) })
	}
	var found []int
	for _, first := range []role{xRole, longitudeRole, eastingRole} {
		if with(first) != nil && with(first+1) != nil {
			found = slices.Concat(found, with(first), with(first+1))
		}
	}
	if found == nil && len(l.matching(func(index int, _ string) bool { return !l.isIndex(index) })) <= 1+max(1, len(taken)) {
		found = with(xRole) // a series: nothing else could be a second coordinate
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("no columns are named x and y, lon and lat, longitude and latitude, or easting and northing: "+
			"choose the coordinates with --coords from %s", l.all())
	}
	if len(found) > 2 {
		return nil, fmt.Errorf("several columns could be the coordinates (%s): choose with --coords", l.list(found))
	}
	return found, nil
}

// isIndex reports whether a column holds R's or pandas' row labels.
func (l layout) isIndex(index int) bool {
	return l.header && index == 0 && slices.Contains([]string{"", "Unnamed: 0", "...1"}, l.names[0])
}

// valueCandidates lists the columns left that may hold numbers. If all hold
// text it lists those, so that the error points at a cell.
func (l layout) valueCandidates(taken []int) []int {
	left := l.matching(func(index int, _ string) bool { return !slices.Contains(taken, index) && !l.isIndex(index) })
	if numeric := slices.DeleteFunc(slices.Clone(left), l.isText); len(numeric) > 0 {
		return numeric
	}
	return left
}
