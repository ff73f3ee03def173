package dataset

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var missingWords = []string{"", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", "none"}

func isMissing(field string) bool {
	return len(field) <= 4 && slices.ContainsFunc(missingWords, func(word string) bool { return strings.EqualFold(word, field) })
}

// number is a field's value and how it was spelled.
type number struct {
	value float64
	// mark is the decimal mark that the spelling shows, or 0.
	mark byte
	// grouped says that the thousands were separated beyond doubt, as in 1,234.5.
	grouped bool
	// doubtful says that the mark could separate thousands instead, as in 1,234.
	doubtful bool
}

// parseNumber accepts either decimal mark, and separated thousands.
func parseNumber(field string) (number, bool) {
	if n, ok := parsePlain(field); ok {
		return n, true
	}
	field = strings.Map(toASCII, field)
	if n, ok := parsePlain(field); ok {
		return n, true
	}
	return parseGrouped(field)
}

func isNumber(field string) bool {
	_, ok := parseNumber(field)
	return ok
}

func parsePlain(field string) (n number, ok bool) {
	markAt := 0
	for i := range len(field) {
		switch c := field[i]; {
		case c == '.' || c == ',' && i+1 < len(field):
			n.mark, markAt = c, i
		case (c < '0' || c > '9') && c != '-' && c != '+' && c != 'e' && c != 'E':
			return number{}, false
		}
	}
	if n.mark != 0 && len(field)-markAt == 4 {
		whole := strings.TrimLeft(field[:markAt], "+-")
		n.doubtful = len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0' && !strings.ContainsAny(field, "eE")
	}
	if n.mark == ',' {
		field = strings.Replace(field, ",", ".", 1)
	}
	value, err := strconv.ParseFloat(field, 64)
	n.value = value
	return n, err == nil
}

// toASCII replaces the typographic forms of a number's characters.
func toASCII(r rune) rune {
	switch {
	case r == '−':
		return '-'
	case r == '’':
		return '\''
	case r == '\u00a0' || r == '\u2009' || r == '\u202f': // no-break and thin spaces
		return ' '
	case r >= '＋' && r <= '９': // full-width signs, marks and digits
		return r - '０' + '0'
	}
	return r
}

// groupings are the ways to separate thousands, and the decimal mark that each
// implies. Commas may also part lakhs and crores, as in 12,34,567.
var groupings = []struct {
	separator string
	mark      byte
	pattern   *regexp.Regexp
}{
	{",", '.', regexp.MustCompile(`^[-+]?[1-9](\d{0,2}(,\d{3})+|\d?(,\d\d)+,\d{3})(\.\d*)?$`)},
	{".", ',', regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`)},
	{" ", 0, regexp.MustCompile(`^[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?$`)},
	{"'", 0, regexp.MustCompile(`^[-+]?[1-9]\d{0,2}('\d{3})+([.,]\d+)?$`)},
}

func parseGrouped(field string) (number, bool) {
	for _, g := range groupings {
		if strings.Contains(field, g.separator) && g.pattern.MatchString(field) {
			n, ok := parsePlain(strings.ReplaceAll(field, g.separator, ""))
			if g.mark != 0 {
				n.mark, n.grouped = g.mark, true
			}
			return n, ok
		}
	}
	return number{}, false
}
