// Package netcdf reads a variable of a NetCDF file as a list of sites, by the CF
// conventions. The coordinates are the file's own variables, so a grid may be
// uneven, curvilinear or no grid at all. GDAL only fetches the stored numbers.
package netcdf

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// Request names variables. Empty fields are worked out from the file.
type Request struct {
	Value                   string
	Coordinates, Covariates []string
	// Step and Slices choose along time and along named dimensions, from 1.
	Step   int
	Slices map[string]int
	// SitesOnly makes all but Coordinates apply only as far as the file has them.
	SitesOnly bool
	// Borrowed says that the Coordinates are named as in another file, and may be absent.
	Borrowed bool
}

// Column is a variable at the sites, with NaN where it is missing.
type Column struct {
	Name   string
	Values []float64
}

// Sites are the places where the variable has a value. A grid's are listed by
// rows, from the north.
type Sites struct {
	Coordinates, Covariates []Column
	Value                   Column
	// CRS is the coordinate reference system, if the file names one.
	CRS string
}

type file struct {
	path, folder string
	variables    []*variable
}

// Read reads a file in any of netCDF's formats.
func Read(path string, r Request) (*Sites, error) {
	f, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer f.close()
	return f.read(r)
}

// link gives a file a folder to work in, and a name there. Under any other
// extension than .nc, GDAL takes a netCDF-4 file for plain HDF5.
func link(path string) (*file, error) {
	if err := gdal.Require("gdalmdiminfo", "gdalmdimtranslate"); err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "tilegp-netcdf-")
	if err != nil {
		return nil, err
	}
	f := &file{path: filepath.Join(folder, "input.nc"), folder: folder}
	absolute, err := filepath.Abs(path)
	if err := cmp.Or(err, os.Symlink(absolute, f.path)); err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

func (f *file) close() { _ = os.RemoveAll(f.folder) } // nothing more can be done

// openFile reads the header.
func openFile(path string) (*file, error) {
	f, err := link(path)
	if err != nil {
		return nil, err
	}
	if f.variables, err = readHeader(f.path); err != nil {
		cause, _, _ := strings.Cut(strings.ReplaceAll(err.Error(), f.path, filepath.Base(path)), "\n")
		err = fmt.Errorf("the file is damaged, or HDF5 that is not NetCDF: %s", cause)
	} else {
		err = f.checkLength()
	}
	if err != nil {
		f.close()
		return nil, err
	}
	return f, nil
}

// checkLength catches a classic file that was cut short, for which the netCDF
// library returns zeros.
func (f *file) checkLength() error {
	handle, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer handle.Close()
	magic := make([]byte, 3)
	_, unread := handle.Read(magic)
	info, err := handle.Stat()
	if err := cmp.Or(unread, err); err != nil || string(magic) != "CDF" {
		return err
	}
	needed := 0.0
	for _, v := range f.variables {
		bytes := float64(leastBytes[v.DataType])
		for _, size := range v.Shape {
			bytes *= float64(size)
		}
		needed += bytes
	}
	if needed > float64(info.Size()) {
		return errors.New("the NetCDF file is damaged: it is too short for its variables")
	}
	return nil
}

func (f *file) read(r Request) (*Sites, error) {
	value, err := f.chooseValue(r)
	if err != nil {
		return nil, err
	}
	if len(slices.Compact(slices.Sorted(slices.Values(value.Dimensions)))) < len(value.Dimensions) {
		return nil, fmt.Errorf("%s(%s) repeats a dimension, so it is not a field", value.name, value.dimensionNames())
	}
	coordinates, err := f.coordinates(value, r)
	if err != nil {
		return nil, err
	}
	covariates, err := f.chooseCovariates(value, r)
	if err != nil {
		return nil, err
	}
	dimensions := f.siteDimensions(coordinates)
	steps, err := f.chooseSteps(value, dimensions, r)
	if err != nil {
		return nil, err
	}
	variables := []*variable{value}
	for _, c := range coordinates {
		variables = append(variables, c.variable)
	}
	arrays, err := f.readArrays(append(variables, covariates...), steps)
	if err != nil {
		return nil, err
	}
	columns := listSites(arrays, dimensions, northFirst(arrays[1:1+len(coordinates)]))
	for i, c := range coordinates {
		columns[1+i].Name = c.column
		c.toDegrees(columns[1+i].Values)
	}
	end := 1 + len(coordinates)
	return &Sites{Value: columns[0], Coordinates: columns[1:end], Covariates: columns[end:], CRS: value.systemOf(coordinates)}, nil
}

func (f *file) chooseValue(r Request) (*variable, error) {
	if v := find(f.variables, r.Value); v != nil {
		return v, nil
	}
	candidates := slices.DeleteFunc(slices.Clone(f.variables), func(v *variable) bool {
		isNamed := func(name string) bool { return find(f.variables, name) == v }
		return f.isAuxiliary(v) || slices.ContainsFunc(r.Coordinates, isNamed) || !r.SitesOnly && slices.ContainsFunc(r.Covariates, isNamed)
	})
	if placed := slices.DeleteFunc(slices.Clone(candidates), func(v *variable) bool { return f.horizontal(v) == nil }); len(placed) > 0 {
		candidates = placed
	}
	switch {
	case len(candidates) == 1 && r.Value == "" || len(candidates) > 0 && r.SitesOnly:
		return candidates[0], nil
	case len(candidates) == 0:
		return nil, fmt.Errorf("no variable holds data: choose one with --value from: %s", names(f.variables))
	}
	return nil, fmt.Errorf("choose a variable with --value from: %s", names(candidates))
}

// chooseCovariates leaves out those that are not variables on the value's
// dimensions: a table's coordinate, say. The table then finds them or says so.
func (f *file) chooseCovariates(value *variable, r Request) (covariates []*variable, err error) {
	for _, name := range r.Covariates {
		switch v := find(f.variables, name); {
		case v == nil || v == value || v.isLongitude() || v.isLatitude() || v.isX() || v.isY():
		case !v.within(value):
			return nil, fmt.Errorf("the covariate %s(%s) is not on the dimensions of %s(%s)", v.name, v.dimensionNames(), value.name, value.dimensionNames())
		default:
			covariates = append(covariates, v)
		}
	}
	return covariates, nil
}

func (f *file) readArrays(variables []*variable, steps map[text]int) (arrays []*array, err error) {
	for _, v := range variables {
		a, err := newArray(v, steps)
		if err != nil {
			return nil, err
		}
		arrays = append(arrays, a)
	}
	if err := f.load(arrays); err != nil {
		return nil, err
	}
	for _, a := range arrays {
		a.unpack(a.values)
	}
	return arrays, nil
}

// northFirst returns the dimension to go along backwards, so that the rows of a
// grid come in a raster's order. It is empty if there is none.
func northFirst(coordinates []*array) text {
	if len(coordinates) < 2 {
		return ""
	}
	x, y := coordinates[0], coordinates[1]
	if len(y.Dimensions) == 1 && !y.within(x.variable) && y.values[0] < y.values[len(y.values)-1] {
		return y.Dimensions[0]
	}
	return ""
}

// listSites gives every array's number at each site where the first has one.
func listSites(arrays []*array, dimensions []text, reversed text) []Column {
	columns, strides := make([]Column, len(arrays)), make([][]int, len(arrays))
	for i, a := range arrays {
		columns[i].Name, strides[i] = a.name, a.strides(dimensions)
	}
	sizes, backwards := make([]int, len(dimensions)), slices.Index(dimensions, reversed)
	for d, dimension := range dimensions {
		sizes[d] = arrays[0].size(dimension)
	}
	index := make([]int, len(dimensions))
	number := func(i int) float64 {
		at := 0
		for d, step := range index {
			at += step * strides[i][d]
		}
		return arrays[i].values[at]
	}
	for site := range arrays[0].values {
		for d := len(sizes) - 1; d >= 0; d-- {
			index[d], site = site%sizes[d], site/sizes[d]
		}
		if backwards >= 0 {
			index[backwards] = sizes[backwards] - 1 - index[backwards]
		}
		if !math.IsNaN(number(0)) {
			for i := range columns {
				columns[i].Values = append(columns[i].Values, number(i))
			}
		}
	}
	return columns
}
