// Package variogram estimates variograms from pairs of observations, and gives
// the weighted least-squares criteria of Das, Subba Rao and Boshnakov.
package variogram

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/sites"
)

// Settings shapes an empirical variogram. Zero fields take defaults.
type Settings struct {
	// Bins equal bins, closed on the right, cover (0, Cutoff]: by default 15,
	// up to a third of the diagonal of the sites' bounding box.
	Bins   int     `json:"bins"`
	Cutoff float64 `json:"cutoff"`
	// Robust uses Cressie and Hawkins's estimator instead of the classical one.
	Robust bool `json:"robust,omitempty"`
	// Directions are azimuths, in degrees clockwise from the y axis or north. Each
	// takes the pairs within Tolerance degrees: by default 90 over their number.
	Directions []float64 `json:"directions,omitempty"`
	Tolerance  float64   `json:"angle_tolerance,omitempty"`
	// MaxPairs is the most pairs that are all looked at: 2e8 by default, which
	// covers 20,000 points. Above it a seeded sample of a fifth as many is taken.
	MaxPairs float64 `json:"max_pairs,omitempty"`
	// Weights is the criterion of a fit: Log by default.
	Weights Weights `json:"weights,omitempty"`
}

// Bin is a class of distances that holds some pair.
type Bin struct {
	Pairs int `json:"pairs"`
	// Distance is the mean over the pairs.
	Distance     float64 `json:"distance"`
	Semivariance float64 `json:"semivariance"`
	// spread is the standard deviation of half the squared differences.
	spread float64
}

// Direction is the variogram along an azimuth.
type Direction struct {
	Azimuth float64 `json:"azimuth"`
	Bins    []Bin   `json:"bins"`
}

// Variogram is an estimate. Its Bins are over all directions.
type Variogram struct {
	N          int                 `json:"n"`
	Distance   covariance.Distance `json:"distance"`
	Settings   Settings            `json:"settings"`
	Bins       []Bin               `json:"bins"`
	Directions []Direction         `json:"directions,omitempty"`
	// Rate is the share of the pairs that was used.
	Rate float64 `json:"sampling_rate"`
	// Notes are warnings for the user.
	Notes []string `json:"notes,omitempty"`
}

// Input is observations, and how to compute with them.
type Input struct {
	Coordinates [][]float64
	// Values are the observations, or their residuals from a trend.
	Values   []float64
	Distance covariance.Distance
	// Lines optionally gives the line of a file that each site came from.
	Lines   []int
	Seed    uint64
	Threads int
}

func (s Settings) resolve(space covariance.Space) (Settings, error) {
	s.Bins, s.Cutoff, s.MaxPairs = cmp.Or(s.Bins, 15), cmp.Or(s.Cutoff, space.Diameter/3), cmp.Or(s.MaxPairs, 2e8)
	if len(s.Directions) > 0 {
		s.Tolerance = cmp.Or(s.Tolerance, min(45, 90/float64(len(s.Directions))))
	}
	switch total := floats.Sum(s.Directions); {
	case space.Diameter == 0:
		return s, fault.Input("all points are at a single location, so there are no pairs")
	case s.Bins < 1 || s.Bins > 10000 || !(s.Cutoff > 1e-150 && s.Cutoff < 1e150) || !(s.MaxPairs > 0):
		return s, fault.Input("there must be 1 to 10000 bins, and the cutoff and the limit on pairs must be positive and finite")
	case !(s.Tolerance >= 0 && s.Tolerance <= 90) || len(s.Directions) > 36 || math.IsNaN(total-total):
		return s, fault.Input("give at most 36 finite directions, and an angle tolerance of at most 90 degrees")
	case len(s.Directions) > 0 && (space.Coordinates < 2 || space.Spread > 45):
		return s, fault.Input("directions need two coordinates, and on the globe a region small enough to have one north")
	}
	return s, nil
}

// Estimate returns the empirical variogram. It does not depend on the threads.
func Estimate(ctx context.Context, in Input, settings Settings) (*Variogram, error) {
	set, err := sites.New(in.Coordinates, in.Distance.Spherical(), in.Lines)
	if err != nil {
		return nil, err
	}
	space, err := covariance.NewSpace(cmp.Or(in.Distance, covariance.Euclidean), in.Coordinates)
	if err != nil {
		return nil, err
	}
	if err := set.CheckColumn("the value", in.Values); err != nil {
		return nil, err
	}
	v := &Variogram{N: set.Len(), Distance: space.Distance}
	if v.Settings, err = settings.resolve(space); err != nil {
		return nil, err
	}
	c := newCounter(space, set.Points, in.Values, v.Settings)
	sums, err := c.count(ctx, in.Seed, cmp.Or(in.Threads, runtime.GOMAXPROCS(0)))
	if err != nil {
		return nil, err
	}
	v.Rate, v.Bins = c.rate, c.bins(sums[:v.Settings.Bins])
	for i, azimuth := range v.Settings.Directions {
		v.Directions = append(v.Directions, Direction{azimuth, c.bins(sums[(i+1)*v.Settings.Bins:][:v.Settings.Bins])})
	}
	if len(v.Bins) == 0 {
		return nil, fault.Input("no two sites are within the cutoff of %g: raise it", v.Settings.Cutoff)
	}
	if stillRising(v.Bins) {
		v.Notes = append(v.Notes, fmt.Sprintf("the variogram has no sill within the cutoff of %.4g: it is still rising there, "+
			"so the range is longer, or the mean has a trend", v.Settings.Cutoff))
	}
	return v, nil
}

// stillRising reports whether, over the farther half of the bins, the logarithm of
// the semivariance rises with that of the distance by clearly more than 0.3. An
// exponential model's does so up to twice its range.
func stillRising(bins []Bin) bool {
	var x, y []float64
	for _, b := range bins[len(bins)/2:] {
		if b.Semivariance > 0 {
			x, y = append(x, math.Log(b.Distance)), append(y, math.Log(b.Semivariance))
		}
	}
	if len(x) < 3 {
		return false
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	stdErr := math.Sqrt(max(0, stat.Variance(y, nil)/stat.Variance(x, nil)-slope*slope) / float64(len(x)-2))
	return slope > 0.3+2*stdErr
}

// bins turns sums over N pairs into semivariances: Matheron's Σd²/2N of the
// differences d, or Cressie and Hawkins's (Σ√|d|/N)⁴ / 2(0.457 + 0.494/N).
func (c *counter) bins(sums []sum) []Bin {
	bins := []Bin{}
	for _, s := range sums {
		if s.pairs == 0 {
			continue
		}
		square, unit := s.squares/s.pairs, c.unit*c.unit/2
		b := Bin{int(s.pairs), s.distances / s.pairs, unit * square, unit * math.Sqrt(max(0, s.fourths/s.pairs-square*square))}
		if c.Robust {
			b.Semivariance = unit * math.Pow(s.roots/s.pairs, 4) / (0.457 + 0.494/s.pairs)
		}
		bins = append(bins, b)
	}
	return bins
}
