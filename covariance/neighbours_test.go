package covariance_test

import (
	"testing"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
)

func TestACorrelatedStepOfTimeIsWithinReachOfNeighbours(t *testing.T) {
	const side, spacing = 15, 1.0 / 64
	for _, c := range []struct {
		name                     string
		timeRange, jitter, wants float64 // the last is what a step counts for in space
	}{
		{"the eighth neighbour's distance", 1, 0, 2 * spacing},
		{"a step that is short already", 256, 0, 1.0 / 256},
		{"uncorrelated steps", 1.0 / 16, 0, 16},
		{"continuous time", 1, 1e-4, 1},
	} {
		coordinates := make([][]float64, 3)
		for i := range side * side * 4 {
			for d, v := range []float64{1.1 * spacing * float64(i%side), 1.1 * spacing * float64(i/side%side), float64(i/side/side) + c.jitter*float64(i)} {
				coordinates[d] = append(coordinates[d], v)
			}
		}
		space, err := covariance.NewSpace(covariance.Euclidean, coordinates)
		testkit.Must(t, err)
		function, err := covariance.New(covariance.Model{Kernel: "gneiting"}, space,
			covariance.Params{"variance": 1, "range": 1, "smoothness": 1, "time_range": c.timeRange, "time_power": 1, "interaction": 0.5})
		testkit.Must(t, err)
		transform, _ := function.ForNeighbours(covariance.Sites(space.Embed(coordinates)))
		unit := transform(space.Embed([][]float64{{1}, {1}, {1}})).At(0)
		testkit.Near(t, c.name, unit[2]/unit[0], c.wants, 0)
	}
}
