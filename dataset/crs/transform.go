package crs

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/tilegp/tilegp/dataset/internal/gdal"
)

// Transform takes points from one system to another. A nil one leaves them as they are.
// It is not safe for concurrent use.
type Transform struct {
	from, to string
	// exact transforms every point by itself.
	exact func(x, y []float64) (u, v []float64, err error)
	atlas
}

// Between returns the transform from one system to another. It is nil, and needs
// no GDAL, if they are plainly the same or if either is empty.
func Between(from, to string) (*Transform, error) {
	if from == to || from == "" || to == "" {
		return nil, nil
	}
	source, errFrom := Parse(from)
	target, errTo := Parse(to)
	if err := cmp.Or(errFrom, errTo); err != nil {
		return nil, irreconcilable(from, to, err)
	}
	if source == target {
		return nil, nil
	}
	t := &Transform{from: source, to: target}
	t.exact = t.throughGDAL
	return t, nil
}

func irreconcilable(from, to string, cause error) error {
	return fmt.Errorf("the coordinate reference systems %s and %s cannot be reconciled: %w", Name(from), Name(to), cause)
}

// Apply returns the points in the other system, with NaN for those that have no place
// there. Many points close together are interpolated, to about a tenth of a millimetre.
func (t *Transform) Apply(x, y []float64) (u, v []float64, err error) {
	switch {
	case t == nil || len(x) == 0:
		return x, y, nil
	case len(x) < fewPoints && t.patches == nil:
		return t.exact(x, y)
	}
	return t.interpolate(x, y, t.exact)
}

// Moves reports whether any point shifts by more than rounding would explain. If
// none does, the two systems are one under two names, as far as these points go.
func (t *Transform) Moves(x, y []float64) (bool, error) {
	u, v, err := t.Apply(x, y)
	for i := range u {
		if !(math.Hypot(u[i]-x[i], v[i]-y[i]) <= 1e-9*max(1, math.Hypot(x[i], y[i]))) && !math.IsNaN(x[i]+y[i]) {
			return true, nil
		}
	}
	return false, err
}

func (t *Transform) throughGDAL(x, y []float64) (u, v []float64, err error) {
	var input []byte
	for i := range x {
		input = append(strconv.AppendFloat(input, x[i], 'g', -1, 64), ' ')
		input = append(strconv.AppendFloat(input, y[i], 'g', -1, 64), '\n')
	}
	output, err := gdal.Feed(input, "gdaltransform", "-s_srs", t.from, "-t_srs", t.to, "-output_xy")
	if err != nil {
		return nil, nil, irreconcilable(t.from, t.to, err)
	}
	for line := range bytes.Lines(output) {
		first, second, _ := bytes.Cut(bytes.TrimSpace(line), []byte(" "))
		a, errA := strconv.ParseFloat(string(first), 64)
		b, errB := strconv.ParseFloat(string(second), 64)
		if errA != nil || errB != nil || math.IsInf(a, 0) || math.IsInf(b, 0) { // "transformation failed."
			a, b = math.NaN(), math.NaN()
		}
		u, v = append(u, a), append(v, b)
	}
	if len(u) != len(x) {
		return nil, nil, irreconcilable(t.from, t.to, errors.New("gdaltransform did not answer for every point"))
	}
	return u, v, nil
}
