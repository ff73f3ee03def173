package tiled

import (
	"context"
	"maps"
	"slices"

	"github.com/tilegp/tilegp/covariance"
)

// stencil holds the skeletons of a multilevel job fixed around some parameters.
type stencil struct {
	centre covariance.Params // nil if none are held
	// recent holds the latest factorisations that chose their own skeletons.
	recent []chosen
}

// chosen is the skeletons and the accuracy of a factorisation.
type chosen struct {
	params covariance.Params
	asked  float64 // the job's accuracy at the time
	Factorisation
}

const recentCentres = 4

// Hold has the factorisations that follow keep the skeletons of the one at the
// centre, so that they vary smoothly with the parameters. A nil centre ends that.
func (j *Job) Hold(centre covariance.Params) { j.stencil.centre = centre }

func (j *Job) remember(a *attempt) {
	if s := &j.stencil; s.centre == nil && a.Skeletons != nil {
		s.recent = slices.Delete(s.recent, 0, max(0, len(s.recent)+1-recentCentres))
		s.recent = append(s.recent, chosen{a.params, j.Accuracy, Factorisation{Accuracy: a.Accuracy, Skeletons: a.Skeletons}})
	}
}

// centreOfStencil returns nil if no skeletons are held. It factors at the centre
// again if that was long ago, or before the job was resumed.
func (j *Job) centreOfStencil(ctx context.Context) (*Factorisation, error) {
	centre := j.stencil.centre
	if centre == nil {
		return nil, nil
	}
	for _, c := range j.stencil.recent {
		if c.asked == j.Accuracy && maps.Equal(c.params, centre) {
			return &c.Factorisation, nil
		}
	}
	j.Hold(nil)
	defer j.Hold(centre)
	f, err := j.Factor(ctx, centre)
	return &f, err
}
