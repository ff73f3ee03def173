package bench

import "testing"

const (
	modisModel = " --distance euclidean --mean linear"
	estimates  = "loglik evaluations params.variance params.range params.smoothness params.nugget"
)

func BenchmarkExact(b *testing.B) {
	measure(b, "", "loglik %s --method exact --params variance=6,range=0.1,smoothness=0.5,nugget=0.06"+modisModel, published(b, "modis_14400.csv"))
}

func BenchmarkTLR(b *testing.B) {
	const loglik, keys = "loglik %s --method tlr --params %s ", "peak_tile_bytes ranks.mean ranks.max"
	field := simulated(b, 57600, "")
	b.Run("Threads", func(b *testing.B) { measure(b, keys, loglik+"--threads 2", field, model) })
	b.Run("Smoothness0.8", func(b *testing.B) {
		measure(b, keys, loglik+"--threads 2", field, "variance=1,range=0.1,smoothness=0.8,nugget=0.01")
	})
	b.Run("Workers", func(b *testing.B) { measure(b, keys+" bytes_sent", loglik+"--workers 2 --threads 1", field, model) })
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
}

func million(b *testing.B) string { return simulated(b, 1_000_000, "--method vecchia") }
