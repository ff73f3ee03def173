package kriging_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/tilegp/tilegp/internal/testkit"
	"github.com/tilegp/tilegp/kriging"
)

func TestAFoldDropsTheCovariatesThatItCannotEstimate(t *testing.T) {
	const n = 20
	plain := field(t, process, 1, n)
	data, rare, usual := plain, make([]float64, n), slices.Repeat([]float64{1}, n)
	rare[7], usual[12] = 1, 0
	data.Covariates, data.Columns.Covariates = [][]float64{rare, usual}, []string{"rare", "usual"}
	v, err := kriging.Validate(t.Context(), data, process.Params, kriging.Split{Folds: n}, options{})
	testkit.Must(t, err)
	if notes := strings.Join(v.Summary.Notes, "; "); len(v.Summary.Notes) != 2 || !strings.Contains(notes, "rare is dropped") || !strings.Contains(notes, "usual is dropped") {
		t.Errorf("the notes are %q", notes)
	}
	plain.Covariates = [][]float64{usual}
	want, err := kriging.Validate(t.Context(), plain, process.Params, kriging.Split{Folds: n}, options{})
	testkit.Must(t, err)
	testkit.Near(t, "the prediction without the rare one", v.Mean[7], want.Mean[7], 1e-12)

	rare[7] = 0
	_, err = kriging.Validate(t.Context(), data, process.Params, kriging.Split{Folds: 5}, options{})
	testkit.Refused(t, err, "rare", "all zero")
}
