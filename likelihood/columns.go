package likelihood

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Columns names the parts of a [Data].
type Columns struct {
	Coordinates []string `json:"coords"`
	Value       string   `json:"value"`
	// Covariates has, in the place of a category, the names of its indicators.
	Covariates []string `json:"covariates,omitempty"`
	// How the file was read: what was done to the values, and what meant missing.
	Transform string   `json:"transform,omitempty"`
	Missing   []string `json:"missing,omitempty"`
	// CRS is the coordinate reference system, if it is known.
	CRS        string     `json:"crs,omitempty"`
	Categories []Category `json:"categories,omitempty"`
	Rasters    []Raster   `json:"rasters,omitempty"`
}

// derived reports whether some columns are not simply the numbers of a file.
func (c Columns) derived() bool { return len(c.Categories)+len(c.Rasters) > 0 }

// Sources lists the covariates as the user names them: a category once, for all its indicators.
func (c Columns) Sources() (names []string) {
	for rest := c.Covariates; len(rest) > 0; {
		name, width := rest[0], 1
		for _, category := range c.Categories {
			if own := category.Indicators(); len(own) > 0 && slices.Equal(own, rest[:min(len(rest), len(own))]) {
				name, width = category.Name, len(own)
			}
		}
		names, rest = append(names, name), rest[width:]
	}
	return names
}

// Category is a column of classes. The first is the baseline, and each of the
// others has an indicator among the covariates: 1 in that class and 0 elsewhere.
type Category struct {
	Name    string   `json:"name"`
	Classes []string `json:"classes"`
}

// Indicators returns their names, such as soil=clay. A class that does not print as it is gets quotes.
func (c Category) Indicators() (names []string) {
	for _, class := range c.Classes[min(1, len(c.Classes)):] {
		if strings.ContainsFunc(class, unicode.IsControl) {
			class = strconv.Quote(class)
		}
		names = append(names, c.Name+"="+class)
	}
	return names
}

// Raster is a file that supplies a column.
type Raster struct {
	Name string `json:"name"`
	Path string `json:"path"`
	// FromFit is the path from the folder of the fit file, which [Result.Save] sets.
	FromFit string `json:"path_from_fit,omitempty"`
	// Variable and Band, from 1, choose among the grids of the file.
	Variable string `json:"variable,omitempty"`
	Band     int    `json:"band,omitempty"`
}

// seenFrom returns the rasters with their paths from a fit file. One that is not there keeps the path it has.
func seenFrom(fitFile string, rasters []Raster) []Raster {
	rasters = slices.Clone(rasters)
	for i, r := range rasters {
		if _, err := os.Stat(r.Path); err != nil {
			continue
		}
		if relative, err := filepath.Rel(realFolder(fitFile), filepath.Join(realFolder(r.Path), filepath.Base(r.Path))); err == nil {
			rasters[i].FromFit = filepath.ToSlash(relative)
		}
	}
	return rasters
}

// realFolder is a file's, without symbolic links, so that ".." leads where it seems to.
func realFolder(path string) string {
	folder, _ := filepath.Abs(filepath.Dir(path)) // without one, Rel fails
	if resolved, err := filepath.EvalSymlinks(folder); err == nil {
		return resolved
	}
	return folder
}

// Places lists the files that may be the raster of a fit file, the likeliest first: the one
// that has moved with the fit, the one where it was, and one of its name beside the fit.
func (r Raster) Places(fitFile string) (found []string) {
	folder := realFolder(fitFile)
	candidates := []string{r.Path, filepath.Join(folder, filepath.Base(r.Path))}
	if r.FromFit != "" {
		candidates = slices.Insert(candidates, 0, filepath.Join(folder, filepath.FromSlash(r.FromFit)))
	}
	for _, path := range candidates {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !slices.Contains(found, path) {
			found = append(found, path)
		}
	}
	return found
}
