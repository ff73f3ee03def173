package bench

import (
	"fmt"
	"testing"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/internal/linalg"
	"github.com/tilegp/tilegp/internal/testkit"
)

const (
	modisModel = " --distance euclidean --mean linear"
	estimates  = "loglik evaluations params.variance params.range params.smoothness params.nugget"
)

const exactLoglik = "loglik %s --method exact --params variance=6,range=0.1,smoothness=0.5,nugget=0.06" + modisModel

func BenchmarkExact(b *testing.B) { measure(b, "", exactLoglik, published(b, "modis_14400.csv")) }

func BenchmarkMixed(b *testing.B) {
	data := published(b, "modis_14400.csv")
	mixed := measure(b, "single_tiles", exactLoglik+" --precision mixed --accuracy 1e-6", data)
	b.ReportMetric(mixed["loglik"]-run(b, exactLoglik, data)["loglik"], "loglik-gap")
}

func BenchmarkTLR(b *testing.B) {
	const loglik, keys = "loglik %s --method tlr --params %s ", "peak_tile_bytes ranks.mean ranks.max"
	field := simulated(b, 57600, "")
	b.Run("Threads", func(b *testing.B) { measure(b, keys, loglik+"--threads 2", field, model) })
	b.Run("Smoothness0.8", func(b *testing.B) {
		measure(b, keys, loglik+"--threads 2", field, "variance=1,range=0.1,smoothness=0.8,nugget=0.01")
	})
	b.Run("FourProcesses", func(b *testing.B) {
		measure(b, keys, loglik+"--min-workers 4 --nats %s", field, model, processes(b, 4))
	})
}

func BenchmarkSoilFit(b *testing.B) {
	measure(b, estimates, "fit %s --method tlr --workers 2 --threads 1", published(b, "soil_moisture.csv"))
}

func BenchmarkVecchiaFit(b *testing.B) {
	for _, c := range [][2]string{{"Exponential", "--fix smoothness=0.5"}, {"Matern", ""}, {"Anisotropic", "--fix smoothness=0.5 --anisotropy"}} {
		b.Run(c[0], func(b *testing.B) {
			measure(b, estimates, "fit %s --method vecchia %s"+modisModel, published(b, "modis_train.csv"), c[1])
		})
	}
	b.Run("Million", func(b *testing.B) { measure(b, estimates, "fit %s --method vecchia", million(b)) })
	b.Run("Chlorophyll", func(b *testing.B) {
		measure(b, estimates, "fit %s --method vecchia --missing 99999 --transform log", published(b, "chlorophyll.tif"))
	})
}

func million(b *testing.B) string { return simulated(b, 1_000_000, "--method vecchia") }

func BenchmarkAVX2(b *testing.B) {
	peer, err := openBLAS(linalg.AVX2)
	testkit.Must(b, err)
	measure(b, "", exactLoglik+" --kernels avx2", published(b, "modis_14400.csv"))
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N)/peer, "of-OpenBLAS")
}

func BenchmarkPaperFit(b *testing.B) {
	measure(b, estimates, "fit %s --method tlr --accuracy 1e-9", simulated(b, 57600, ""))
}

// BenchmarkScaling also draws docs/scaling.png, and compares with Vecchia and a tighter accuracy.
func BenchmarkScaling(b *testing.B) {
	requireLong(b)
	var points, seconds, megabytes []float64
	for _, n := range []int{25_000, 62_500, 250_000, 1_000_000} {
		field := simulated(b, n, "--method vecchia")
		var loose result
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			loose = measure(b, "loglik peak_tile_bytes", "loglik %s --params %s --method tlr --accuracy 1e-6", field, model)
			points, seconds, megabytes = append(points, float64(n)), append(seconds, b.Elapsed().Seconds()/float64(b.N)), append(megabytes, loose["MB"])
		})
		for _, other := range map[int][]string{25_000: {"--method tlr --accuracy 1e-9"}, 250_000: {"--method tlr --accuracy 1e-9"}, 1_000_000: {"--neighbors 60", "--neighbors 120"}}[n] {
			b.Run(fmt.Sprint(n, other), func(b *testing.B) {
				b.ReportMetric(measure(b, "", "loglik %s --params %s %s", field, model, other)["loglik"]-loose["loglik"], "loglik-gap")
			})
		}
	}
	if len(points) == 4 {
		testkit.Must(b, report.Scaling(points, seconds, megabytes).Save("../../../../docs/scaling.png"))
	}
}
