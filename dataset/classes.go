package dataset

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tilegp/tilegp/likelihood"
)

// mostClasses bounds a category, each of whose classes takes a column of the mean.
const mostClasses = 500

// labelReader numbers the distinct cells of a column of classes, in the order met.
type labelReader struct {
	codes  map[string]float64
	labels []string
}

// read returns a cell's code, or NaN if it is missing. "None" is kept for now, since it may be a class.
func (r *labelReader) read(field string, missing []string) float64 {
	code, known := r.codes[field]
	if known {
		return code
	}
	code, field = float64(len(r.labels)), strings.Clone(field)
	declared := slices.ContainsFunc(missing, func(word string) bool { return word == field || isNumber(word) && classOf(word) == classOf(field) })
	if declared || isMissing(field) && !isNone(field) {
		code = math.NaN()
	} else {
		r.labels = append(r.labels, norm.NFC.String(field)) // an accent may be stored in two ways
	}
	r.codes[field] = code
	return code
}

func isNone(label string) bool { return strings.EqualFold(label, "none") }

// classOf spells a number in one way, so that 2, 2.0 and 02 are one class.
func classOf(label string) string {
	if n, ok := parseNumber(label); ok && math.Abs(n.value) < 1<<53 {
		return numberClass(n.value)
	}
	return label
}

func numberClass(value float64) string {
	if single := float32(value); float64(single) == value && value != math.Trunc(value) {
		return strconv.FormatFloat(value, 'f', -1, 32)
	}
	return strconv.FormatFloat(value+0, 'f', -1, 64) // the sum turns −0 into 0
}

// settle returns the class of each code, and makes "None" missing among numbers.
func (r *labelReader) settle(codes []float64, amongText bool) (classes []string) {
	amongText = amongText || slices.ContainsFunc(r.labels, func(label string) bool { return !isNumber(label) && !isNone(label) })
	if amongText {
		return append([]string{}, r.labels...)
	}
	for row, code := range codes {
		if isKnown(code) && isNone(r.labels[int(code)]) {
			codes[row] = math.NaN()
		}
	}
	classes = make([]string, len(r.labels))
	for i, label := range r.labels {
		classes[i] = classOf(label)
	}
	return classes
}

// holdsClasses reports whether a covariate is declared to, or is of words. Text that looks
// like dates or numbers in some other form is not taken for classes unless it is declared.
func (l layout) holdsClasses(index int, s Selection) bool {
	if slices.ContainsFunc(s.Categorical, func(name string) bool { found, err := l.find(name); return err == nil && found == index }) {
		return true
	}
	l.sample = slices.DeleteFunc(slices.Clone(l.sample), func(r record) bool { return index >= len(r.fields) || slices.Contains(s.Missing, r.fields[index]) })
	return !s.borrowed && l.isText(index) && !slices.ContainsFunc(l.sample, func(r record) bool {
		field := r.fields[index]
		return dateLike.MatchString(field) || negativeLike.MatchString(field) || degreesLike.MatchString(field) && strings.Contains(field, "°")
	})
}

// checkClassNames refuses a column of classes whose name another chosen column has, since classes are kept by name.
func (s *scanner) checkClassNames() error {
	for _, c := range s.columns {
		for _, other := range s.chosen.fixed() {
			if c.labels != nil && other != c.index && sameName(s.label(other), s.label(c.index)) {
				return fmt.Errorf("columns %d and %d are both named %s, and one holds classes: rename one", c.index+1, other+1, s.label(c.index))
			}
		}
	}
	return nil
}

// classesOf returns the class of each value that a covariate has.
func (t *Table) classesOf(c Column) map[float64]string {
	classes, labels, last := map[float64]string{}, t.labels[c.Name], math.NaN()
	for _, value := range c.Values {
		if value == last {
			continue
		}
		if last = value; classes[value] != "" {
			continue
		}
		if labels != nil {
			classes[value] = labels[int(value)]
		} else {
			classes[value] = numberClass(value)
		}
	}
	return classes
}

// findCategories lists the classes of the covariates that hold some, once the rows are final.
func (t *Table) findCategories(declared []string) error {
	for _, c := range t.Covariates {
		isDeclared := slices.ContainsFunc(declared, named(c.Name))
		if t.labels[c.Name] == nil && !isDeclared {
			continue
		}
		classes := slices.Compact(slices.Sorted(maps.Values(t.classesOf(c))))
		switch numeric := slices.IndexFunc(classes, isNumber); {
		case len(classes) == 1:
			return fmt.Errorf("%s has the one class %q, which says nothing: leave it out of --covariates", c.Name, classes[0])
		case len(classes) > mostClasses || len(classes) == len(c.Values):
			return fmt.Errorf("%s has %d classes in %d rows, such as %.40q, which is too many: merge some, or if it is a measurement, write it as plain numbers and leave it out of --categorical",
				c.Name, len(classes), len(c.Values), classes[0])
		case allNumbers(classes):
			slices.SortStableFunc(classes, func(a, b string) int {
				first, _ := parseNumber(a)
				second, _ := parseNumber(b)
				return cmp.Compare(first.value, second.value)
			})
		case numeric >= 0 && !isDeclared:
			t.notef("%s holds both numbers and text, and is taken as %d classes; declare what is missing with --missing, or give --categorical %[1]s", c.Name, len(classes))
		}
		t.noteLookalikes(c.Name, classes)
		t.categories = append(t.categories, likelihood.Category{Name: c.Name, Classes: classes})
	}
	for _, c := range append(slices.Clone(t.Attributes), t.NoiseSD) {
		if c.Name != "" && (t.category(c.Name) != nil || slices.ContainsFunc(declared, named(c.Name))) {
			return fmt.Errorf("%s holds classes, which only --covariates takes: for the covariance, add a column that is 1 in a class and 0 elsewhere", c.Name)
		}
	}
	return nil
}

// noteLookalikes warns of two classes that differ only in letter case, width, spacing or a full stop.
func (t *Table) noteLookalikes(name string, classes []string) {
	seen := map[string]string{}
	for _, class := range classes {
		plain := strings.TrimRight(strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(class))), ""), ".")
		if other, found := seen[plain]; found {
			t.notef("%s has the classes %.40q and %.40q, which are kept apart; if they are one, spell them alike", name, other, class)
			return
		}
		seen[plain] = class
	}
}

func allNumbers(labels []string) bool {
	return !slices.ContainsFunc(labels, func(label string) bool { return !isNumber(label) })
}

// Categories lists the covariates that hold classes.
func (t *Table) Categories() []likelihood.Category { return slices.Clone(t.categories) }

// category returns that of a name, or nil.
func (t *Table) category(name string) *likelihood.Category {
	if i := slices.IndexFunc(t.categories, func(c likelihood.Category) bool { return sameName(c.Name, name) }); i >= 0 {
		return &t.categories[i]
	}
	return nil
}

// expandCategories puts in the place of each an indicator for every class but the first.
func (t *Table) expandCategories() error {
	var expanded []Column
	for _, c := range t.Covariates {
		category := t.category(c.Name)
		if category == nil {
			expanded = append(expanded, c)
			continue
		}
		first := len(expanded) - 1 // where the baseline's would be
		for _, name := range category.Indicators() {
			expanded = append(expanded, Column{name, make([]float64, len(c.Values))})
		}
		classes, last, class := t.classesOf(c), math.NaN(), 0
		for row, value := range c.Values {
			if value != last {
				last, class = value, slices.Index(category.Classes, classes[value])
			}
			if class < 0 {
				return fmt.Errorf("%s: %s has the class %.40q, which is unseen in the data, so its effect is unknown; the data's classes are %s; merge it with one of those, or leave such sites out",
					t.place(row), c.Name, classes[value], quotedList(category.Classes))
			}
			if class > 0 {
				expanded[first+class].Values[row] = 1
			}
		}
	}
	t.Covariates, t.labels = expanded, nil
	return nil
}

func quotedList(labels []string) string {
	const most = 20
	var words []string
	for _, label := range labels[:min(most, len(labels))] {
		words = append(words, fmt.Sprintf("%.40q", label))
	}
	return strings.Join(words, ", ") + andMore(len(labels)-len(words))
}
