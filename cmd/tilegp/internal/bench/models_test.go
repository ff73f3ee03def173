package bench

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
)

// withAttributes returns n simulated observations z, and the same number as two variables
// at half the sites. The column hill is a smooth surface, and rough and sd are independent at each site.
func withAttributes(b *testing.B, n int) (single, pair string) {
	table, err := dataset.Read(simulated(b, n, "--method vecchia --layout random"), dataset.Selection{})
	testkit.Must(b, err)
	x, y, z := table.Coordinates[0].Values, table.Coordinates[1].Values, table.Value.Values
	drawn := testkit.RandomSites(testkit.Random(1), 3, n)
	hill, rough, sd, day := make([]float64, n), drawn[0], drawn[1], drawn[2]
	for i := range n {
		hill[i], rough[i], sd[i], day[i] = math.Sin(7*x[i])*math.Cos(5*y[i]), 2*rough[i]-1, 0.2*sd[i], math.Floor(10*day[i])
	}
	columns := append(slices.Clone(table.Coordinates), table.Value,
		dataset.Column{Name: "hill", Values: hill}, dataset.Column{Name: "rough", Values: rough}, dataset.Column{Name: "sd", Values: sd}, dataset.Column{Name: "day", Values: day})
	return written(b, columns), written(b, []dataset.Column{
		{Name: "x", Values: x[:n/2]}, {Name: "y", Values: y[:n/2]}, {Name: "a", Values: z[:n/2]}, {Name: "b", Values: z[n/2:]},
	})
}

// BenchmarkModels reports each model's time for one likelihood over the stationary Matérn's.
func BenchmarkModels(b *testing.B) {
	const matern = "variance=1,range=0.1,smoothness=0.8,nugget=0.01"
	single, pair := withAttributes(b, 100_000)
	stationary := single + " --value z --params " + matern
	models := []struct{ name, flags string }{
		{"Noise", stationary + " --noise-sd sd"},
		{"Tukey", stationary + ",location=0,scale=1,skew=0.3,tail=0.1 --transform tukey-gh"},
		{"VarianceCovariates", stationary + ",scale_hill=0.5,scale_rough=0.3 --variance-covariates hill,rough"},
		{"LocalVariance", stationary + " --fit " + fitted(b, single, "--value z --sample 5000 --local-variance")},
		{"SmoothRange", stationary + ",stretch_hill=0.5 --range-covariates hill"},
		{"RoughRange", stationary + ",stretch_rough=0.5 --range-covariates rough"},
		{"TwoVariables", pair + " --value a,b --params range=0.1,variance_a=1,variance_b=1,smoothness_a=0.6,smoothness_b=1,nugget_a=0.01,nugget_b=0.01,correlation_a_b=0.6"},
		{"Gneiting", stationary + ",time_range=3,time_power=1,interaction=0.5 --coords x,y,day --kernel gneiting"},
	}
	for _, method := range []string{"vecchia", "multilevel"} {
		seconds := func(b *testing.B, flags string) float64 {
			start := time.Now()
			run(b, "loglik %s --method %s", flags, method)
			return time.Since(start).Seconds()
		}
		for _, m := range models {
			if m.name == "Gneiting" && method == "multilevel" {
				continue // it has three dimensions
			}
			b.Run(method+"/"+m.name, func(b *testing.B) {
				plain, own := math.Inf(1), math.Inf(1)
				for b.Loop() {
					plain, own = min(plain, seconds(b, stationary)), min(own, seconds(b, m.flags))
				}
				b.ReportMetric(plain, "stationary-s")
				b.ReportMetric(own/plain, "ratio")
			})
		}
	}
}
