package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

func (p *page) model(s *likelihood.Summary, dropped int) {
	if dropped > 0 {
		p.line("n\t%d (%d dropped)", s.N, dropped)
	} else {
		p.line("n\t%d", s.N)
	}
	unit := ""
	if s.Distance.Spherical() {
		unit = " (km)"
	}
	p.line("model\t%s, %s mean, %s distance%s", s.DescribeModel(), s.Mean, s.Distance, unit)
	p.line("method\t%s", s.DescribeMethod())
	if s.Columns.Transform != "" {
		p.line("value\t%s of %s", s.Columns.Transform, s.Columns.Value)
	}
	if s.LogLik != 0 {
		p.line("%slog-likelihood\t%.6f", either(s.REML, "restricted ", ""), s.LogLik)
	}
}

func (p *page) coefficients(s *likelihood.Summary) {
	if len(s.Coefficients) > 0 {
		p.line("\ncoefficient\testimate\tstd. error")
	}
	for i, coefficient := range s.Coefficients {
		p.line("%s\t%.6g\t%.3g", s.CoefficientNames[i], coefficient, s.CoefficientStdErr[i])
	}
}

// inOrder lists parameters term by term, as the model defines them.
func inOrder(params covariance.Params) []string {
	order := []string{"variance", "range", "range_y", "range_z", "smoothness", "power", "time_range", "time_power", "interaction", "angle", "ratio", "location", "scale", "skew", "tail"}
	rank := func(name string) string {
		stem := strings.TrimRight(name, "0123456789")
		if strings.HasPrefix(name, "nugget") {
			return "~~" + name
		} else if !slices.Contains(order, stem) {
			return "~" + name
		}
		return fmt.Sprintf("%3s%02d", name[len(stem):], slices.Index(order, stem))
	}
	return slices.SortedFunc(maps.Keys(params), func(a, b string) int { return strings.Compare(rank(a), rank(b)) })
}

// formatParams writes parameters as --params and --start read them.
func formatParams(params covariance.Params) string {
	var items []string
	for _, name := range inOrder(params) {
		items = append(items, fmt.Sprintf("%s=%.6g", name, params[name]))
	}
	return strings.Join(items, ",")
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
