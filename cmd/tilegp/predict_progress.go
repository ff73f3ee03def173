package main

import (
	"math"

	"github.com/tilegp/tilegp/likelihood"
)

// cellMeter shows the progress through a grid, of which a method's own is one part's.
// A file's length is not known, so for one it shows the method's.
type cellMeter struct {
	display *display
	// The part under way is the cells from one count to another, of a total.
	from, to, total int
	shown           int
}

func newCellMeter(d *display, cells *cellGrid) *cellMeter {
	m := &cellMeter{display: d}
	if d.activity = "predicting"; cells != nil {
		m.total, d.unit = cells.Cells(), "cells"
	}
	return m
}

// begin ends the part under way, and starts the one that reaches to a count of cells.
func (m *cellMeter) begin(to int) {
	if m.total > 0 {
		m.from, m.to = m.to, to
		m.within(likelihood.Progress{})
	}
}

// within takes the method's progress.
func (m *cellMeter) within(progress likelihood.Progress) {
	if m.total > 0 {
		m.shown = max(m.shown, m.from+int(min(1, progress.Fraction)*float64(m.to-m.from)))
		progress = likelihood.Progress{TasksDone: m.shown, Tasks: m.total, Fraction: float64(m.shown) / float64(m.total), Best: math.Inf(-1)}
	}
	m.display.update(progress)
}
