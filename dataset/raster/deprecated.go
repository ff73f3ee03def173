package raster

import "github.com/tilegp/tilegp/internal/spatial"

// Writer takes the predictions of a grid's cells, in order. Nothing appears before Commit.
//
// Deprecated: [StackWriter] takes any bands.
type Writer interface {
	Write(mean, sd []float64) error
	Commit() error
	Discard()
}

var meanAndSD = []Quantity{{Name: "mean"}, {Name: "sd"}}

// Paths lists the files that [Create] writes a raster of that name as. It is nil if
// the name is not that of an ASCII grid or a GeoTIFF.
//
// Deprecated: use [Writes] and [StackWriter.Files].
func Paths(path string) []string {
	switch extensionOf(path) {
	case ".asc":
		return asciiPaths(path, Stack{Bands: meanAndSD})
	case ".tif", ".tiff":
		return []string{path}
	}
	return nil
}

// Create starts a raster with the bands mean and sd. A description that is not empty goes in its metadata.
//
// Deprecated: use [CreateStack].
func Create(path string, g Grid, description string) (Writer, error) {
	w, err := CreateStack(path, Stack{Grid: g, Bands: meanAndSD, Description: description})
	if err != nil {
		return nil, err
	}
	return pairWriter{w}, nil
}

type pairWriter struct{ *StackWriter }

func (w pairWriter) Write(mean, sd []float64) error {
	cells := spatial.Identity(len(mean))
	for i := range cells {
		cells[i] += w.spool.next
	}
	return w.StackWriter.Write(cells, [][]float64{mean, sd})
}
