package raster

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/npy"
	"github.com/tilegp/tilegp/internal/fileformat"
)

// A NumPy raster is a .npy array of rows and columns, with NaN for an empty cell.
// A file beside it, with .json after its name, places the cells.

var placementFormat = fileformat.Format{Name: "tilegp-grid", Version: 1}

const placementSuffix = ".json"

// placement is the content of that file.
type placement struct {
	Format    string     `json:"format"`
	Version   int        `json:"version"`
	Transform [6]float64 `json:"transform"`
	CRS       string     `json:"crs,omitempty"`
	// Levels are along the first of three axes.
	Levels *placedLevels `json:"levels,omitempty"`
}

type placedLevels struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"`
	Dates  bool      `json:"dates,omitempty"`
}

// IsNumPy recognises a .npy file from its first bytes.
func IsNumPy(head []byte) bool { return startsWith(head, npy.Magic) }

// openNumPy reads a plain array, or a field of an array of records.
func openNumPy(content io.Reader, path string, band Band) (*File, error) {
	header, err := npy.ReadHeader(content)
	if err != nil {
		return nil, err
	}
	if len(header.Shape) != 2 {
		return nil, fmt.Errorf("a NumPy raster has two axes, and this array has %d", len(header.Shape))
	}
	grid, err := readPlacement(path + placementSuffix)
	grid.Rows, grid.Columns = header.Shape[0], header.Shape[1]
	if err := cmp.Or(err, grid.check()); err != nil {
		return nil, err
	}
	chosen, err := chooseField(header.Fields, band)
	if err != nil {
		return nil, err
	}
	field, record := header.Fields[chosen], make([]byte, header.RecordSize())
	if !slices.Contains([]npy.Kind{npy.Float, npy.Signed, npy.Unsigned, npy.Boolean}, field.Kind) {
		return nil, errors.New("a NumPy raster holds numbers, and this array does not")
	}
	item := record[npy.Header{Fields: header.Fields[:chosen]}.RecordSize():][:field.Size]
	var values []float64 // they grow with the file, whatever its header claims
	for range grid.Rows * grid.Columns {
		if _, err := io.ReadFull(content, record); err != nil {
			return nil, fmt.Errorf("the NumPy file has %d of its %d cells: %w", len(values), grid.Rows*grid.Columns, err)
		}
		values = append(values, field.Number(item))
	}
	if header.Fortran {
		for i, value := range slices.Clone(values) {
			values[i%grid.Rows*grid.Columns+i/grid.Rows] = value
		}
	}
	return &File{Grid: grid, cells: tileCache{whole: values}}, nil
}

func chooseField(fields []npy.Field, band Band) (int, error) {
	var names []string
	for _, field := range fields {
		names = append(names, field.Name)
	}
	chosen := slices.Index(names, cmp.Or(band.Name, band.Likely))
	switch {
	case band.Name != "":
	case band.Number > 0:
		chosen = band.Number - 1
	case chosen < 0 && (band.Any || len(fields) == 1):
		chosen = 0
	}
	if chosen < 0 || chosen >= len(fields) {
		return 0, fmt.Errorf("choose one of the array's fields, %q, by its name or number after a colon", names)
	}
	return chosen, nil
}

func readPlacement(path string) (grid Grid, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return grid, fmt.Errorf("a NumPy raster needs a file that places its cells: %w", err)
	}
	p, err := fileformat.DecodeJSON[placement](placementFormat, path, text)
	if err != nil {
		return grid, err
	}
	if t := p.Transform; t[1]*t[5] == t[2]*t[4] {
		return grid, fmt.Errorf("the transform in %s gives the cells no area", path)
	}
	if grid.Transform = p.Transform; p.CRS == "" {
		return grid, nil
	}
	if grid.CRS, err = crs.Parse(p.CRS); err == nil {
		grid.Geographic, _, err = crs.IsGeographic(grid.CRS)
	}
	return grid, err
}
