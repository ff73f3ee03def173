package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/internal/fault"
	"github.com/tilegp/tilegp/kriging"
	"github.com/tilegp/tilegp/likelihood"
)

type comparison struct {
	job
	splitting
	fits []string
}

// candidate is one fit's scores, for one variable if it has several.
type candidate struct {
	Fit      string            `json:"fit"`
	Model    string            `json:"model"`
	Mean     likelihood.Mean   `json:"mean"`
	Method   likelihood.Method `json:"method"`
	Variable string            `json:"variable,omitempty"`
	AIC      float64           `json:"aic,omitempty"`
	Scores   kriging.Scores    `json:"scores"`
}

func (a *app) compareCommand() *cobra.Command {
	c := &comparison{job: job{app: a, extensible: true}}
	command := &cobra.Command{
		Use:   "compare DATA --fit FILE --fit FILE",
		Short: "Rank fits by cross-validation",
		Long: `Predict the same left-out observations of DATA under each fit, and rank the fits by
CRPS. AIC and random folds reward what a model does at the shortest distances. To choose
a model for filling gaps, leave out parts that are shaped like them, or blocks of their size.`,
		Example: `  tilegp compare soil.csv --fit plain.json --fit skewed.json --fold-size 500
  tilegp compare image.csv --fit plain.json --fit sum.json --gaps clouds.csv`,
		Args: oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return c.run(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringArrayVar(&c.fits, "fit", nil, "a fit `FILE`; repeatable")
	_ = command.MarkFlagRequired("fit") // the flag exists
	c.splitFlags(flags)
	c.columnFlags(flags)
	flags.Uint64Var(&c.options.Seed, "seed", 1, "seed of the folds")
	c.machineFlags(flags)
	c.methodFlags(flags, likelihood.Predicting)
	return command
}

func (c *comparison) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	if path == "-" {
		return fault.Input("each fit reads the data in its own way, so they must be a file and not standard input")
	}
	if err := cmp.Or(checkOutputs(append([]string{path, c.gaps}, c.fits...), c.options.Cluster.Trace), c.prepare()); err != nil {
		return err
	}
	var candidates []candidate
	var first []float64
	used := newUsage(splitFlags...).reads("fit").readsValues(true, "")
	for _, fit := range c.fits {
		own, values, err := c.validate(ctx, flags, path, fit, used)
		if err != nil {
			return fmt.Errorf("with %s: %w", fit, err)
		}
		if first == nil {
			first = values
		} else if !slices.Equal(values, first) {
			return fault.Input("%s and %s would be scored on different values: they must agree in the value, its log transform, the rows that are complete, "+
				"and for blocks in the distance", c.fits[0], fit)
		}
		candidates = append(candidates, own...)
	}
	c.warnOfIgnored(used)
	slices.SortStableFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.Variable, b.Variable), cmp.Compare(a.Scores.CRPS, b.Scores.CRPS))
	})
	return show(c.app, map[string][]candidate{"fits": candidates}, func(p *page) { p.table(comparisonTable(candidates)) })
}

// validate scores one fit, declares the flags that it read, and also returns the values that it left out.
func (c *comparison) validate(ctx context.Context, flags *pflag.FlagSet, path, fit string, used *usage) (candidates []candidate, values []float64, err error) {
	j := c.job
	j.fitFile = fit
	if err := j.requireParams(flags); err != nil {
		return nil, nil, err
	}
	j.options.Seed, j.options.Distance = c.options.Seed, j.stored.Distance
	data, err := j.read(path)
	if err != nil {
		return nil, nil, err
	}
	split, err := c.resolveSplit(&j)
	if err != nil {
		return nil, nil, err
	}
	v, err := kriging.Validate(ctx, data, j.params, split, j.options)
	if err != nil {
		return nil, nil, err
	}
	c.warn(v.Summary.Notes)
	used.readsMethod(v.Summary.Method, likelihood.Predicting, likelihood.Evaluating).readsAccuracyIn(j.options.Tiles.Precision)
	held, sheet := data.Select(v.Indices), newScoreSheet(j.options.Model)
	sheet.add(held, &v.Prediction)
	for variable, scores := range sheet.scores {
		if scores.N > 0 {
			candidates = append(candidates, candidate{fit, v.Summary.DescribeModel(), v.Summary.Mean, v.Summary.Method, sheet.name(variable), j.stored.AIC, scores})
		}
	}
	return candidates, held.Values, nil
}

func comparisonTable(candidates []candidate) cells {
	table := cells{{"fit", "scored", "CRPS", "RMSE", "MAE", "interval score", "95% coverage", "AIC", "model"}}
	for _, c := range candidates {
		s := c.Scores
		table = append(table, slices.Concat([]string{c.Fit, fmt.Sprint(s.N) + either(c.Variable == "", "", " of "+c.Variable)},
			figures(s.CRPS, s.RMSE, s.MAE, s.Interval, s.Coverage),
			[]string{either(c.AIC == 0, "-", fmt.Sprintf("%.1f", c.AIC)), fmt.Sprintf("%s, %s mean", c.Model, c.Mean)}))
	}
	return table
}
