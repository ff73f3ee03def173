package kriging

import (
	"math"
	"slices"
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/likelihood"
)

// lattice returns the sites of a 40×40 grid of step 1 that pass a test.
func lattice(wanted func(x, y float64) bool) likelihood.Data {
	data := likelihood.Data{Coordinates: make([][]float64, 2)}
	for i := range 1600 {
		if x, y := float64(i%40), float64(i/40); wanted(x, y) {
			data.Coordinates[0], data.Coordinates[1] = append(data.Coordinates[0], x), append(data.Coordinates[1], y)
		}
	}
	return data
}

func everywhere(_, _ float64) bool { return true }

func TestBlocksAreLeftOutWholeAndOnce(t *testing.T) {
	data := lattice(everywhere)
	parts, err := Split{Folds: 4, BlockSize: 10}.parts(data, likelihood.Options{})
	testkit.Must(t, err)
	for _, part := range parts {
		counts := map[[2]int]int{}
		for _, i := range part {
			counts[[2]int{i % 40 / 10, i / 400}]++
		}
		if len(counts) != 4 || len(part) != 400 {
			t.Errorf("a fold has %v of the blocks", counts)
		}
	}
	if all := slices.Sorted(slices.Values(slices.Concat(parts...))); !slices.Equal(all, spatial.Identity(1600)) {
		t.Error("the folds are no partition")
	}
	_, err = Split{Folds: 5, BlockSize: 20}.parts(data, likelihood.Options{})
	testkit.Refused(t, err, "4 blocks make 2 to 4 folds, not 5")
}

func TestBlocksOnTheSphereAreInKilometres(t *testing.T) {
	data := lattice(everywhere)
	parts, err := Split{HoldOut: 0.05, BlockSize: 1112}.parts(data, likelihood.Options{Distance: covariance.Chordal})
	testkit.Must(t, err)
	box := spatial.FromAxes(data.Select(parts[0]).Coordinates...).Box()
	testkit.Near(t, "a block's height in degrees", box.High[1]-box.Low[1], 9.5, 1.5)
}

func TestCopiesOfTheGapsHaveTheirShape(t *testing.T) {
	inStrip := func(x, _ float64) bool { return x >= 10 && x < 13 }
	data, gaps := lattice(func(x, y float64) bool { return !inStrip(x, y) }), lattice(inStrip)
	parts, err := Split{Folds: 6, Gaps: &gaps}.parts(data, likelihood.Options{})
	testkit.Must(t, err)
	var starts []float64
	for _, part := range parts {
		columns := slices.Compact(slices.Sorted(slices.Values(data.Select(part).Coordinates[0])))
		if width := columns[len(columns)-1] - columns[0]; len(part) != 40*len(columns) || len(columns) > 4 || math.Min(width, 39-width) > 2 {
			t.Errorf("%d observations in the columns %v are no strip", len(part), columns)
		}
		starts = append(starts, columns[0])
	}
	if len(parts) != 6 || slices.Min(starts) == slices.Max(starts) {
		t.Errorf("the copies start at %v", starts)
	}
}

func TestTheVariablesOfASiteAreLeftOutTogether(t *testing.T) {
	options := likelihood.Options{Model: covariance.Model{Variables: covariance.NamesOf("a", "b")}}
	parts, err := Split{HoldOut: 0.1}.parts(lattice(everywhere).Stack(2), options)
	testkit.Must(t, err)
	for k, i := range parts[0][:160] {
		if parts[0][160+k] != i+1600 {
			t.Fatalf("observation %d is left out without its twin", i)
		}
	}
}
