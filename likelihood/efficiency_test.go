package likelihood_test

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

var (
	wholeTables = flag.Bool("tables", false, "compute every row of the papers' tables, and print them")
	networkSeed = flag.Uint64("network", 1, "seed of the network of sites")
)

// steinNetwork draws sites as in section 4.1 of Stein, Chi and Welty (2004).
func steinNetwork() likelihood.Data {
	random, sites := testkit.Random(*networkSeed), make([][]float64, 2)
	for _, cell := range random.Perm(10000)[:1000] {
		sites[0] = append(sites[0], float64(1+cell%100)+random.Float64()/2-0.25)
		sites[1] = append(sites[1], float64(1+cell/100)+random.Float64()/2-0.25)
	}
	return likelihood.Data{Coordinates: sites}
}

// steinRow is a row of a table: percentages for θ₁ at m = 16 and 32, then for θ₂.
type steinRow struct {
	theta, nearShare float64
	paper            [4]float64
}

// compareTable checks two rows, or with -tables prints them all as Markdown.
func compareTable(t *testing.T, rows []steinRow, options likelihood.Options, model func(theta float64) params, components [2]string) {
	for index, row := range rows {
		if !*wholeTables && index != 4 && index != 9 {
			continue
		}
		var ours [4]float64
		for i, m := range []int{16, 32} {
			options.Vecchia = vecchia.Design{Neighbors: m, Far: m - int(row.nearShare*float64(m)), Order: vecchia.CoordinateSum}
			e, err := likelihood.DesignEfficiency(t.Context(), steinNetwork(), model(row.theta), options)
			testkit.Must(t, err)
			ours[i], ours[2+i] = 100*e.Efficiency[components[0]], 100*e.Efficiency[components[1]]
		}
		line := fmt.Sprintf("| %g | %g |", row.theta, row.nearShare)
		for i, want := range row.paper {
			line += fmt.Sprintf(" %.1f (%.1f) |", ours[i], want)
			if !*wholeTables && !(math.Abs(ours[i]-want) <= 5) {
				t.Errorf("θ₁ = %g, m′/m = %g: efficiencies %.1f, the paper's %.1f", row.theta, row.nearShare, ours, row.paper)
			}
		}
		t.Log(line)
	}
}

func TestSteinTable1(t *testing.T) {
	compareTable(t, []steinRow{
		{0.02, 1, [4]float64{94.8, 97.5, 33.6, 44.7}}, {0.02, 0.75, [4]float64{97.4, 99.2, 83.1, 90.5}}, {0.02, 0.5, [4]float64{95.2, 98.6, 82.9, 90.9}},
		{0.1, 1, [4]float64{91.6, 95.3, 48.9, 61.9}}, {0.1, 0.75, [4]float64{96.6, 99.0, 78.4, 89.8}}, {0.1, 0.5, [4]float64{95.8, 98.9, 85.8, 93.7}},
		{0.5, 1, [4]float64{89.1, 94.2, 78.9, 88.4}}, {0.5, 0.75, [4]float64{89.3, 94.4, 78.2, 88.8}}, {0.5, 0.5, [4]float64{92.2, 96.2, 81.6, 91.0}},
		{2, 1, [4]float64{91.6, 95.6, 94.1, 97.0}}, {2, 0.75, [4]float64{89.8, 94.6, 92.1, 96.0}}, {2, 0.5, [4]float64{88.8, 94.1, 90.4, 95.2}},
	}, likelihood.Options{Model: covariance.Model{Kernel: "exponential"}},
		func(theta float64) params { return params{"variance": 1, "range": 1 / theta} }, [2]string{"microergodic", "variance"})
}

func TestSteinTable2(t *testing.T) {
	for mean, rows := range map[likelihood.Mean][]steinRow{
		likelihood.ConstantMean: {
			{0.6, 1, [4]float64{92.2, 96.2, 98.0, 99.1}}, {0.6, 0.75, [4]float64{90.1, 96.6, 97.2, 99.2}}, {0.6, 0.5, [4]float64{85.0, 95.3, 95.0, 98.7}},
			{1, 1, [4]float64{86.3, 94.2, 98.4, 99.4}}, {1, 0.75, [4]float64{86.7, 96.1, 97.9, 99.5}}, {1, 0.5, [4]float64{82.8, 94.8, 95.8, 99.1}},
			{1.4, 1, [4]float64{66.3, 85.7, 87.2, 95.7}}, {1.4, 0.75, [4]float64{80.5, 94.9, 91.9, 97.9}}, {1.4, 0.5, [4]float64{76.0, 93.3, 88.0, 96.9}},
			{1.8, 1, [4]float64{48.5, 74.5, 48.7, 74.6}}, {1.8, 0.75, [4]float64{75.2, 92.8, 74.9, 92.6}}, {1.8, 0.5, [4]float64{69.6, 91.1, 69.1, 90.8}},
		},
		likelihood.LinearMean: {
			{0.6, 1, [4]float64{60.0, 77.1, 90.4, 94.9}}, {0.6, 0.75, [4]float64{86.1, 93.8, 96.6, 98.8}}, {0.6, 0.5, [4]float64{82.8, 92.8, 94.8, 98.4}},
			{1, 1, [4]float64{66.9, 81.5, 97.0, 98.6}}, {1, 0.75, [4]float64{84.4, 93.8, 97.8, 99.5}}, {1, 0.5, [4]float64{80.6, 92.7, 95.8, 99.0}},
			{1.4, 1, [4]float64{72.1, 84.4, 85.4, 93.2}}, {1.4, 0.75, [4]float64{81.0, 93.4, 90.3, 96.9}}, {1.4, 0.5, [4]float64{74.7, 91.9, 85.9, 96.0}},
			{1.8, 1, [4]float64{76.9, 87.2, 75.8, 86.5}}, {1.8, 0.75, [4]float64{78.9, 92.8, 78.0, 92.4}}, {1.8, 0.5, [4]float64{69.8, 90.8, 68.9, 90.3}},
		},
	} {
		t.Run(string(mean), func(t *testing.T) {
			compareTable(t, rows, likelihood.Options{Model: covariance.Model{Kernel: "power"}, Mean: mean},
				func(theta float64) params { return params{"variance": 1, "power": theta} }, [2]string{"power", "variance"})
		})
	}
}
