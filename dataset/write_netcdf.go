package dataset

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/cdf"
)

// pointEncoder writes NetCDF with the feature type "point" of CF. The format
// stores one column after another, so all are held until the end.
type pointEncoder struct {
	target    io.Writer
	frame     Frame
	reference cdf.Reference
	rows      int
	names     []string
	dates     []bool
	numbers   [][]byte
	text      [][]string
}

func newPointEncoder(target io.Writer, frame Frame) (*pointEncoder, error) {
	if frame.Coordinates == 0 {
		return nil, errors.New("NetCDF holds sites or grids, and not other tables")
	}
	reference, err := cdf.ReferenceOf(frame.CRS, frame.Geographic)
	return &pointEncoder{target: target, frame: frame, reference: reference}, err
}

func (e *pointEncoder) add(part rowsToWrite) error {
	if e.names == nil {
		e.names, e.numbers, e.text = part.names(), make([][]byte, len(part.numbers)), make([][]string, len(part.text))
		for _, column := range part.numbers {
			e.dates = append(e.dates, part.dates[column.Name] != nil)
		}
	}
	for i, column := range part.numbers {
		e.numbers[i] = cdf.AppendNumbers(e.numbers[i], column.Values...)
	}
	for i, column := range part.text {
		e.text[i] = append(e.text[i], column.Cells...)
	}
	e.rows += part.len()
	return nil
}

func (e *pointEncoder) finish() error {
	if e.rows == 0 {
		return errNoRows
	}
	file := cdf.File{Attributes: append(cdf.OfFile(""), cdf.Text("featureType", "point")), Variables: e.reference.Variables()}
	taken, names := cdf.Names{cdf.MappingName: true}, make([]string, len(e.names))
	for i, name := range e.names {
		names[i] = taken.Take(name)
	}
	site := cdf.Dimension{Name: taken.Take("site"), Length: e.rows}
	coordinates := cdf.Text("coordinates", strings.Join(names[:e.frame.Coordinates], " "))
	for i, content := range e.numbers {
		v := cdf.Variable{Name: names[i], Dimensions: []cdf.Dimension{site}, Content: bytes.NewReader(content)}
		switch {
		case i >= e.frame.Coordinates:
			v.Attributes = append(e.reference.OfValues(e.names[i]), coordinates)
		case i == 2 || e.dates[i]:
			v.Attributes = cdf.OfThird(e.names[i], e.dates[i])
		default:
			v.Attributes = [][]cdf.Attribute{e.reference.X, e.reference.Y}[i]
		}
		file.Variables = append(file.Variables, v)
	}
	for i, cells := range e.text {
		own := len(e.numbers) + i
		content, width := padded(cells)
		file.Variables = append(file.Variables, cdf.Variable{
			Name: names[own], Dimensions: []cdf.Dimension{site, {Name: taken.Take(names[own] + "_length"), Length: width}}, Characters: true,
			Attributes: []cdf.Attribute{cdf.Text("long_name", e.names[own]), cdf.Text("_Encoding", "utf-8"), coordinates}, Content: bytes.NewReader(content),
		})
	}
	return file.Write(e.target)
}

// padded lays cells side by side, each filled with zeros to the width of the longest.
func padded(cells []string) (content []byte, width int) {
	width = 1
	for _, cell := range cells {
		width = max(width, len(cell))
	}
	content = make([]byte, width*len(cells))
	for i, cell := range cells {
		copy(content[i*width:], cell)
	}
	return content, width
}
