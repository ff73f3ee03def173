package raster

import (
	"path/filepath"
	"strings"
)

// Stack describes a raster to write: some named quantities on a grid, at one level or at several.
type Stack struct {
	Grid
	// Levels is nil for a grid in two dimensions.
	Levels *Levels
	Bands  []Quantity
	// Description, if not empty, goes in the metadata.
	Description string
}

// Quantity is what a band holds. Its Title, which may be empty, says more than its Name.
type Quantity struct{ Name, Title string }

// Levels is a third coordinate, such as depth or time.
type Levels struct {
	Name   string
	Values []float64
	// Labels spell the values. Dates says that those are days since 1970.
	Labels []string
	Dates  bool
}

// Len is 1 for nil levels.
func (l *Levels) Len() int {
	if l == nil {
		return 1
	}
	return len(l.Values)
}

// Cells counts those of one band. They are numbered as the grid's, level after level.
func (s Stack) Cells() int { return s.Columns * s.Rows * s.Levels.Len() }

// layers names each level of each band, for the formats that have two dimensions.
func (s Stack) layers() (names []string) {
	for _, band := range s.Bands {
		if s.Levels == nil {
			names = append(names, band.Name)
			continue
		}
		for _, label := range s.Levels.Labels {
			names = append(names, band.Name+"_"+s.Levels.Name+"_"+label)
		}
	}
	return names
}

// format is one way to store a stack.
type format interface {
	// files lists all that write may replace.
	files() []string
	// notes are warnings of what the format cannot keep.
	notes() []string
	write(cells *spool) error
}

// formats prepare to store a stack, by extension. They refuse one that they cannot hold.
var formats = map[string]func(path string, s Stack) (format, error){
	".asc": newASCIIFormat,
	".npy": newNumPyFormat,
	".tif": newTIFFFormat, ".tiff": newTIFFFormat,
	".nc": newNetCDFFormat, ".cdf": newNetCDFFormat,
}

func extensionOf(path string) string { return strings.ToLower(filepath.Ext(path)) }

// Writes reports whether a name is that of a format which holds a [Stack].
func Writes(path string) bool { return formats[extensionOf(path)] != nil }

// unrotated reports whether the rows run along x, and the columns along y.
func (g Grid) unrotated() bool { return g.Transform[2] == 0 && g.Transform[4] == 0 }
