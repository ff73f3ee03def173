package bench

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/internal/testkit"
)

// candidate is a model by its flags.
type candidate struct{ name, flags string }

// score logs the scores of a fit's predictions, which as metrics would lose their decimals.
func score(b *testing.B, train, test, fit, flags string) {
	r := run(b, "predict %s --at %s --fit %s %s", train, test, fit, flags)
	var lines []string
	for key := range r {
		if of, found := strings.CutSuffix(key, "rmse"); found {
			lines = append(lines, fmt.Sprintf("%s rmse %.5g, crps %.5g, coverage %.3f", of, r[key], r[of+"crps"], r[of+"coverage"]))
		}
	}
	slices.Sort(lines)
	b.Log(strings.Join(lines, "; "))
}

// fitAndScore times a Vecchia fit of each model, and scores it with the further flags.
func fitAndScore(b *testing.B, train, test, flags string, candidates ...candidate) {
	for _, c := range candidates {
		b.Run(c.name, func(b *testing.B) {
			fit := filepath.Join(b.TempDir(), "fit.json")
			measure(b, "evaluations", "fit %s --method vecchia -o %s %s", train, fit, c.flags)
			score(b, train, test, fit, flags)
		})
	}
}

// BenchmarkKAUST has the sets of the 2022 competition.
func BenchmarkKAUST(b *testing.B) {
	spaceTime := []candidate{{"Plain", "--coords x,y,t --axis-ranges"}, {"Gneiting", "--coords x,y,t --kernel gneiting"}}
	for _, set := range []struct {
		name, predicting string
		candidates       []candidate
	}{
		{"1a_1", "--method multilevel", []candidate{{"Plain", ""}, {"Anisotropic", "--anisotropy"}, {"Covariates", "--anisotropy --range-covariates x,y --variance-covariates x,y"}}},
		{"2a_1", "", spaceTime}, {"2a_5", "", spaceTime}, {"2a_9", "", spaceTime},
		{"3a_1", "", []candidate{{"First", "--value z1"}, {"Second", "--value z2"}, {"Both", "--value z1,z2"}}},
	} {
		b.Run(set.name, func(b *testing.B) {
			fitAndScore(b, published(b, "kaust_"+set.name+"_train.csv.gz"), published(b, "kaust_"+set.name+"_test.csv.gz"), set.predicting, set.candidates...)
		})
	}
}

// holdOut moves a random tenth of each value column to a second file.
func holdOut(b *testing.B, name string, selection dataset.Selection) (train, test string) {
	table, err := dataset.Read(published(b, name), selection)
	testkit.Must(b, err)
	values, others := table.Variables, slices.Clone(table.Coordinates)
	if values == nil {
		values = []dataset.Column{table.Value}
	}
	if table.NoiseSD.Name != "" {
		others = append(others, table.NoiseSD)
	}
	var kept, held []dataset.Column
	for _, column := range slices.Concat(others, values) {
		kept, held = append(kept, column), append(held, dataset.Column{Name: column.Name})
		kept[len(kept)-1].Values = slices.Clone(column.Values)
	}
	random := testkit.Random(1)
	for row := range table.Lines {
		cells, anyHeld := make([]float64, len(kept)), false
		for c := range kept {
			cells[c] = kept[c].Values[row]
			switch {
			case c < len(others):
			case random.IntN(10) == 0:
				kept[c].Values[row], anyHeld = math.NaN(), true
			default:
				cells[c] = math.NaN()
			}
		}
		for c := 0; anyHeld && c < len(held); c++ {
			held[c].Values = append(held[c].Values, cells[c])
		}
	}
	return written(b, kept), written(b, held)
}

// BenchmarkHoldOut sets each extended model beside the plain one on real data.
func BenchmarkHoldOut(b *testing.B) {
	b.Run("Soil", func(b *testing.B) {
		const timed = "--coords lon,lat,date --value sm "
		train, test := holdOut(b, "soil_moisture_5days.csv.gz", dataset.Selection{Coordinates: []string{"lon", "lat", "date"}, Value: "sm", NoiseSD: "sm_uncertainty"})
		fitAndScore(b, train, test, "", candidate{"Space", "--coords lon,lat --value sm"}, candidate{"Plain", timed + "--axis-ranges"},
			candidate{"Gneiting", timed + "--kernel gneiting"}, candidate{"Noise", timed + "--kernel gneiting --noise-sd sm_uncertainty"})
	})
	b.Run("Jason", func(b *testing.B) {
		const timed = "--coords lon,lat,time "
		train, test := holdOut(b, "jason3.csv", dataset.Selection{Coordinates: []string{"lon", "lat", "time"}})
		fitAndScore(b, train, test, "", candidate{"Space", "--coords lon,lat --value windspeed"}, candidate{"Plain", timed + "--axis-ranges"},
			candidate{"Gneiting", timed + "--kernel gneiting"})
	})
	b.Run("Argo", func(b *testing.B) {
		const depths = "temp100,temp150,temp200"
		train, test := holdOut(b, "argo2016.csv", dataset.Selection{Value: depths})
		for _, value := range append(strings.Split(depths, ","), depths) {
			fitAndScore(b, train, test, "", candidate{value, "--value " + value})
		}
	})
}
