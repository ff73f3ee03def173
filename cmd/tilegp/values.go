package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/likelihood"
)

// parsed is a flag whose text a function interprets.
type parsed struct {
	kind  string
	parse func(string) error
}

func (p parsed) Set(text string) error { return p.parse(text) }
func (p parsed) Type() string          { return p.kind }
func (parsed) String() string          { return "" }

// assignments is a repeatable flag of the form name=value,name=value.
func assignments[M ~map[string]V, V int | float64 | likelihood.Interval](target *M, kind string, parse func(string) (V, error)) parsed {
	return parsed{kind, func(text string) error {
		if *target == nil {
			*target = M{}
		}
		for item := range strings.SplitSeq(text, ",") {
			name, value, found := strings.Cut(item, "=")
			name = strings.ToLower(strings.TrimSpace(name))
			if !found || name == "" {
				return fmt.Errorf("%q is not of the form %s", item, kind)
			}
			if _, repeated := (*target)[name]; repeated {
				return fmt.Errorf("%s is given twice", name)
			}
			parsedValue, err := parse(value)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			(*target)[name] = parsedValue
		}
		return nil
	}}
}

func parseNumber(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(value) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return value, nil
}

func paramsValue(target *covariance.Params) parsed {
	return assignments(target, "name=value,...", parseNumber)
}

func boundsValue(target *map[string]likelihood.Interval) parsed {
	return assignments(target, "name=low:high,...", func(text string) (likelihood.Interval, error) {
		lowText, highText, found := strings.Cut(text, ":")
		if !found {
			return likelihood.Interval{}, fmt.Errorf("%q is not of the form low:high", text)
		}
		low, errLow := parseNumber(lowText)
		high, errHigh := parseNumber(highText)
		return likelihood.Interval{Low: low, High: high}, errors.Join(errLow, errHigh)
	})
}

func slicesValue(target *map[string]int) parsed { return assignments(target, "name=N,...", parseCount) }

func parseCount(text string) (int, error) {
	value, err := parseNumber(text)
	if err != nil || value < 1 || value > math.MaxInt32 || value != math.Trunc(value) {
		return 0, errors.New("it must be a whole number of at least 1")
	}
	return int(value), nil
}

// positiveCount and positiveNumber refuse 0, which the library reads as "the default".
func positiveCount(target *int) parsed {
	return parsed{"N", func(text string) (err error) {
		*target, err = parseCount(text)
		return err
	}}
}

func positiveNumber(target *float64) parsed {
	return parsed{"X", func(text string) error {
		value, err := parseNumber(text)
		if err != nil {
			return err
		}
		if value <= 0 {
			return errors.New("it must be positive")
		}
		*target = value
		return nil
	}}
}

// listOf is a flag of several values, separated by commas.
func listOf[T int | float64](target *[]T, one func(*T) parsed) parsed {
	return parsed{"LIST", func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			var value T
			if err := one(&value).Set(item); err != nil {
				return err
			}
			*target = append(*target, value)
		}
		return nil
	}}
}

func sizeValue(target *int64) parsed {
	return parsed{"SIZE", func(text string) (err error) {
		*target, err = memory.Parse(text)
		return err
	}}
}

// word is a flag that takes a name in any letter case.
func word[T ~string](target *T) parsed {
	return parsed{"NAME", func(text string) error {
		*target = T(strings.ToLower(strings.TrimSpace(text)))
		return nil
	}}
}
