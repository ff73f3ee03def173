package dataset

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

// Dates holds the spellings of a coordinate that a file gives as dates, by their
// numbers: the days since 1970-01-01 in UTC.
type Dates map[float64]string

// isoDate matches the year, month, day, hours and minutes, seconds and zone of ISO
// 8601, also with slashes, a space before the time, or UTC for Z.
var isoDate = regexp.MustCompile(`^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d?:\d\d)(:\d\d(?:[.,]\d+)?)?)? ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?$`)

// parseDate returns the days since 1970-01-01. A time without a zone is taken as UTC.
func parseDate(field string) (days float64, ok bool) {
	part := isoDate.FindStringSubmatch(field)
	if part == nil {
		return 0, false
	}
	whole := strings.Join(part[1:4], "-") + "T" + cmp.Or(part[4], "00:00") + cmp.Or(part[5], ":00") + cmp.Or(part[6], "+00") + ":" + cmp.Or(part[7], "00")
	instant, err := time.Parse(time.RFC3339, whole)
	return (float64(instant.Unix()) + float64(instant.Nanosecond())/1e9) / secondsPerDay, err == nil
}

// dateReader reads the dates of a column, and keeps their spellings.
type dateReader struct {
	spellings Dates
	days      map[string]float64
	// firstDate and firstNumber show a column that mixes the two.
	firstDate, firstNumber cell
}

func (d *dateReader) read(here cell) (days float64, ok bool) {
	if days, known := d.days[here.text]; known {
		return days, true
	}
	if days, ok = parseDate(here.text); !ok {
		return 0, false
	}
	if d.days == nil {
		d.days, d.spellings = map[string]float64{}, Dates{}
	}
	text := strings.Clone(here.text)
	d.days[text], d.spellings[days], d.firstDate = days, cmp.Or(d.spellings[days], text), earlier(d.firstDate, here)
	return days, true
}

// take hands over the spellings so far, or nil if there are none.
func (d *dateReader) take() Dates {
	spellings := d.spellings
	d.days, d.spellings = nil, nil
	return spellings
}
