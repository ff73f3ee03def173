package dataset

import (
	"bufio"
	"fmt"
	"io"
)

// joinValues pairs ExaGeoStat's file of locations with its file of measurements.
func joinValues(out *bufio.Writer, locations, measurements io.Reader, selection Selection) error {
	sites, err := readColumns(locations, Selection{SitesOnly: true, Decimal: selection.Decimal, Missing: selection.Missing})
	if err != nil {
		return err
	}
	values, err := readColumns(measurements, Selection{Decimal: selection.Decimal, Missing: selection.Missing})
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

// readColumns reads every column of a text table as numbers.
func readColumns(text io.Reader, selection Selection) ([]Column, error) {
	s := &source{format: Text, text: text, selection: selection, decimal: selection.Decimal}
	scanned, err := s.scanAll(func(l layout, _ Selection) (choice, error) {
		return choice{covariates: l.matching(func(index int, _ string) bool { return !l.isIndex(index) })}, nil
	})
	if err != nil {
		return nil, err
	}
	if len(scanned.columns) == 0 {
		return nil, errNoRows
	}
	t, err := scanned.take()
	if err != nil {
		return nil, err
	}
	return t.Covariates, nil
}
