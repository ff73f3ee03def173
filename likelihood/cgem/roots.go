package cgem

import (
	"cmp"
	"errors"
	"math"

	"github.com/tilegp/tilegp/internal/fault"
)

var errNoRoot = fault.Input("%w: its equation has no root, as happens when the range is shorter than the sites' spacing or beyond --bounds; "+
	"try --method vecchia, or a mean that removes any trend", ErrNoEstimate)

// precision is that of a root, in logarithms.
const precision = 1e-6

// scan comes down from the longest range to the first at which the equation turns negative.
func (e *estimator) scan(f equations, noise float64) (float64, error) {
	const longStep, shortStep = 1.4, 0.35
	positive := false
	for logRange, step := math.Log(e.Longest), longStep; logRange >= math.Log(e.Shortest); logRange -= step {
		b, err := f(logRange, noise)
		switch {
		case errors.As(err, new(fault.SingularError)): // too long a range for a smooth field
		case err != nil:
			return 0, err
		case b.signal < -1e-9 && positive:
			return e.rangeRoot(f, logRange, noise)
		case b.signal > 0:
			positive, step = true, max(shortStep, 0.7*b.signal/e.slope())
		}
	}
	return 0, errNoRoot
}

// slope is about the most that the equation rises by log range: as the microergodic parameter falls.
func (e *estimator) slope() float64 {
	return cmp.Or(2*e.Known["smoothness"], e.Known["power"], map[string]float64{"exponential": 1, "spherical": 1}[e.Model.Kernel], 8)
}

func (e *estimator) rangeRoot(f equations, start, noise float64) (float64, error) {
	return rising(start, e.slope(), math.Log(e.Shortest), math.Log(e.Longest), func(logRange float64) (float64, error) {
		b, err := f(logRange, noise)
		return b.signal, err
	})
}

// rising finds where a function crosses zero upwards, by secants from a start
// and a guess at its slope. Once the root is bracketed, it stays so.
func rising(x, slope, lowest, highest float64, f func(float64) (float64, error)) (float64, error) {
	below, above := math.Inf(-1), math.Inf(1)
	var lastX, lastValue float64
	for iteration := range 60 {
		value, err := f(x)
		if err != nil {
			return x, err
		}
		if value > 0 {
			above = x
		} else {
			below = x
		}
		if secant := (value - lastValue) / (x - lastX); iteration > 0 && secant > 0 {
			slope = secant
		} else if iteration > 0 {
			slope /= 4
		}
		next := x - max(-1, min(1, value/slope))
		if next < below || next > above {
			next = (below + above) / 2
		}
		if math.Abs(next-x) < precision && (iteration > 0 || value == 0) {
			return next, nil
		}
		lastX, lastValue, x = x, value, max(lowest, min(next, highest))
		if x == lastX {
			if math.Abs(next-x) < precision {
				return x, nil
			}
			break
		}
	}
	return x, errNoRoot
}

// both solves the two equations. The noise variance is 0 if its score is negative there.
func (e *estimator) both(f equations, logRange, noise float64) (_, _ float64, err error) {
	score := func(noise float64) (_ float64, err error) {
		if logRange, err = e.rangeRoot(f, logRange, noise); err != nil {
			return 0, err
		}
		b, err := f(logRange, noise)
		return b.noise, err
	}
	if noise == 0 {
		if atZero, err := score(0); err != nil || atZero <= 0 {
			return logRange, 0, err
		}
		noise = e.total / 100
	}
	lowest := math.Log(1e-12 * e.total)
	logNoise, err := rising(math.Log(noise), 0.1, lowest, math.Log(0.999*e.total), func(logNoise float64) (float64, error) {
		value, err := score(math.Exp(logNoise))
		return -value, err
	})
	if logNoise == lowest {
		_, err = score(0)
		return logRange, 0, err
	}
	return logRange, math.Exp(logNoise), err
}

// correct solves the approximate equations, each time shifted by their error at the last root.
func (e *estimator) correct(exact, approximate equations, logRange float64) (_, noise float64, err error) {
	var shift balance
	shifted := func(logRange, noise float64) (balance, error) {
		b, err := approximate(logRange, noise)
		return balance{b.signal + shift.signal, b.noise + shift.noise}, err
	}
	for round := range 40 {
		lastRange, lastNoise := logRange, noise
		if logRange, noise, err = e.both(shifted, logRange, noise); err != nil {
			return 0, 0, err
		}
		e.Converged = round > 0 && math.Abs(logRange-lastRange) < 30*precision && math.Abs(noise-lastNoise) <= 300*precision*noise
		if e.Converged {
			break
		}
		truth, err := exact(logRange, noise)
		guess, failure := approximate(logRange, noise)
		if err = cmp.Or(err, failure); err != nil {
			return 0, 0, err
		}
		shift = balance{truth.signal - guess.signal, truth.noise - guess.noise}
	}
	return logRange, noise, nil
}
