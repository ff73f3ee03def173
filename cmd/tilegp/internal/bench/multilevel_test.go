package bench

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
)

const multilevelKeys = "peak_tile_bytes ranks.mean work_seconds span_seconds"

// measureMultilevel logs the log-likelihood, which as a metric would lose its decimals.
func measureMultilevel(b *testing.B, format string, args ...any) {
	b.Logf("log-likelihood %.5f", measure(b, multilevelKeys, "loglik --method multilevel "+format, args...)["loglik"])
}

func BenchmarkMultilevel(b *testing.B) {
	for _, n := range []int{250_000, 1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			if n > 1_000_000 {
				requireLong(b)
			}
			measureMultilevel(b, "%s --params %s --accuracy 1e-7", simulated(b, n, "--method vecchia"), model)
		})
	}
	b.Run("Mississippi", func(b *testing.B) {
		measureMultilevel(b, "%s --mean zero --params variance=0.76,range=0.386,smoothness=0.35,nugget=0", published(b, "mississippi.csv.gz"))
	})
	b.Run("MississippiFit", func(b *testing.B) {
		requireLong(b)
		measure(b, estimates+" rounds stderr.variance stderr.range stderr.smoothness",
			"fit %s --mean zero --method multilevel --workers 2 --threads 1", published(b, "mississippi.csv.gz"))
	})
}

// BenchmarkChlorophyll is at the estimates of a Vecchia fit of all the cells.
func BenchmarkChlorophyll(b *testing.B) {
	const estimate = "variance=63.9712,range=10858.1,smoothness=0.611212,nugget=0.00129666"
	requireLong(b)
	for _, accuracy := range []float64{1e-9, 1e-11} {
		b.Run(fmt.Sprint(accuracy), func(b *testing.B) {
			measureMultilevel(b, "%s --missing 99999 --transform log --params %s --accuracy %g", published(b, "chlorophyll.tif"), estimate, accuracy)
		})
	}
}

// BenchmarkErrorAndTime takes the TLR case's log-likelihood at accuracy 1e-12 for the truth.
func BenchmarkErrorAndTime(b *testing.B) {
	field := simulated(b, 57600, "")
	truth := run(b, "loglik %s --params %s --method tlr --accuracy 1e-12", field, model)["loglik"]
	for _, flags := range []string{
		"multilevel --accuracy 1e-5", "multilevel --accuracy 1e-7", "multilevel --accuracy 1e-9",
		"tlr --accuracy 1e-5", "tlr --accuracy 1e-7", "tlr --accuracy 1e-9",
		"vecchia --neighbors 30", "vecchia --neighbors 60", "vecchia --neighbors 120",
	} {
		b.Run(flags, func(b *testing.B) {
			b.ReportMetric(1e6*math.Abs(measure(b, "", "loglik %s --params %s --method %s", field, model, flags)["loglik"]-truth), "error-millionths")
		})
	}
}

// BenchmarkCube sets the two compressions side by side in three dimensions.
func BenchmarkCube(b *testing.B) {
	for _, n := range []int{20_000, 50_000} {
		columns := testkit.RandomSites(testkit.Random(1), 4, n)
		cube := written(b, []dataset.Column{{Name: "x", Values: columns[0]}, {Name: "y", Values: columns[1]}, {Name: "z", Values: columns[2]}, {Name: "v", Values: columns[3]}})
		for _, method := range []string{"multilevel", "tlr"} {
			b.Run(fmt.Sprint(n, "/", method), func(b *testing.B) {
				measure(b, multilevelKeys, "loglik %s --coords x,y,z --params %s --method %s --accuracy 1e-6", cube, model, method)
			})
		}
	}
}

// BenchmarkMultilevelKriging reports the largest differences from TLR's map.
func BenchmarkMultilevelKriging(b *testing.B) {
	train, test := published(b, "modis_train.csv"), published(b, "modis_test.csv")
	fit, folder := fitted(b, train, "--fix smoothness=0.5 --anisotropy"+modisModel), b.TempDir()
	column := func(method, name string) []float64 {
		table, err := dataset.Read(filepath.Join(folder, method+".csv"), dataset.Selection{Value: name})
		testkit.Must(b, err)
		return table.Value.Values
	}
	for _, method := range []string{"tlr", "multilevel"} {
		b.Run(method, func(b *testing.B) {
			measure(b, scores, "predict %s --at %s --fit %s --method %s -o %s", train, test, fit, method, filepath.Join(folder, method+".csv"))
			for _, name := range []string{"mean", "sd"} {
				b.ReportMetric(1e6*floats.Distance(column(method, name), column("tlr", name), math.Inf(1)), name+"-gap-millionths")
			}
		})
	}
}
