package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tilegp/tilegp/internal/testkit"
)

// BenchmarkPackages reports how much longer a fit to a million points, and a prediction at a million,
// take from each kind of object in Python and R than the command takes on CSV. The model is
// cheap, so that the variation of its own time does not hide the difference.
func BenchmarkPackages(b *testing.B) {
	const checkout = "../../../.."
	data, sites := simulated(b, 1_000_000, "--method vecchia --neighbors 2"), simulated(b, 1_000_000, "--method vecchia --neighbors 2 --layout grid")
	folder := b.TempDir()
	tilegp, err := binary()
	testkit.Must(b, err)
	testkit.Must(b, exec.Command("R", "CMD", "INSTALL", "--library="+folder, checkout+"/r").Run())
	fit, start := filepath.Join(folder, "fit.json"), time.Now()
	run(b, "fit %s --method vecchia --neighbors 2 --fix %s -o %s", data, model, fit)
	fitting, start := time.Since(start).Seconds(), time.Now()
	run(b, "predict %s --fit %s --at %s -o %s", data, fit, sites, filepath.Join(folder, "predicted.csv"))
	predicting := time.Since(start).Seconds()
	fmt.Printf("command-fit-seconds: %.2f\ncommand-predict-seconds: %.2f\n", fitting, predicting)

	for _, kind := range []string{"py/pandas", "py/xarray", "R/data.frame", "R/sf", "R/terra"} {
		b.Run(kind, func(b *testing.B) {
			language, object, _ := strings.Cut(kind, "/")
			for b.Loop() {
				script := exec.Command(map[string]string{"py": *python, "R": "Rscript"}[language], "testdata/million."+language, object, data, sites)
				script.Env = append(os.Environ(), "TILEGP_BINARY="+tilegp, "PYTHONPATH="+checkout+"/python/src", "R_LIBS="+folder)
				script.Stderr = os.Stderr
				printed, err := script.Output()
				testkit.Must(b, err)
				var fitted, predicted float64
				_, err = fmt.Sscan(string(printed), &fitted, &predicted)
				testkit.Must(b, err)
				b.ReportMetric(fitted-fitting, "more-s/fit")
				b.ReportMetric(predicted-predicting, "more-s/predict")
			}
		})
	}
}
