package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/internal/memory"
	"github.com/tilegp/tilegp/internal/sites"
	"github.com/tilegp/tilegp/internal/spatial"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
	"github.com/tilegp/tilegp/tasks"
	"github.com/tilegp/tilegp/tlr"
)

// job is a checked request, with its sites and its graph.
type job struct {
	Request
	points     spatial.Points
	space      covariance.Space
	parameters []covariance.Parameter
	plan       tasks.Plan
	// origin says where the sites and the parameters came from.
	origin string
	notes  []string
}

func newJob(request Request) (_ *job, err error) {
	j, generated := &job{Request: request}, request.Data.Coordinates == nil
	j.Options.Distance = cmp.Or(j.Options.Distance, covariance.Euclidean)
	if !generated {
		j.N = len(j.Data.Values)
	}
	if err := j.chooseTiles(); err != nil {
		return nil, err
	}
	j.origin = "The sites are those of the data"
	if generated {
		j.origin = "The sites are a jittered grid in the unit square"
		if j.Data.Coordinates, err = kriging.Sites(kriging.Jittered, j.N, j.Options.Seed); err != nil {
			return nil, err
		}
	}
	if err := j.placeSites(); err != nil {
		return nil, err
	}
	return j, j.chooseParams(generated)
}

// chooseTiles resolves the tiles as a real run does, and refuses what a real run, or the calibration, could not hold.
func (j *job) chooseTiles() error {
	const fewestSites, bytesPerSite = 10, 150
	if j.N < fewestSites {
		return fault.Input("a projection needs at least %d points, not %d", fewestSites, j.N)
	}
	tiles := &j.Options.Tiles
	*tiles = j.Options.Method.Tiles(*tiles, j.N)
	if j.Options.Method == likelihood.Multilevel {
		return admitSkeletons(j.N)
	}
	j.plan = tasks.Plan{N: j.N, TileSize: tiles.Size, LowRank: tiles.Accuracy > 0}.Split()
	if err := j.plan.Check(); err != nil {
		return err
	}
	// The corner's live tiles take about as much as a thread's working memory.
	if need := 2*float64(tasks.ScratchBytes(1))*float64(tiles.Size)*float64(tiles.Size) + bytesPerSite*float64(j.N); need > float64(memory.Available()) {
		return fault.Input("timing tiles of %d for %d points needs about %s, and this machine has %s: use a smaller --tile, or a larger machine",
			tiles.Size, j.N, memory.Format(int64(min(need, 1<<62))), memory.Format(memory.Available()))
	}
	return nil
}

func (j *job) placeSites() error {
	model := j.Options.Model
	set, err := sites.New(j.Data.Coordinates, j.Options.Distance.Spherical(), j.Data.Lines)
	if err != nil {
		return err
	}
	if j.space, err = covariance.NewSpace(j.Options.Distance, j.Data.Coordinates); err != nil {
		return err
	}
	if j.parameters, err = model.Parameters(j.space); err != nil {
		return err
	}
	err = set.Attach(model.Attributes(), j.Data.Attributes)
	j.points = set.Points
	return err
}

// chooseParams leaves them nil if a sample of the data is to give them.
func (j *job) chooseParams(generated bool) (err error) {
	if err := j.Options.Fix.Check(j.parameters); err != nil {
		return err
	}
	params := covariance.Params{}
	switch {
	case j.Params != nil:
		j.origin += ", with the given parameters"
	case generated:
		j.origin += ", with typical parameters"
		typical := map[covariance.Role]float64{covariance.Variance: 1, covariance.Range: 0.1, covariance.Shape: 0.5, covariance.Ratio: 1, covariance.Nugget: 0.01}
		for _, p := range j.parameters {
			params[p.Name] = min(typical[p.Role], p.Max)
		}
	default:
		j.origin += fmt.Sprintf(", with parameters from a Vecchia fit of %d of them", min(j.N, sampleSize))
		return nil
	}
	maps.Copy(params, j.Options.Fix)
	maps.Copy(params, j.Params)
	j.Params, err = params.Complete(j.parameters)
	return err
}

// evaluation is that of the correlation matrix, to which an accuracy refers.
func (j *job) evaluation() (tasks.Evaluation, error) {
	function, err := covariance.New(j.Options.Model, j.space, j.Params)
	if err != nil {
		return tasks.Evaluation{}, err
	}
	evaluation := tasks.Evaluation{
		Model: j.Options.Model, Space: j.space, Params: j.Params.ScaleVariances(j.parameters, 1/function.Variance()),
		Tolerance: j.Options.Tiles.Accuracy, MaxRank: j.Options.Tiles.MaxRank,
	}
	if evaluation.Tolerance > 0 {
		evaluation.Layout = function.Layout()
	}
	return evaluation, nil
}

// calibrate tightens an accuracy that is too coarse for the matrix, as a real run does.
func (j *job) calibrate(ctx context.Context) (projector, error) {
	evaluation, err := j.evaluation()
	if err != nil {
		return nil, err
	}
	timeCorner := func() (projector, error) {
		if j.Options.Method == likelihood.Multilevel {
			return j.calibrateSkeletons(ctx, evaluation)
		}
		return newCorners(j.plan, j.points, evaluation).withinBudget(ctx)
	}
	asked := evaluation.Tolerance
	model, err := timeCorner()
	for errors.Is(err, errIndefinite) {
		tighter, exists := tlr.Tighter(evaluation.Tolerance)
		if !exists {
			return nil, fault.Input("%w at these parameters: give a larger nugget", err)
		}
		evaluation.Tolerance = tighter
		model, err = timeCorner()
	}
	if used := evaluation.Tolerance; used < asked {
		j.Options.Tiles.Accuracy = used
		j.notes = append(j.notes, fmt.Sprintf("accuracy %.3g is too coarse to keep this covariance matrix positive definite, "+
			"so the projections are for %.3g, which a run would tighten it to", asked, used))
	}
	return model, err
}
