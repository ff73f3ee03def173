package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tilegp/tilegp/cmd/tilegp/internal/report"
	"github.com/tilegp/tilegp/cmd/tilegp/internal/study"
	"github.com/tilegp/tilegp/likelihood"
)

type studyJob struct {
	job
	replicates   int
	output, plot string
}

func (a *app) studyCommand() *cobra.Command {
	s := &studyJob{job: job{app: a}}
	command := &cobra.Command{
		Use:   "study SPEC",
		Short: "Compare estimators by Monte Carlo",
		Long: `Simulate the cases of a TOML specification, apply each estimator to each draw, and
tabulate the errors. Each thread takes one replicate at a time; with --nats their
tile methods run on the cluster. Ctrl-C prints the table so far.`,
		Example: `  tilegp study studies/girard-table3.toml --replicates 100 --checkpoint table3.ckpt --plot table3.png`,
		Args:    oneFile,
		RunE: a.action(false, func(command *cobra.Command, args []string) error {
			return s.run(interruptible(), command.Flags(), args[0])
		}),
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.Var(positiveCount(&s.replicates), "replicates", "override the specification's number")
	flags.Uint64Var(&s.options.Seed, "seed", 0, "override the specification's seed")
	flags.StringVar(&s.options.Checkpoint, "checkpoint", "", "record the replicates in `FILE`, and resume or extend from it")
	flags.StringVarP(&s.output, "output", "o", "", "write the table to `FILE` as CSV")
	plotFlag(flags, &s.plot, "box plots of the estimates")
	s.machineFlags(flags)
	s.clusterFlags(flags)
	return command
}

func (s *studyJob) run(ctx context.Context, flags *pflag.FlagSet, path string) error {
	spec, err := study.Read(path)
	if err = cmp.Or(err, report.CheckPath(s.plot), checkFormat(s.output, tableFormat), checkOutputs([]string{path}, s.output, s.plot, s.options.Checkpoint), s.prepare()); err != nil {
		return err
	}
	spec.Replicates = cmp.Or(s.replicates, spec.Replicates)
	if flags.Changed("seed") {
		spec.Seed = s.options.Seed
	}
	s.display.activity = "replicates"
	result, err := study.Run(ctx, spec, study.Settings{Cluster: s.options.Cluster, Checkpoint: s.options.Checkpoint, Progress: func(done, total int) {
		s.display.update(likelihood.Progress{TasksDone: done, Tasks: total, Fraction: float64(done) / float64(total)})
	}})
	if result == nil {
		return err
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted: the table covers the replicates that were done")
	}
	table := studyTable(result)
	if s.plot != "" {
		figure, failure := report.Study(result)
		if failure == nil {
			failure = figure.Save(s.plot)
		}
		err = cmp.Or(err, failure)
	}
	for _, row := range result.Rows {
		if row.Failures+row.Unconverged > 0 {
			s.warn([]string{fmt.Sprintf("%s, %s: %d failed and are left out, %d did not converge. %s", row.Case, row.Estimator, row.Failures, row.Unconverged, row.Failure)})
		}
	}
	s.warnOfIgnored(studyUsage(spec))
	return errors.Join(err, table.save(s.output), show(s.app, result, func(p *page) {
		p.line("%s: %d sites, seed %d; se is the Monte Carlo error\n", cmp.Or(result.Title, path), result.N, result.Seed)
		p.table(table)
	}))
}

func studyUsage(spec *study.Spec) *usage {
	// Auto may choose a tile method, and an assessment finds the best predictor by one.
	tiles := spec.Assess || slices.ContainsFunc(spec.Estimators, func(e study.Estimator) bool {
		return e.Method == "" || e.Method == likelihood.Auto || e.Method.Distributed()
	})
	return newUsage("replicates", "checkpoint", "output", "plot").readsIf(tiles, "in a study whose estimators all run on this machine's cores", placementFlags...)
}

func studyTable(result *study.Result) cells {
	table := cells{{"case", "estimator", "replicates", "quantity", "truth", "mean", "bias", "bias_se", "sd", "mse", "mse_se", "inefficiency", "inefficiency_se", "seconds"}}
	for _, row := range result.Rows {
		begin := []string{row.Case, row.Estimator, fmt.Sprint(row.Replicates)}
		for _, q := range row.Quantities {
			inefficiency := []string{"", ""}
			if q.Inefficiency > 0 {
				inefficiency = figures(q.Inefficiency, q.InefficiencyError)
			}
			table = append(table, slices.Concat(begin, []string{q.Name}, figures(q.Truth, q.Mean, q.Bias, q.BiasError, q.SD, q.MSE, q.MSEError), inefficiency, figures(row.Seconds)))
		}
		for i, s := range []*study.Spread{row.MLOE, row.MMOM} {
			if s != nil {
				table = append(table, slices.Concat(begin, []string{[]string{"mloe", "mmom"}[i]},
					figures(0, s.Mean, s.Mean, s.SD/math.Sqrt(float64(row.Replicates)), s.SD), make([]string, 4), figures(row.Seconds)))
			}
		}
	}
	return table
}
