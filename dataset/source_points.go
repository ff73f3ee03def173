package dataset

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/features"
	"github.com/tilegp/tilegp/dataset/internal/workbook"
)

// splitPart takes the name of a sheet or a layer off FILE:NAME, unless a file has the whole name.
func splitPart(path string) (file, part string) {
	for file = path; ; {
		if _, err := os.Stat(file); err == nil {
			return file, strings.TrimPrefix(path[len(file):], ":")
		}
		colon := strings.LastIndexByte(file, ':')
		if colon < 1 {
			return path, ""
		}
		file = file[:colon]
	}
}

// connectWorkbook gives each row of a sheet a line, so that their numbers agree.
func (s *source) connectWorkbook(path, name string) error {
	sheet, err := workbook.Read(path, name)
	if err != nil {
		return err
	}
	if len(sheet.Others) > 0 {
		s.notes = append(s.notes, fmt.Sprintf("the sheet %q is read, and not %s; choose one as in FILE:%s", sheet.Name, quotedList(sheet.Others), sheet.Others[0]))
	}
	first := math.MaxInt
	for _, row := range sheet.Rows {
		if filled := slices.IndexFunc(row, func(cell string) bool { return cell != "" }); filled >= 0 {
			first, s.width = min(first, filled), max(s.width, len(row))
		}
	}
	if s.width == 0 {
		return fmt.Errorf("the sheet %q is empty", sheet.Name)
	}
	s.width -= first
	oneLine := strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", "\x00", "")
	s.pipe(func(out *bufio.Writer) (err error) {
		for i := 0; i < len(sheet.Rows) && err == nil; i++ {
			cells := sheet.Rows[i][min(first, len(sheet.Rows[i])):]
			for k, cell := range cells {
				cells[k] = oneLine.Replace(cell)
			}
			_, err = out.Write(appendCells(out.AvailableBuffer(), cells, s.width))
		}
		return err
	})
	return nil
}

// appendCells ends a line of CSV with some cells, and empty ones up to a width.
func appendCells(line []byte, cells []string, width int) []byte {
	for i := range width {
		if i < len(cells) {
			line = append(line, quote(cells[i])...)
		}
		line = append(line, ',')
	}
	return append(line[:len(line)-1], '\n')
}

// pipeFeatures lists the positions, any heights that are not all 0, and then the properties.
func (s *source) pipeFeatures(layer *features.Layer, err error) error {
	if err != nil {
		return err
	}
	if len(layer.Positions) == 0 {
		return errors.New("too few points: there are no features")
	}
	degrees, _, err := crs.IsGeographic(layer.CRS)
	if err != nil {
		return err
	}
	names := []string{"x", "y"}
	if degrees {
		names = []string{"lon", "lat"}
	}
	if s.crs = layer.CRS; s.crs == "" && s.selection.CRS == "" && !s.selection.borrowed && !s.selection.Degrees && layer.InDegrees() {
		s.notes = append(s.notes, "the file names no coordinate reference system, so the coordinates are taken as x and y; if they are degrees, give --crs "+crs.WGS84)
	}
	taken := func(name string) bool { return slices.ContainsFunc(slices.Concat(names, layer.Names), named(name)) }
	if slices.ContainsFunc(layer.Positions, func(p [3]float64) bool { return isKnown(p[2]) && p[2] != 0 }) {
		if names = append(names, "z"); slices.ContainsFunc(layer.Names, named("z")) {
			names[2] = "geometry_z"
		}
	}
	axes := len(names)
	for _, name := range layer.Names {
		for clash := slices.ContainsFunc(names[:axes], named(name)); clash; clash = taken(name) {
			name = "input_" + name
		}
		names = append(names, cmp.Or(name, "unnamed"))
	}
	s.pipe(func(out *bufio.Writer) error {
		_, err := out.Write(appendCells(nil, names, len(names)))
		for i := 0; i < len(layer.Positions) && err == nil; i++ {
			line := append(appendNumbers(out.AvailableBuffer(), layer.Positions[i][:axes]...), ',')
			_, err = out.Write(appendCells(line, layer.Properties[i], len(layer.Names)))
		}
		return err
	})
	return nil
}
