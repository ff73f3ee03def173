package dataset

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/dataset/internal/npy"
)

// NumPy is a .npy file of records, whose fields are the columns.
const NumPy Format = "NumPy"

// connectNumPy reads the header, and leaves the records to be converted as they are needed.
func (s *source) connectNumPy(content io.Reader) error {
	header, err := npy.ReadHeader(content)
	if err != nil {
		return err
	}
	if len(header.Shape) != 1 || len(header.Fields) == 1 && header.Fields[0].Name == "" {
		return errors.New("a NumPy table is a list of records with named fields: make one with numpy.rec.fromarrays, or a frame's to_records(index=False)")
	}
	covariates := s.selection.Covariates
	s.pipe(func(out *bufio.Writer) error { return numPyToCSV(out, content, header, covariates) })
	return nil
}

// numPyToCSV spells every number with all its digits. Only empty text is missing, so
// it refuses a covariate's label that a text table would take for missing too.
func numPyToCSV(out *bufio.Writer, records io.Reader, header npy.Header, covariates []string) error {
	var names []string
	for _, field := range header.Fields {
		if field.Kind != npy.Padding {
			names = append(names, quote(field.Name))
		}
	}
	if _, err := out.WriteString(strings.Join(names, ",") + "\n"); err != nil || names == nil {
		return err
	}
	record := make([]byte, header.RecordSize())
	for row := range header.Shape[0] {
		if _, err := io.ReadFull(records, record); err != nil {
			return fmt.Errorf("the NumPy file has %d of its %d rows: %w", row, header.Shape[0], err)
		}
		line, rest := out.AvailableBuffer(), record
		for _, field := range header.Fields {
			start := len(line)
			line, rest = field.Append(line, rest[:field.Size]), rest[field.Size:]
			switch {
			case field.Kind == npy.Padding:
				continue
			case len(line) == start:
				line = append(line, "NA"...) // a row of empty fields would be skipped
			case field.Kind == npy.Bytes || field.Kind == npy.Unicode:
				label := strings.Map(func(r rune) rune { return max(r, ' ') }, string(line[start:]))
				if isMissing(label) && !isNone(label) && slices.Contains(covariates, field.Name) {
					return fmt.Errorf("row %d, column %s: the label %q would be read as missing: rename the class, or make it missing", row+1, field.Name, label)
				}
				line = append(line[:start], quote(label)...)
			}
			line = append(line, ',')
		}
		if _, err := out.Write(append(line[:len(line)-1], '\n')); err != nil {
			return err
		}
	}
	return nil
}
