package covariance

import (
	"encoding/json"
	"strings"
	"unicode"
)

// Names is a list of names, held as a string so that models can be compared.
// A single name stands for itself, and [NamesOf] joins several.
type Names string

const nameSeparator = "\x1f"

// NamesOf returns the list of the given names.
func NamesOf(names ...string) Names { return Names(strings.Join(names, nameSeparator)) }

// List returns the names in order.
func (n Names) List() []string {
	if n == "" {
		return nil
	}
	return strings.Split(string(n), nameSeparator)
}

// String separates the names by commas.
func (n Names) String() string { return strings.Join(n.List(), ",") }

// MarshalJSON writes an array.
func (n Names) MarshalJSON() ([]byte, error) { return json.Marshal(n.List()) }

// UnmarshalJSON reads an array.
func (n *Names) UnmarshalJSON(data []byte) error {
	var names []string
	err := json.Unmarshal(data, &names)
	*n = NamesOf(names...)
	return err
}

// nameOf returns that of a parameter that belongs to some columns: the stem and
// their names, in lower case, with _ between them and for all but letters and digits.
func nameOf(stem string, columns ...string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return '_'
	}, stem+"_"+strings.Join(columns, "_"))
}
