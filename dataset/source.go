package dataset

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset/crs"
	"github.com/tilegp/tilegp/dataset/internal/features"
	"github.com/tilegp/tilegp/dataset/internal/netcdf"
	"github.com/tilegp/tilegp/dataset/raster"
)

// source is a file of any format, as the text of a table. A format that is not
// text is turned into CSV as it is read.
type source struct {
	text   io.Reader
	format Format
	// selection names the columns of the table that the file becomes.
	selection Selection
	crs       string
	notes     []string
	decimal   string // the mark, if it is declared
	width     int    // of a sheet
	cleanUps  []func()
}

func open(path string, selection Selection) (*source, error) {
	s := &source{selection: selection, decimal: selection.Decimal}
	if err := s.connect(path); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *source) close() {
	for _, cleanUp := range slices.Backward(s.cleanUps) {
		cleanUp()
	}
}

// layout works out how the table is laid out, from its first chunk.
func (s *source) layout(text []byte) (layout, error) {
	switch s.format {
	case Text:
		return detectLayout(text, s.selection)
	case Workbook:
		l, err := findTable(',', sampleRows(text, ','), s.selection)
		if l.header { // whatever stands beside the table is in columns without a name
			l.names = append(l.names, make([]string, max(0, s.width-len(l.names)))...)
		}
		return l, err
	}
	l, err := convertedLayout(text)
	l.placed = s.format.hasFeatures()
	return l, err
}

func (s *source) connect(path string) error {
	path, part := splitPart(path)
	content, err := s.openContent(path)
	if err != nil {
		return err
	}
	head, _ := content.Peek(headBytes) // a shorter file gives what it has
	if s.format, err = recognise(head); s.format == Text {
		content = decode(content)
		head, _ = content.Peek(headBytes)
		s.format, err = recognise(head)
	}
	if s.format != Text && (s.format != Workbook || s.selection.borrowed) {
		s.decimal = "" // stored numbers are spelled with a point, whatever the data's file has
	}
	switch {
	case err != nil:
		return err
	case part != "" && s.format != Workbook && s.format != GeoPackage:
		return fmt.Errorf("there is no such file, and %s has no sheets or layers for %q to name; --value and --time choose in a raster", path, part)
	case s.format == Text:
		return s.connectText(path, content)
	case s.selection.ValuesFile != "":
		return errors.New("--values goes with a text file of locations")
	case s.format.isGrid() && !s.selection.SitesOnly && strings.Contains(s.selection.Value, ","):
		return errors.New("several variables are read only from tables: write them as the columns of one")
	case s.format == NumPy:
		return s.connectNumPy(content)
	case s.format == GeoJSON:
		return s.pipeFeatures(features.Points.ReadGeoJSON(io.LimitReader(content, maxBytes)))
	case s.format == Shapefile:
		return s.pipeFeatures(features.Points.ReadShapefile(path))
	}
	if path, err = s.onDisk(path, head, content); err != nil {
		return err
	}
	switch s.format {
	case NetCDF:
		return s.connectNetCDF(path)
	case GeoTIFF:
		return s.connectGeoTIFF(path)
	case Workbook:
		return s.connectWorkbook(path, part)
	case GeoPackage:
		return s.pipeFeatures(features.Points.ReadGeoPackage(path, part))
	}
	return s.connectParquet(path)
}

func (s *source) connectText(path string, text *bufio.Reader) error {
	s.text = text
	if head, _ := text.Peek(headBytes); raster.IsASCII(head) {
		image, err := raster.ReadASCII(text, path)
		if err != nil {
			return err
		}
		s.format = ASCIIGrid
		return s.pipeRaster(image)
	}
	if s.selection.ValuesFile == "" {
		return nil
	}
	values, err := s.openContent(s.selection.ValuesFile)
	if err != nil {
		return err
	}
	s.pipe(func(out *bufio.Writer) error { return joinValues(out, text, decode(values), s.selection) })
	return nil
}

func (s *source) connectGeoTIFF(path string) error {
	file, err := raster.OpenGeoTIFF(path)
	if err != nil {
		return err
	}
	band := s.selection.Step
	if file.Bands() == 1 && (band == 0 || s.selection.SitesOnly) {
		band = 1
	}
	image, err := file.Read(band)
	if err != nil {
		return err
	}
	return s.pipeRaster(image)
}

func (s *source) connectNetCDF(path string) error {
	wanted := &s.selection
	further := slices.Clone(wanted.Covariates)
	for _, name := range wanted.Attributes {
		if !slices.Contains(further, name) {
			further = append(further, name)
		}
	}
	if wanted.NoiseSD != "" && !wanted.borrowed && !slices.Contains(further, wanted.NoiseSD) {
		further = append(further, wanted.NoiseSD)
	}
	sites, err := netcdf.Read(path, netcdf.Request{
		Value: wanted.Value, Coordinates: wanted.Coordinates, Covariates: further,
		Step: wanted.Step, Slices: wanted.Slices, SitesOnly: wanted.SitesOnly, Borrowed: wanted.borrowed,
	})
	if err != nil {
		return err
	}
	if len(sites.Value.Values) == 0 {
		return errNoCells
	}
	var columns []Column
	for _, column := range slices.Concat(sites.Coordinates, sites.Covariates, []netcdf.Column{sites.Value}) {
		columns = append(columns, Column(column))
	}
	wanted.Coordinates, _ = namesAndValues(columns[:len(sites.Coordinates)])
	if !wanted.SitesOnly {
		wanted.Value = sites.Value.Name
	}
	s.crs = crs.Identify(sites.CRS)
	s.pipe(func(out *bufio.Writer) error { return Write(out, columns) })
	return nil
}

var errNoCells = errors.New("too few points: every cell is empty")

func (s *source) openContent(path string) (*bufio.Reader, error) {
	if path == "-" {
		return decompress(os.Stdin)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	s.cleanUps = append(s.cleanUps, func() { _ = file.Close() }) // it was only read
	return decompress(file)
}

// onDisk returns a file that holds the content, for formats that need to seek.
func (s *source) onDisk(path string, head []byte, content io.Reader) (string, error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		defer file.Close()
		if stored, _ := bufio.NewReader(file).Peek(len(head)); bytes.Equal(stored, head) {
			return path, nil
		}
	}
	file, err := os.CreateTemp("", "tilegp-input-")
	if err != nil {
		return "", err
	}
	s.cleanUps = append(s.cleanUps, func() { _ = os.Remove(file.Name()) }) // nothing more can be done
	size, err := io.Copy(file, io.LimitReader(content, maxBytes+1))
	if size > maxBytes {
		err = errors.New("the file is larger than the limit of 4 GiB: decompress it first")
	}
	return file.Name(), errors.Join(err, file.Close())
}

// pipe makes the source read what convert writes.
func (s *source) pipe(convert func(*bufio.Writer) error) {
	reader, writer := io.Pipe()
	s.text, s.cleanUps = reader, append(s.cleanUps, func() { reader.CloseWithError(nil) })
	go func() {
		out := bufio.NewWriterSize(writer, 1<<16)
		writer.CloseWithError(cmp.Or(convert(out), out.Flush()))
	}()
}

// pipeRaster lists the centres of the cells that have a value.
func (s *source) pipeRaster(image *raster.Image) error {
	if !slices.ContainsFunc(image.Values, isKnown) {
		return errNoCells
	}
	header, name := "x,y,", "value"
	if image.Geographic {
		header = "lon,lat,"
	}
	if !s.selection.SitesOnly {
		name = cmp.Or(s.selection.Value, name)
	}
	s.notes, s.crs = image.Notes, image.CRS
	if s.selection.CRS != "" || s.selection.borrowed { // then the kind of coordinates is not in doubt
		s.notes = slices.DeleteFunc(s.notes, func(note string) bool { return strings.Contains(note, "taken as x and y") })
	}
	s.pipe(func(out *bufio.Writer) error {
		_, err := out.WriteString(header + quote(name) + "\n")
		for i := 0; i < len(image.Values) && err == nil; i++ {
			if value := image.Values[i]; isKnown(value) {
				x, y := image.Centre(i)
				_, err = out.Write(append(appendNumbers(out.AvailableBuffer(), x, y, value), '\n'))
			}
		}
		return err
	})
	return nil
}

func isKnown(value float64) bool { return !math.IsNaN(value) }
