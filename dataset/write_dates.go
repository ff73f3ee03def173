package dataset

import (
	"math"
	"time"
)

// ParseDate returns the days since 1970-01-01 of an ISO date or time, as a table's coordinate has them.
func ParseDate(text string) (days float64, ok bool) { return parseDate(text) }

// Spell returns the file's own spelling of a number of days, or else an ISO date, or time in UTC.
func (d Dates) Spell(days float64) string {
	if text, known := d[days]; known {
		return text
	}
	instant := time.UnixMilli(int64(math.Round(days * secondsPerDay * 1000))).UTC()
	if days == math.Trunc(days) {
		return instant.Format(time.DateOnly)
	}
	return instant.Format(time.RFC3339Nano)
}
