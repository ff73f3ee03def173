package raster

import (
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/internal/atomicfile"
	"github.com/tilegp/tilegp/internal/fault"
)

// asciiWriter writes the mean to its path, and the sd beside it.
type asciiWriter struct {
	Grid
	paths       []string
	description string
	files       []*atomicfile.File
	cell        int
}

func newASCIIWriter(paths []string, g Grid, description string) (Writer, error) {
	w, t := &asciiWriter{Grid: g, paths: paths, description: description}, g.Transform
	if math.Abs(t[1]+t[5]) > 1e-9*t[1] {
		return nil, fault.Input("an ASCII grid has square cells: give --grid a single number")
	}
	for _, path := range paths {
		file, err := atomicfile.Create(path)
		if err != nil {
			w.Discard()
			return nil, err
		}
		w.files = append(w.files, file)
		fmt.Fprintf(file, "ncols %d\nnrows %d\nxllcorner %v\nyllcorner %v\ncellsize %v\n", g.Columns, g.Rows, t[0], t[3]+t[5]*float64(g.Rows), t[1])
	}
	return w, nil
}

func (w *asciiWriter) Write(mean, sd []float64) error {
	for i := range mean {
		w.cell++
		separator := byte(' ')
		if w.cell%w.Columns == 0 {
			separator = '\n'
		}
		for band, value := range []float64{mean[i], sd[i]} {
			file := w.files[band]
			if _, err := file.Write(append(strconv.AppendFloat(file.AvailableBuffer(), value, 'g', -1, 64), separator)); err != nil {
				return err
			}
		}
	}
	return nil
}

// The format has no room for a coordinate reference system or a description,
// so they go in the files beside it that GDAL reads.
const (
	degreesWKT       = `GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]`
	descriptionStart = `<PAMDataset><Metadata><MDI key="SOFTWARE">tilegp</MDI><MDI key="DESCRIPTION">`
	descriptionEnd   = "</MDI></Metadata></PAMDataset>\n"
)

func (w *asciiWriter) Commit() error {
	if err := errors.Join(w.files[0].Flush(), w.files[1].Flush()); err != nil {
		return err
	}
	var projection, description string
	if w.Geographic {
		projection = degreesWKT
	}
	if w.description != "" {
		description = descriptionStart + html.EscapeString(w.description) + descriptionEnd
	}
	for i, path := range w.paths {
		if err := w.files[i].Commit(); err != nil {
			return err
		}
		err := errors.Join(replaceSidecar(projectionPath(path), projection, degreesWKT), replaceSidecar(path+".aux.xml", description, descriptionStart))
		if err != nil {
			return err
		}
	}
	return nil
}

// replaceSidecar writes the content. Without any, it removes a file that an
// earlier map left, which it knows by how it starts.
func replaceSidecar(path, content, start string) error {
	if content != "" {
		return atomicfile.Write(path, []byte(content))
	}
	if earlier, err := os.ReadFile(path); err == nil && strings.HasPrefix(string(earlier), start) {
		return os.Remove(path)
	}
	return nil
}

func (w *asciiWriter) Discard() {
	for _, file := range w.files {
		file.Discard()
	}
}
