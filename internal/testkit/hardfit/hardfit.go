// Package hardfit makes small data sets whose likelihoods tend to have several
// peaks, and finds the highest by a search that shares only the covariance and
// the Cholesky factorisation with the product's.
package hardfit

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/internal/testkit/dense"
)

// Case is a draw of a process in the unit square, to be fitted with a constant mean.
type Case struct {
	dense.Process
	Name   string
	Sites  [][]float64
	Values []float64
	// REML is set for a power law.
	REML bool

	space covariance.Space
	list  []covariance.Parameter
	seed  uint64
}

var (
	kernels = []string{
		"matern", "exponential", "gaussian", "powered-exponential", "spherical", "wave", "power",
		"gaussian+exponential", "exponential+spherical", "wave+exponential", "matern+gaussian",
	}
	layouts = []string{"clustered", "gridded", "random"}
)

// New returns the case of a seed. Consecutive seeds take the kernels and the
// layouts in turn, and about a third of them are anisotropic.
func New(t testkit.Failer, seed uint64) Case {
	random, layout := testkit.Random(seed), layouts[seed%3]
	c := Case{seed: seed}
	c.Model = covariance.Model{Kernel: kernels[seed%uint64(len(kernels))]}
	c.Model.Anisotropy = random.Float64() < 0.45/float64(len(c.Model.Families()))
	c.Sites = place(random, layout, int(logUniform(random, 100, 500)))
	c.Name = fmt.Sprintf("%d: %s, anisotropy %t, %d %s sites", seed, c.Model.Kernel, c.Model.Anisotropy, len(c.Sites[0]), layout)
	var err error
	c.space, err = covariance.NewSpace(covariance.Euclidean, c.Sites)
	testkit.Must(t, err)
	c.list, err = c.Model.Parameters(c.space)
	testkit.Must(t, err)
	c.REML, c.Params = c.Model.Intrinsic(c.space), covariance.Params{}
	for _, p := range c.list {
		c.Params[p.Name] = c.trueValue(random, p)
	}
	c.Values = c.Draw(t, random, c.Sites)
	return c
}

func logUniform(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

func (c Case) trueValue(random *rand.Rand, p covariance.Parameter) float64 {
	switch p.Role {
	case covariance.Range:
		if c.Model.Term(p.Term).Oscillates {
			return logUniform(random, 0.012, 0.15)
		}
		return logUniform(random, 0.02, 0.7)
	case covariance.Shape:
		return logUniform(random, 0.4, 1.8)
	case covariance.Angle:
		return 180 * random.Float64()
	case covariance.Ratio:
		return logUniform(random, 0.05, 0.8)
	case covariance.Nugget:
		return logUniform(random, 0.005, 0.4)
	default:
		return logUniform(random, 0.5, 2)
	}
}

func place(random *rand.Rand, layout string, n int) [][]float64 {
	sites := testkit.RandomSites(random, 2, n)
	switch x, y := sites[0], sites[1]; layout {
	case "gridded":
		side := int(math.Ceil(math.Sqrt(float64(n))))
		for i := range n {
			x[i], y[i] = float64(i%side)/float64(side), float64(i/side)/float64(side)
		}
	case "clustered":
		clusters, spread := 8+random.IntN(20), logUniform(random, 0.003, 0.04)
		for i := clusters; i < n; i++ {
			x[i], y[i] = x[i%clusters]+spread*random.NormFloat64(), y[i%clusters]+spread*random.NormFloat64()
		}
	}
	return sites
}
