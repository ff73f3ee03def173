package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/tilegp/tilegp/covariance"
	"github.com/tilegp/tilegp/likelihood"
)

func (a *app) fitCommand() *cobra.Command {
	j, output := &job{app: a}, ""
	command := &cobra.Command{
		Use:   "fit DATA",
		Short: "Estimate a model",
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
	j.columnFlags(flags)
	j.modelFlags(flags)
	j.extendedModelFlags(flags)
	flags.Var(paramsValue(&o.Fix), "fix", "hold parameters at these values")
	flags.Var(paramsValue(&o.Start), "start", "start the search for parameters at these values")
	flags.Var(boundsValue(&o.Bounds), "bounds", "limit parameters, such as range=0.01:5")
	flags.Var(positiveNumber(&o.Tolerance), "tolerance", "stop when less than this gain in log-likelihood is expected (default 1e-4)")
	flags.Var(positiveCount(&o.MaxEvaluations), "max-evaluations", "stop, unconverged, after this many evaluations (default 500)")
	flags.StringVar(&o.Checkpoint, "checkpoint", "", "record every evaluation in `FILE`, and resume from it")
	j.methodFlags(flags, likelihood.Fitting)
	flags.Var(parsed{"N", func(text string) (err error) {
		o.CGEM.Probes, err = strconv.Atoi(text)
		o.CGEM.ExactTrace = o.CGEM.Probes == 0
		return err
	}}, "probes", "cgem: random vectors for the trace; 0 is the exact trace (default: chosen from n)")
	flags.BoolVar(&o.CGEM.Weighted, "weighted", false, "cgem: weigh the variance by the sites' cell areas")
	flags.Var(word(&o.Variogram.Weights), "weights", "wls, hybrid: cressie, sample or log (default log)")
	j.variogramFlags(flags)
	flags.Var(positiveCount(&o.Bootstrap), "bootstrap", "cgem, wls, hybrid: draws behind standard errors and 95% intervals")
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
	if err := checkFormat(output, jsonFormat); err != nil {
		return err
	}
	if err := checkOutputs([]string{path, j.selection.ValuesFile}, output, j.options.Checkpoint, j.options.Cluster.Trace); err != nil {
		return err
	}
	data, err := j.read(path)
	if err != nil {
		return err
	}
	if err := j.prepare(); err != nil {
		return err
	}
	if j.options.Bootstrap > 0 {
		j.display.activity = "bootstrap"
	}
	result, err := likelihood.Fit(ctx, data, j.options)
	if result == nil {
		return err
	}
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	j.warn(result.Notes)
	if output != "" {
		err = errors.Join(err, result.Save(output))
	}
	j.warnOfIgnored(j.fitUsage(result))
	shown := struct {
		*likelihood.Result
		rowCounts
	}{result, rowCounts{j.table.Dropped}}
	if err = errors.Join(err, show(j.app, shown, func(p *page) { p.fit(result, j.table.Dropped) })); err != nil || result.Converged {
		return err
	}
	return fmt.Errorf("%w; --start %s continues from here", errNotConverged, formatParams(result.Params))
}

func (j *job) fitUsage(r *likelihood.Result) *usage {
	u := newUsage("output", "reml", "distance", "fix", "bounds").reads(kernelFlags...).reads(extensionFlags...).readsValues(true, "")
	// An unfinished fit may report another method's likelihood.
	m := r.Method
	if j.options.Method != "" && j.options.Method != likelihood.Auto {
		m = j.options.Method
	}
	u.readsMethod(m, likelihood.Fitting)
	if r.Variogram != nil && r.Variogram.Directions == nil {
		u.read["angle-tolerance"], u.unless["angle-tolerance"] = false, "without --directions"
	}
	return u
}

func (p *page) fit(r *likelihood.Result, dropped int) {
	p.model(&r.Summary, dropped)
	if r.LogLik != 0 {
		p.line("AIC\t%.3f", r.AIC)
	}
	if r.LogLikMethod != "" {
		p.line("evaluated by\t%s, at the estimate", r.LogLikMethod)
	}
	if s := r.Surface; s != nil {
		p.line("local variance\tradius %.4g, worth %.0f parameters", s.Radius, s.Freedom)
	}
	p.line("evaluations\t%d", r.Evaluations)
	if r.Rounds > 0 && r.Rounds < r.Evaluations {
		p.line("rounds\t%d", r.Rounds)
	}
	p.line("converged\t%s", either(r.Converged, "yes", "no"))
	p.line("\nparameter\testimate\tstd. error%s", either(r.Intervals != nil, "\t95% interval", ""))
	params := maps.Clone(r.Params)
	if r.LogLikMethod != "" && r.Microergodic != 0 {
		params[covariance.MicroergodicName] = r.Microergodic
	}
	for _, name := range inOrder(params) {
		if interval, known := r.Intervals[name]; known {
			p.line("%s\t%.6g\t%s\t%.4g to %.4g", name, params[name], r.Uncertainty(name), interval.Low, interval.High)
		} else {
			p.line("%s\t%.6g\t%s", name, params[name], r.Uncertainty(name))
		}
	}
	p.coefficients(&r.Summary)
}
