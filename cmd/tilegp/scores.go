package main

import (
	"encoding/json"
	"math"
	"strings"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

// scoreSheet holds the scores of the one value, or of each of several variables.
type scoreSheet struct {
	variables []string // nil for one value
	scores    []kriging.Scores
}

func newScoreSheet(model covariance.Model) *scoreSheet {
	variables := model.Variables.List()
	return &scoreSheet{variables, make([]kriging.Scores, max(1, len(variables)))}
}

// add scores the predictions at the sites whose values are known.
func (s *scoreSheet) add(truth likelihood.Data, predicted *kriging.Prediction) {
	for v := 0; truth.Values != nil && v < len(s.scores); v++ {
		for _, i := range truth.OfVariable(v) {
			if !math.IsNaN(truth.Values[i]) {
				s.scores[v].AddPredicted(truth.Values[i], predicted, i)
			}
		}
	}
}

func (s *scoreSheet) empty() bool {
	for _, scores := range s.scores {
		if scores.N > 0 {
			return false
		}
	}
	return true
}

// MarshalJSON writes the scores, under the name of each scored variable if there are several.
func (s *scoreSheet) MarshalJSON() ([]byte, error) {
	if s.variables == nil {
		return json.Marshal(s.scores[0])
	}
	byName := map[string]kriging.Scores{}
	for v, scores := range s.scores {
		if scores.N > 0 {
			byName[s.variables[v]] = scores
		}
	}
	return json.Marshal(byName)
}

func (p *page) scores(s *scoreSheet) {
	for v, c := range s.scores {
		if c.N == 0 {
			continue
		}
		p.line("\n%s\t%d\nRMSE\t%.6g\nMAE\t%.6g\nMSPE\t%.6g\nMSRE\t%.6g\nCRPS\t%.6g\ninterval score\t%.6g\n95%% coverage\t%.4f",
			strings.TrimSpace("scored "+s.name(v)), c.N, c.RMSE, c.MAE, c.MSPE, c.MSRE, c.CRPS, c.Interval, c.Coverage)
	}
}

// name is that of a variable, and empty for the one value.
func (s *scoreSheet) name(variable int) string {
	if s.variables == nil {
		return ""
	}
	return s.variables[variable]
}
