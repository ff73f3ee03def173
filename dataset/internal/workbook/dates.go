package workbook

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// spellDates rewrites the numbers that are formatted as dates, which count days. Asking
// for a cell's style loads the whole sheet, so it is done only in the columns
// where an early number is shown as something else.
func (s *Sheet) spellDates(book *excelize.File) error {
	shown, err := readRows(book, s.Name, sampleRows, false)
	if err != nil {
		return err
	}
	suspects := map[int]bool{}
	for r, row := range shown[:min(len(shown), len(s.Rows))] {
		for c, stored := range s.Rows[r][:min(len(row), len(s.Rows[r]))] {
			if !isWord(stored) && row[c] != stored && (isWord(row[c]) || !strings.ContainsAny(row[c], ".E")) {
				suspects[c] = true
			}
		}
	}
	properties, err := book.GetWorkbookProps()
	if err != nil || len(suspects) == 0 {
		return err
	}
	from1904, dateStyles := properties.Date1904 != nil && *properties.Date1904, map[int]bool{}
	for r, row := range s.Rows {
		for c, stored := range row {
			if !suspects[c] || isWord(stored) {
				continue
			}
			cell, _ := excelize.CoordinatesToCellName(c+1, r+1) // it was read from there
			style, err := book.GetCellStyle(s.Name, cell)
			if err != nil {
				return err
			}
			if _, known := dateStyles[style]; !known {
				dateStyles[style] = showsDate(book, style)
			}
			if dateStyles[style] {
				row[c] = spellDate(stored, from1904)
			}
		}
	}
	return nil
}

// literalText is the part of a number format that stands for no digits.
var literalText = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)`)

// showsDate goes by a format's days and years, or by its number among those that
// ECMA-376 builds in. A time of day alone stays a fraction of a day.
func showsDate(book *excelize.File, id int) bool {
	style, err := book.GetStyle(id)
	switch {
	case err != nil:
		return false
	case style.CustomNumFmt != nil:
		return strings.ContainsAny(literalText.ReplaceAllString(*style.CustomNumFmt, ""), "dDyY")
	}
	n := style.NumFmt
	return n >= 14 && n <= 17 || n == 22 || n >= 27 && n <= 31 || n == 36 || n >= 50 && n <= 58
}

// spellDate leaves a number that is no date as it is. Excel keeps milliseconds.
func spellDate(stored string, from1904 bool) string {
	const last = 2958466 // the end of the year 9999
	days, _ := strconv.ParseFloat(stored, 64)
	if !(days >= 0 && days < last) {
		return stored
	}
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 61 { // before the leap day that Excel gives to 1900
		days++
	}
	instant := time.UnixMilli(epoch.UnixMilli() + int64(days*86_400_000+0.5)).UTC()
	return strings.TrimSuffix(instant.Format("2006-01-02T15:04:05.999"), "T00:00:00")
}
