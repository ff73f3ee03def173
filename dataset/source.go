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

	"github.com/tilegp/tilegp/dataset/raster"
)

// source is a file of any format, as the text of a table. A format that is not
// text is turned into CSV as it is read.
type source struct {
	io.Reader
	cleanUps []func()
	notes    []string
}

func (s *source) Close() {
	for _, cleanUp := range slices.Backward(s.cleanUps) {
		cleanUp()
	}
}

// open recognises a format by its first bytes. It updates the selection to name
// the columns of the table that the file becomes.
func open(path string, selection *Selection) (s *source, err error) {
	s = &source{}
	if err := s.connect(path, selection); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *source) connect(path string, selection *Selection) error {
	content, err := s.openContent(path)
	if err != nil {
		return err
	}
	head, _ := content.Peek(8)
	driver, isParquet := raster.Driver(head), bytes.HasPrefix(head, []byte("PAR1"))
	if driver == "" && !isParquet {
		return s.connectText(path, decode(content), selection)
	}
	if selection.ValuesFile != "" {
		return errors.New("--values goes with a text file of locations")
	}
	if path, err = s.onDisk(path, head, content); err != nil {
		return err
	}
	if isParquet {
		s.pipe(func(out *bufio.Writer) error { return parquetToCSV(out, path) })
		return nil
	}
	image, err := raster.ReadWithGDAL(path, driver, selection.Value, selection.Step, selection.SitesOnly)
	if err == nil {
		s.pipeRaster(image, selection)
	}
	return err
}

func (s *source) connectText(path string, text *bufio.Reader, selection *Selection) error {
	s.Reader = text
	if head, _ := text.Peek(512); raster.IsASCII(head) {
		image, err := raster.ReadASCII(text, path)
		if err == nil {
			s.pipeRaster(image, selection)
		}
		return err
	}
	if selection.ValuesFile == "" {
		return nil
	}
	values, err := s.openContent(selection.ValuesFile)
	if err == nil {
		s.pipe(func(out *bufio.Writer) error { return joinValues(out, text, decode(values), *selection) })
	}
	return err
}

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
	s.Reader, s.cleanUps = reader, append(s.cleanUps, func() { reader.CloseWithError(nil) })
	go func() {
		out := bufio.NewWriterSize(writer, 1<<16)
		writer.CloseWithError(cmp.Or(convert(out), out.Flush()))
	}()
}

// pipeRaster lists the centres of the cells that have a value.
func (s *source) pipeRaster(image *raster.Image, selection *Selection) {
	header := "x,y,"
	if image.Geographic {
		header = "lon,lat,"
	}
	if image.Name == "" {
		image.Name = "value"
		if !selection.SitesOnly {
			image.Name = cmp.Or(selection.Value, image.Name)
		}
	}
	s.notes = image.Notes
	s.pipe(func(out *bufio.Writer) (err error) {
		_, err = out.WriteString(header + quote(image.Name) + "\n")
		for i := 0; i < len(image.Values) && err == nil; i++ {
			if x, y := image.Centre(i); !math.IsNaN(image.Values[i]) {
				_, err = out.Write(append(appendNumbers(out.AvailableBuffer(), x, y, image.Values[i]), '\n'))
			}
		}
		return err
	})
}

// joinValues pairs ExaGeoStat's file of locations with its file of measurements.
func joinValues(out *bufio.Writer, locations, measurements io.Reader, selection Selection) error {
	sites, err := scanAll(locations, Selection{SitesOnly: true, Decimal: selection.Decimal, Missing: selection.Missing})
	if err != nil {
		return err
	}
	values, err := scanAll(measurements, Selection{Decimal: selection.Decimal, Missing: selection.Missing})
	switch {
	case err != nil:
		return fmt.Errorf("in %s: %w", selection.ValuesFile, err)
	case len(values) != 1 || len(values[0].Values) != len(sites[0].Values):
		return fmt.Errorf("%s should have one column of %d values, and has %d of %d", selection.ValuesFile, len(sites[0].Values), len(values), len(values[0].Values))
	}
	if values[0].Name == "1" {
		values[0].Name = "value"
	}
	return Write(out, append(sites, values...))
}

// scanAll reads every column.
func scanAll(source io.Reader, selection Selection) ([]Column, error) {
	all, err := readText(source)
	if err != nil {
		return nil, err
	}
	l, err := detect(all[0], selection)
	if err != nil {
		return nil, err
	}
	s := newScanner(l, choice{covariates: l.matching(func(index int, _ string) bool { return !l.isIndex(index) })}, selection)
	for _, text := range all {
		if err := s.scan(text); err != nil {
			return nil, err
		}
	}
	if len(s.lines) == 0 || len(s.columns) == 0 {
		return nil, errNoRows
	}
	return s.take().Covariates, checkNumbers(s.columns, l.delimiter, selection.Decimal)
}
