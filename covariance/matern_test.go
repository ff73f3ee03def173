package covariance

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/tilegp/tilegp/internal/testkit"
)

// The reference values come from mpmath.
func TestMaternMatchesReferenceValues(t *testing.T) {
	file, err := os.Open("testdata/matern.csv")
	testkit.Must(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	testkit.Must(t, err)
	testkit.EachPath(t, func(t *testing.T) {
		for _, record := range records[1:] {
			var fields [3]float64
			for i := range fields {
				fields[i], err = strconv.ParseFloat(record[i], 64)
				testkit.Must(t, err)
			}
			smoothness, x, want := fields[0], fields[1], fields[2]
			what := "correlation at " + record[0] + ", " + record[1]
			testkit.Near(t, what, matern(smoothness)[level](x*x), want, 1e-13*want)
			values := slices.Repeat([]float64{x * x}, 9)
			maternFamily.tabulate(smoothness, level).Apply(values)
			for _, got := range values {
				testkit.Near(t, "tabulated "+what, got, want, 1e-14)
			}
		}
	})
}

// maternByQuadrature averages exp(−s/4u) over a Gamma(ν) distribution of u,
// which shares no formula with Temme's method.
func maternByQuadrature(smoothness, s float64) float64 {
	const step = 1.0 / 128
	logGamma, _ := math.Lgamma(smoothness)
	sum := 0.0
	for t := -60.0; t < 8; t += step {
		sum += math.Exp(smoothness*t - math.Exp(t) - s/4*math.Exp(-t) - logGamma)
	}
	return sum * step
}

func TestMaternMatchesItsIntegralForAnySmoothness(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := testkit.Random(rapid.Uint64().Draw(t, "seed"))
		smoothness := 0.01 * math.Pow(maxSmoothness/0.01, random.Float64())
		table := maternFamily.tabulate(smoothness, level)
		for range 8 {
			s := math.Exp(-20+26*random.Float64()) * (1 + smoothness)
			testkit.Near(t, "correlation", table.At(s), maternByQuadrature(smoothness, s), 1e-12)
			testkit.Near(t, "table", table.At(s), matern(smoothness)[level](s), 2e-14)
		}
	})
}
