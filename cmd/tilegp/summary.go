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
	p.line("model\t%s, %s mean, %s distance%s", s.Kernel, s.Mean, s.Distance, unit)
	switch {
	case s.Vecchia != nil:
		p.line("method\t%s: %d neighbors (%d far), blocks of %d, %s order", s.Method, s.Vecchia.Neighbors, s.Vecchia.Far, s.Vecchia.Block, s.Vecchia.Order)
	case s.Method == likelihood.TLR:
		p.line("method\t%s: tiles of %d, accuracy %g", s.Method, s.Tiles.Size, s.Tiles.Accuracy)
	case s.Method == likelihood.DST:
		p.line("method\t%s: super-tiles of %d tiles of %d", s.Method, s.Tiles.Band, s.Tiles.Size)
	case s.Method == likelihood.GPP:
		p.line("method\t%s: %d knots", s.Method, s.Knots)
	case s.Tiles != nil:
		p.line("method\t%s: tiles of %d", s.Method, s.Tiles.Size)
	default:
		p.line("method\t%s", s.Method)
	}
	if s.Columns.Transform != "" {
		p.line("value\t%s of %s", s.Columns.Transform, s.Columns.Value)
	}
	if s.LogLik != 0 {
		p.line("%slog-likelihood\t%.6f", map[bool]string{true: "restricted "}[s.REML], s.LogLik)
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
	order := []string{"variance", "range", "range_y", "range_z", "smoothness", "power", "angle", "ratio"}
	rank := func(name string) string {
		stem := strings.TrimRight(name, "0123456789")
		if name == "nugget" {
			return "~"
		} else if !slices.Contains(order, stem) {
			return "~" + name
		}
		return fmt.Sprintf("%3s%d", name[len(stem):], slices.Index(order, stem))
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
