package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/cmd/tilegp/internal/tune"
	"github.com/tilegp/tilegp/likelihood"
)

type tuning struct {
	job
	sweep        tune.Sweep
	output, plot string
}

func (a *app) tuneCommand() *cobra.Command {
	t := &tuning{job: job{app: a, paramsOptional: true}}
	command := &cobra.Command{
		Use:   "tune DATA",
		Short: "Sweep TLR or multilevel settings, and recommend some",
		Long: `Try tile sizes, then rank caps and accuracies at the best size, then whole fits at
several tolerances. Without --params or --fit, a Vecchia fit gives the parameters.`,
		Example: `  tilegp tune soil.csv -o trials.csv --plot trials.png
  tilegp tune soil.csv --fit fit.json --only tile --tiles 500,1000,2000 --nats nats://head:4222`,
		Args: oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return t.run(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(word(&t.options.Method), "method", strings.Join(tune.MethodNames(), ", ")+" (default tlr)")
	flags.Var(listOf(&t.sweep.Sizes, positiveCount), "tiles", "tile sizes to try (default: half to twice --tile)")
	flags.Var(listOf(&t.sweep.Accuracies, positiveNumber), "accuracies", "accuracies to try (default 1e-5,1e-7,1e-9)")
	flags.Var(listOf(&t.sweep.MaxRanks, positiveCount), "max-ranks", "rank caps to try (default: half the highest rank)")
	flags.Var(listOf(&t.sweep.Tolerances, positiveNumber), "tolerances", "tolerances to fit with, besides the two presets (default 1e-3)")
	flags.StringSliceVar(&t.sweep.Only, "only", nil, "run only these `stages`: tile, rank, accuracy, tolerance")
	flags.StringVarP(&t.output, "output", "o", "", "write the trials to `FILE` as CSV")
	plotFlag(flags, &t.plot, "time and error")
	flags.Var(paramsValue(&t.options.Fix), "fix", "hold parameters at these values in the fits")
	t.paramsFlags(flags)
	t.columnFlags(flags)
	t.modelFlags(flags)
	t.tileFlags(flags)
	return command
}

func (t *tuning) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	if err := cmp.Or(report.CheckPath(t.plot), checkFormat(t.output, tableFormat), checkOutputs([]string{path, t.fitFile}, t.output, t.plot)); err != nil {
		return err
	}
	data, err := t.load(flags, path)
	if err != nil {
		return err
	}
	t.options.Progress = func(p likelihood.Progress) { p.Finished = false; t.display.update(p) }
	result, err := tune.Run(ctx, data, t.params, t.options, t.sweep, func(trial tune.Trial) {
		t.log.Info(fmt.Sprintf("%s stage: tile %d, accuracy %g: %.2f s %s", trial.Stage, trial.Tile, trial.Accuracy, trial.Seconds, trial.Failure))
	})
	if err != nil {
		return err
	}
	t.warn(result.Notes)
	t.warnOfIgnored(t.usage(result))
	table := trialTable(result.Trials)
	if t.plot != "" {
		err = report.Tuning(result).Save(t.plot)
	}
	return errors.Join(err, table.save(t.output), show(t.app, result, func(p *page) {
		p.line("%d points at %s; errors are against %s\n", result.N, formatParams(result.Params), result.ReferenceMethod)
		p.table(table)
		p.line("\nfor estimation: %s\nfor prediction: %s", recommendedFlags(result.Method, result.Estimation), recommendedFlags(result.Method, result.Prediction))
	}))
}

func (t *tuning) usage(result *tune.Result) *usage {
	u := givenModelUsage("method", "only", "output", "plot", "reml").readsValues(true, "").reads(result.Method.Settings(likelihood.Evaluating)...).reads(placementFlags...)
	ran := func(stage string) bool {
		return slices.ContainsFunc(result.Trials, func(trial tune.Trial) bool { return trial.Stage == stage })
	}
	for flag, stage := range map[string]string{"tiles": "tile", "accuracies": "accuracy", "max-ranks": "rank", "tolerances": "tolerance"} {
		u.readsIf(ran(stage), "without the "+stage+" stage", flag)
	}
	return u.readsIf(ran("tolerance") || t.params == nil, "when nothing is fitted", "fix")
}

func recommendedFlags(method likelihood.Method, r tune.Recommendation) string {
	flags := fmt.Sprintf("--method %s --tile %d --accuracy %g --tolerance %g", method, r.Tile, r.Accuracy, r.Tolerance)
	if r.MaxRank > 0 {
		flags += fmt.Sprint(" --max-rank ", r.MaxRank)
	}
	return flags
}

func trialTable(trials []tune.Trial) cells {
	table := cells{strings.Fields("stage tile accuracy max_rank tolerance seconds evaluations peak_mb mean_rank top_rank sent_mb loglik_error mloe mmom")}
	for _, t := range trials {
		row := []string{t.Stage, fmt.Sprint(t.Tile), fmt.Sprint(t.Accuracy), "", ""}
		if t.MaxRank > 0 {
			row[3] = fmt.Sprint(t.MaxRank)
		}
		if t.Tolerance > 0 {
			row[4] = fmt.Sprint(t.Tolerance)
		}
		if t.Failure == "" {
			row = append(row, figures(t.Seconds, float64(t.Evaluations), float64(t.PeakTileBytes)/1e6, t.Ranks.Mean, float64(t.Ranks.Max), float64(t.BytesSent)/1e6, t.Error)...)
		}
		if t.MLOE != nil {
			row = append(row, figures(*t.MLOE, *t.MMOM)...)
		}
		table = append(table, append(row, make([]string, len(table[0])-len(row))...))
	}
	return table
}
