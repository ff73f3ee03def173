package bench

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
)

const scores = "scores.rmse scores.mae scores.crps scores.coverage"

// fitted returns a fit file.
func fitted(b *testing.B, data, flags string) string {
	path := filepath.Join(b.TempDir(), "fit.json")
	run(b, "fit %s --method vecchia -o %s %s", data, path, flags)
	return path
}

func BenchmarkPredict(b *testing.B) {
	train, test := published(b, "modis_train.csv"), published(b, "modis_test.csv")
	fit := fitted(b, train, "--fix smoothness=0.5 --anisotropy"+modisModel)
	b.Run("Vecchia", func(b *testing.B) { measure(b, scores, "predict %s --at %s --fit %s", train, test, fit) })
	b.Run("TLR", func(b *testing.B) { measure(b, scores, "predict %s --at %s --fit %s --method tlr", train, test, fit) })
	b.Run("TLRLikelihood", func(b *testing.B) { measure(b, "", "loglik %s --fit %s --method tlr", train, fit) })
}

// withHoles writes a field on a grid without five disks.
func withHoles(b *testing.B, side int) string {
	table, err := dataset.Read(simulated(b, side*side, "--method vecchia --layout grid"), dataset.Selection{})
	testkit.Must(b, err)
	x, y := table.Coordinates[0].Values, table.Coordinates[1].Values
	for i := range x {
		for _, centre := range [][2]float64{{0.2, 0.25}, {0.75, 0.2}, {0.5, 0.5}, {0.25, 0.8}, {0.8, 0.7}} {
			if math.Hypot(x[i]-centre[0], y[i]-centre[1]) < 0.0878 {
				table.Value.Values[i] = math.NaN()
			}
		}
	}
	return written(b, append(table.Coordinates, table.Value))
}

func written(b *testing.B, columns []dataset.Column) string {
	file, err := os.Create(filepath.Join(b.TempDir(), "table.csv"))
	testkit.Must(b, err)
	testkit.Must(b, errors.Join(dataset.Write(file, columns), file.Close()))
	return file.Name()
}

func BenchmarkCGEM(b *testing.B) {
	for _, side := range []int{256, 1024} {
		b.Run(fmt.Sprint(side), func(b *testing.B) {
			measure(b, "n evaluations microergodic", "fit %s --method cgem --mean zero --fix smoothness=0.5,nugget=0.01", withHoles(b, side))
		})
	}
}

func BenchmarkVariogram(b *testing.B) { measure(b, "", "variogram %s", million(b)) }

// BenchmarkRead keeps so few of the 2,000,000 rows that reading is all the work.
func BenchmarkRead(b *testing.B) {
	axes := testkit.RandomSites(testkit.Random(1), 3, 2_000_000)
	path := written(b, []dataset.Column{{Name: "x", Values: axes[0]}, {Name: "y", Values: axes[1]}, {Name: "z", Values: axes[2]}})
	measure(b, "", "loglik %s --sample 10 --params %s", path, model)
}

func BenchmarkReport(b *testing.B) {
	page := filepath.Join(b.TempDir(), "report.html")
	measure(b, "", "report %s --fit %s -o %s", million(b), fitted(b, million(b), "--sample 50000"), page)
	info, err := os.Stat(page)
	testkit.Must(b, err)
	b.ReportMetric(float64(info.Size())/1e6, "page-MB")
}
