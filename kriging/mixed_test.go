package kriging_test

import (
	"math"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tlr"
)

func TestMixedPrecisionIsTextbookKrigingToItsAccuracy(t *testing.T) {
	data, at := field(t, process, 1, 500), field(t, process, 2, 130)
	means, variances := textbook(t, process.Covariance(t, data.Coordinates), process.Between(t, data.Coordinates, at.Coordinates),
		func(int) float64 { return 2 }, data.Values, nil, nil)
	p := predict(t, data, at, process.Params, options{Mean: likelihood.ZeroMean, Tiles: tlr.Settings{Size: 55, Accuracy: 1e-6, Precision: tlr.Mixed}})
	largest := 0.0
	for i, mean := range means {
		largest = max(largest, math.Abs(p.Mean[i]-mean))
		testkit.Near(t, "the variance", p.SD[i]*p.SD[i], variances[i]+process.Params["nugget"], 1e-6)
	}
	if largest > 1e-5 || largest < 1e-11 {
		t.Errorf("the means differ by up to %g, which is not the error of float32", largest)
	}
}
