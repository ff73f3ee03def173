package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/likelihood"
)

func (a *app) fitCommand() *cobra.Command {
	j, output := &job{app: a}, ""
	command := &cobra.Command{
		Use:   "fit DATA",
		Short: "Estimate a model by maximum likelihood or REML",
		Long: `Estimate the covariance parameters and the mean of the observations in DATA,
a table or - for standard input. Ctrl-C stops and keeps the best parameters so far.`,
		Example: `  tilegp fit soil.csv -o fit.json
  tilegp fit soil.csv --method tlr --fix smoothness=0.5 --mean linear
  tilegp fit soil.csv --nats nats://head:4222 --token-file token --checkpoint soil.ckpt`,
		Args: oneFile,
		RunE: a.action(false, func(_ *cobra.Command, args []string) error { return j.fit(interruptible(), args[0], output) }),
	}
	flags, o := command.Flags(), &j.options
	flags.SortFlags = false
	flags.StringVarP(&output, "output", "o", "", "save the fit to `FILE`")
	j.columnFlags(flags, true)
	j.modelFlags(flags)
	flags.Var(paramsValue(&o.Fix), "fix", "hold parameters at these values")
	flags.Var(paramsValue(&o.Start), "start", "start the search for parameters at these values")
	flags.Var(boundsValue(&o.Bounds), "bounds", "limit parameters, such as range=0.01:5")
	flags.Var(positiveNumber(&o.Tolerance), "tolerance", "stop when less than this gain in log-likelihood is expected (default 1e-4)")
	flags.Var(positiveCount(&o.MaxEvaluations), "max-evaluations", "stop, unconverged, after this many evaluations (default 500)")
	flags.StringVar(&o.Checkpoint, "checkpoint", "", "record every evaluation in `FILE`, and resume from it")
	j.vecchiaFlags(flags)
	j.tileFlags(flags, "auto, exact, tlr or vecchia")
	return command
}

func oneFile(_ *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("give one data file, not %d", len(args))
	}
	return nil
}

func (j *job) fit(ctx context.Context, path, output string) error {
	if output == "-" {
		output, j.json = "", true
	}
	if err := checkOutputs(path, output, j.options.Checkpoint, j.options.Cluster.Trace); err != nil {
		return err
	}
	data, err := j.read(path)
	if err != nil {
		return err
	}
	if err := j.prepare(); err != nil {
		return err
	}
	result, err := likelihood.Fit(ctx, data, j.options)
	if result == nil {
		return err
	}
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	if output != "" {
		err = errors.Join(err, result.Save(output))
	}
	j.warn(result.Notes)
	shown := struct {
		*likelihood.Result
		rowCounts
	}{result, rowCounts{j.table.Dropped}}
	if err = errors.Join(err, show(j.app, shown, func(p *page) { p.fit(result, j.table.Dropped) })); err != nil || result.Converged {
		return err
	}
	return fmt.Errorf("%w; --start %s continues from here", errNotConverged, formatParams(result.Params))
}

func (p *page) fit(r *likelihood.Result, dropped int) {
	p.model(&r.Summary, dropped)
	p.line("AIC\t%.3f", r.AIC)
	p.line("evaluations\t%d", r.Evaluations)
	p.line("converged\t%s", map[bool]string{true: "yes", false: "no"}[r.Converged])
	p.line("\nparameter\testimate\tstd. error")
	for _, name := range inOrder(r.Params) {
		remark := "-"
		switch stdErr, known := r.StdErr[name]; {
		case known:
			remark = fmt.Sprintf("%.3g", stdErr)
		case slices.Contains(r.Fixed, name):
			remark = "fixed"
		case slices.Contains(r.AtBound, name):
			remark = "at bound"
		}
		p.line("%s\t%.6g\t%s", name, r.Params[name], remark)
	}
	p.coefficients(&r.Summary)
}
