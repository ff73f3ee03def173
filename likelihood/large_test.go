package likelihood_test

import (
	"math"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/likelihood/vecchia"
)

// largeField has a range as long as the region, so that its likelihood is a narrow ridge.
func largeField(t *testing.T, n int, nugget float64) (likelihood.Data, likelihood.Options) {
	options := likelihood.Options{Model: covariance.Model{Kernel: "exponential"}, Vecchia: vecchia.Design{Neighbors: 5}, Cluster: cluster.Config{Threads: 1}}
	data := likelihood.Data{Coordinates: testkit.RandomSites(testkit.Random(1), 2, n)}
	drawn, err := kriging.Simulate(t.Context(), data, params{"variance": 1, "range": 0.5, "nugget": nugget}, options)
	testkit.Must(t, err)
	data.Values = drawn.Values
	return data, options
}

func TestALargeFitFinishesOnAllTheDataAndResumes(t *testing.T) {
	data, options := largeField(t, 100_000, 0.004)
	want := fit(t, data, options)
	at := want.Params
	testkit.Near(t, "the log-likelihood", evaluate(t, data, at, options).LogLik, want.LogLik, 1e-5)
	for _, factor := range []float64{0.8, 1.25} {
		along := params{"variance": factor * at["variance"], "range": factor * at["range"], "nugget": at["nugget"]}
		for _, moved := range []params{along, with(at, "nugget", at["nugget"]*math.Pow(factor, 0.02))} {
			if gain := evaluate(t, data, moved, options).LogLik - want.LogLik; gain > 0 {
				t.Errorf("%v is %g higher than the estimate %v", moved, gain, at)
			}
		}
	}
	if want.Evaluations > 8 {
		t.Errorf("%d evaluations on all the data", want.Evaluations)
	}
	options.Checkpoint, options.Cluster.Threads = filepath.Join(t.TempDir(), "checkpoint"), 3
	interruptAfter(t, 1, data, options)
	if got := fit(t, data, options); !reflect.DeepEqual(got, want) {
		t.Errorf("resumed on three threads: %+v, want %+v", got, want)
	}
}

func TestANuggetStillEndsOnTheBoundThatDuplicatesSet(t *testing.T) {
	data, options := largeField(t, 7000, 0)
	for _, column := range append(data.Coordinates, data.Values) {
		copy(column[:3000], column[3000:])
	}
	r := fit(t, data, options)
	testkit.Near(t, "the relative nugget", r.Params["nugget"]/r.Params["variance"], 1e-7, 1e-13)
	if !reflect.DeepEqual(r.AtBound, []string{"nugget"}) {
		t.Errorf("%v are at a bound", r.AtBound)
	}
}

func TestARidgeIsFollowedAlongTheLimitOfAShape(t *testing.T) {
	data, options := largeField(t, 7000, 0)
	noise := testkit.RandomMatrix(testkit.Random(2), 7000, 1).Col(0)
	for i := range data.Values {
		data.Values[i] = math.Sin(40*data.Coordinates[0][i])*math.Cos(30*data.Coordinates[1][i]) + 0.01*noise[i]
	}
	options.Model.Kernel, options.Vecchia.Neighbors = "powered-exponential", 12
	free := fit(t, data, options)
	options.Fix = params{"power": 2}
	testkit.Near(t, "the power", free.Params["power"], 2, 0)
	testkit.Near(t, "the log-likelihood", free.LogLik, fit(t, data, options).LogLik, 1e-3)
	if free.Evaluations > 12 {
		t.Errorf("%d evaluations", free.Evaluations)
	}
}
