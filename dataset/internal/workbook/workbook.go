// Package workbook reads a sheet of an Excel workbook (xlsx) as rows of text.
package workbook

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// mostBytes bounds a workbook once it is unpacked.
const mostBytes = 2 << 30

// Sheet holds cells as they are stored, whatever digits are shown. Dates are in ISO 8601.
type Sheet struct {
	Name string
	// Rows start at the sheet's first, and each ends at its last cell that is filled.
	Rows [][]string
	// Others are further sheets that hold a table, if none was named.
	Others []string
}

// Read reads the named sheet, or else the first visible one that holds a table of numbers.
func Read(file, name string) (sheet *Sheet, err error) {
	defer func() {
		if cause := recover(); cause != nil { // the library panics on some damage
			err = fmt.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	if err := checkArchive(file); err != nil {
		return nil, err
	}
	book, err := excelize.OpenFile(file, excelize.Options{UnzipSizeLimit: mostBytes})
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	defer book.Close()
	names, err := chooseSheets(book, name)
	if err != nil {
		return nil, err
	}
	sheet = &Sheet{Name: names[0], Others: names[1:]}
	if sheet.Rows, err = readRows(book, sheet.Name, excelize.TotalRows, true); err != nil {
		return nil, err
	}
	return sheet, sheet.spellDates(book)
}

// checkArchive finds the damage that the library passes over, and would read as fewer rows.
func checkArchive(file string) error {
	archive, err := zip.OpenReader(file)
	if err != nil {
		return fmt.Errorf("this is a damaged workbook (xlsx) or zip archive, and not a text table: %w; save the table again, or as CSV", err)
	}
	defer archive.Close()
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return path.Base(f.Name) == "workbook.xml" }) {
		return errors.New("this is a zip archive, and not an Excel workbook (xlsx): unpack it, or save the table as xlsx or CSV")
	}
	var size uint64
	for _, f := range archive.File {
		if size += min(f.UncompressedSize64, mostBytes+1); size > mostBytes {
			return errors.New("the workbook unpacks to more than the limit of 2 GiB: save the sheet as CSV")
		}
	}
	for _, f := range archive.File {
		content, err := f.Open()
		var end tail
		if err == nil {
			_, err = io.Copy(&end, content)
			_ = content.Close() // it was only read
		}
		if err == nil && path.Base(path.Dir(f.Name)) == "worksheets" && path.Ext(f.Name) == ".xml" && !bytes.Contains(end, []byte("worksheet>")) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return fmt.Errorf("the workbook is damaged in %.80q: %w", f.Name, err)
		}
	}
	return nil
}

// tail keeps the last bytes that were written to it.
type tail []byte

func (t *tail) Write(data []byte) (int, error) {
	const kept = 256
	all := slices.Concat(*t, data[max(0, len(data)-kept):])
	*t = all[max(0, len(all)-kept):]
	return len(data), nil
}

// sampleRows is how much of a sheet shows what it holds.
const sampleRows = 400

// chooseSheets lists the wanted one, or else all that are visible and have a row with two numbers.
func chooseSheets(book *excelize.File, wanted string) (names []string, err error) {
	all := book.GetSheetList()
	if wanted != "" {
		if i := slices.IndexFunc(all, func(name string) bool { return strings.EqualFold(name, wanted) }); i >= 0 {
			return all[i : i+1], nil
		}
		return nil, fmt.Errorf("there is no sheet %q; the sheets are %q", wanted, all)
	}
	if len(all) == 1 {
		return all, nil
	}
	for _, name := range all {
		visible, _ := book.GetSheetVisible(name) // a sheet that cannot be read, such as a chart, holds no table
		rows, _ := readRows(book, name, sampleRows, true)
		if visible && slices.ContainsFunc(rows, func(row []string) bool { return len(slices.DeleteFunc(row, isWord)) > 1 }) {
			names = append(names, name)
		}
	}
	if names == nil {
		return nil, fmt.Errorf("no sheet shows a table of numbers: choose one, as in FILE:SHEET, from %q", all)
	}
	return names, nil
}

func isWord(cell string) bool {
	_, err := strconv.ParseFloat(cell, 64)
	return err != nil
}

// readRows returns the first rows, as they are stored or else as they are shown.
func readRows(book *excelize.File, sheet string, most int, stored bool) (all [][]string, err error) {
	const mostCells = 200_000_000
	rows, err := book.Rows(sheet)
	if err != nil {
		return nil, fmt.Errorf("the sheet %q cannot be read: %w", sheet, err)
	}
	defer rows.Close()
	for cells := 0; err == nil && len(all) < most && rows.Next(); {
		var row []string
		row, err = rows.Columns(excelize.Options{RawCellValue: stored})
		if all, cells = append(all, row), cells+len(row); cells > mostCells {
			err = fmt.Errorf("it has more cells than the limit of %d", mostCells)
		}
	}
	if err := cmp.Or(err, rows.Error()); err != nil {
		return nil, fmt.Errorf("the sheet %q cannot be read: %w", sheet, err)
	}
	return all, nil
}
