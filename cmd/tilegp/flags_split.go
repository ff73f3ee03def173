package main

import (
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/dataset"
	"github.com/tilegp/tilegp/kriging"
)

// splitting gathers the flags that choose which observations to leave out.
type splitting struct {
	split kriging.Split
	gaps  string
}

var splitFlags = []string{"holdout", "folds", "fold-size", "gaps"}

func (s *splitting) splitFlags(flags *pflag.FlagSet) {
	flags.Var(positiveNumber(&s.split.HoldOut), "holdout", "predict this random share of DATA from the rest")
	flags.Var(positiveCount(&s.split.Folds), "folds", "predict each of this many random folds of DATA from the rest")
	flags.Var(positiveNumber(&s.split.BlockSize), "fold-size", "leave out square blocks with this side, in units of distance (default 5 folds)")
	flags.StringVar(&s.gaps, "gaps", "", "leave out what lies under moved copies of the sites of `FILE`, one a fold (default 5 folds)")
}

func (s *splitting) splits() bool { return s.split != (kriging.Split{}) || s.gaps != "" }

// resolveSplit fills in the default number of folds, and reads the positions of any gaps.
func (s *splitting) resolveSplit(j *job) (kriging.Split, error) {
	const folds = 5
	split := s.split
	if split.HoldOut == 0 && split.Folds == 0 {
		split.Folds = folds
	}
	if s.gaps == "" {
		return split, nil
	}
	gaps, err := dataset.ReadSites(s.gaps, j.table.Positions())
	if err != nil {
		return split, err
	}
	j.warnOf(s.gaps, gaps)
	split.Gaps = new(gaps.Data())
	return split, nil
}
