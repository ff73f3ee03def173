package bench

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/hardfit"
	"github.com/tilegp/tilegp/likelihood"
)

var (
	firstHardFit = flag.Uint64("first-hard-fit", 0, "the first seed of HardFits")
	hardFits     = flag.Uint64("hard-fits", 200, "the number of HardFits")
)

// denseMaximum takes seconds, so it is kept with the simulated inputs.
func denseMaximum(b *testing.B, seed uint64, c hardfit.Case) float64 {
	path := filepath.Join(cmp.Or(*keep, scratch), fmt.Sprint("hard-fit-", seed))
	text, err := os.ReadFile(path)
	if err != nil {
		text = fmt.Append(nil, c.Maximum())
		testkit.Must(b, os.WriteFile(path, text, 0o600))
	}
	value, err := strconv.ParseFloat(string(text), 64)
	testkit.Must(b, err)
	return value
}

// BenchmarkHardFits counts the fits that end more than 0.05 below, or above, a
// dense search from many starts.
func BenchmarkHardFits(b *testing.B) {
	requireLong(b)
	counts := map[string]float64{"below": 0, "above": 0, "unconverged": 0}
	for seed := *firstHardFit; seed < *firstHardFit+*hardFits; seed++ {
		c, started := hardfit.New(b, seed), time.Now()
		options := likelihood.Options{Model: c.Model, REML: c.REML, Cluster: cluster.Config{Threads: 1}}
		fit, err := likelihood.Fit(b.Context(), likelihood.Data{Coordinates: c.Sites, Values: c.Values}, options)
		testkit.Must(b, err)
		counts["s/fit"] += time.Since(started).Seconds() / float64(*hardFits)
		gap := fit.LogLik - denseMaximum(b, seed, c)
		for name, found := range map[string]bool{"below": gap < -0.05, "above": gap > 0.05, "unconverged": !fit.Converged} {
			if found {
				counts[name]++
			}
		}
		if gap < -0.05 || !fit.Converged {
			fmt.Printf("%s: %+.3f, converged %t, at %v\n", c.Name, gap, fit.Converged, fit.Params)
		}
	}
	for name, count := range counts {
		b.ReportMetric(count, name)
	}
}
