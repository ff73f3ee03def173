package cluster_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/cluster"
	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/internal/testkit/workload"
)

type panickingKernel struct{}

func (panickingKernel) Fill(covariance.Block, covariance.Sites, covariance.Sites) {
	panic("out of order")
}

func init() {
	for name, build := range map[string]func(covariance.Term) (covariance.Kernel, error){
		"panics-in-new":  func(covariance.Term) (covariance.Kernel, error) { panic("out of order") },
		"panics-in-fill": func(covariance.Term) (covariance.Kernel, error) { return panickingKernel{}, nil },
	} {
		parameters := func(form covariance.Form) ([]covariance.Parameter, error) { return form.Parameters(), nil }
		if err := covariance.Register(name, covariance.Family{Parameters: parameters, New: build}); err != nil {
			panic(err)
		}
	}
}

func TestAPanicInAKernelFailsOnlyItsRun(t *testing.T) {
	everywhere(t, func(r *rig) {
		problem, evaluation := workload.Square(standard.N, standard.TileSize, 1, 1e-6)
		job := r.open(problem)
		for _, evaluation.Model.Kernel = range []string{"panics-in-new", "panics-in-fill"} {
			_, err := job.Run(r.Context(), cluster.Work{Graph: standard.Graph(), Evaluation: evaluation})
			if text := fmt.Sprint(err); !strings.Contains(text, " on tile (") || !strings.Contains(text, "out of order") {
				r.Errorf("%s: got %v", evaluation.Model.Kernel, err)
			}
			r.rightSums(job, nil)
		}
	})
}
